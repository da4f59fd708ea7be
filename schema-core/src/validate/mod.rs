//! Validation, by the `jsonschema` crate.

mod clock;
mod explain;
mod glance;
mod repair;

pub(crate) use self::glance::is_surely_valid;

use jsonschema::{PatternOptions, ValidationError, Validator};
use serde_json::Value;

use crate::{Faults, Schema, Shape, limits};

pub(crate) struct Compiled {
    /// For what is usable of the schema; none if nothing is.
    validator: Option<Validator>,
    /// What had to be left out, by its place in the schema.
    pub(crate) flaws: Faults,
}

impl Compiled {
    pub(crate) fn new(schema: &Schema) -> Self {
        let (validator, flaws) = repair::compile(schema);
        Self { validator, flaws }
    }

    pub(crate) fn faults(&self, shape: &Shape, value: &Value) -> Faults {
        let mut faults = Faults::default();
        if let Some(validator) = self.validator.as_ref().filter(|v| !v.is_valid(value)) {
            for error in validator.iter_errors(value) {
                faults.extend(explain::explain(shape, value, &error));
            }
        }
        faults
    }
}

fn build(root: &Value, check_formats: bool) -> Result<Validator, ValidationError<'static>> {
    jsonschema::options()
        .offline()
        .should_validate_formats(check_formats)
        .with_format("time", clock::with_optional_zone("time"))
        .with_format("date-time", clock::with_optional_zone("date-time"))
        .with_pattern_options(PatternOptions::fancy_regex().backtrack_limit(limits::BACKTRACKING))
        .build(root)
}
