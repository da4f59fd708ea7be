//! Validation, by the `jsonschema` crate.

mod clock;
mod explain;
mod fast_path;
mod repair;

pub(crate) use self::fast_path::is_surely_valid;

use jsonschema::{PatternOptions, ValidationError, Validator};
use serde_json::Value;

use crate::{Faults, Schema, Shape, limits, schema::Origin};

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

fn build(root: &Value, origin: Origin) -> Result<Validator, ValidationError<'static>> {
    let options = jsonschema::options()
        .offline()
        .should_validate_formats(origin != Origin::Remote)
        .with_pattern_options(PatternOptions::fancy_regex().backtrack_limit(limits::BACKTRACKING));
    let local_times = ["time", "date-time"].into_iter().filter(|_| origin == Origin::Script);
    local_times
        .fold(options, |options, format| {
            options.with_format(format, clock::with_optional_zone(format))
        })
        .build(root)
}
