//! A validator's errors in plain words.

use jsonschema::{ValidationError, error::ValidationErrorKind as Kind};
use serde_json::Value;

use crate::{
    Fault, Faults, FieldPath, Shape, Step, names,
    shape::{is_anything, walk},
    text,
};

pub(super) fn explain(root: &Shape, whole: &Value, error: &ValidationError) -> Vec<Fault> {
    let path = path_of(whole, error);
    let shape = root.at(&path);
    let value = error.instance().as_ref();
    let instead = || shape.instead(&path, value);
    let message = match error.kind() {
        Kind::Required { property } => {
            let name = text::word(property);
            let message = format!("is required ({})", wanted(&shape.field(&name)));
            return vec![Fault::new(path.join(name.as_ref()), message)];
        }
        Kind::AdditionalProperties { unexpected } | Kind::UnevaluatedProperties { unexpected } => {
            return unexpected.iter().map(|name| shape.unknown_field(&path, name)).collect();
        }
        Kind::AnyOf { context } | Kind::OneOfNotValid { context } => {
            return explain_union(root, whole, error, context);
        }
        Kind::Type { .. } | Kind::Enum { .. } | Kind::Constant { .. } if !shape.admits(value) => {
            shape.mismatch(&path, value)
        }
        Kind::Enum { options } => {
            let options = options.as_array().into_iter().flatten().map(Value::to_string);
            format!("must be {} here{}", names::one_of(options), instead())
        }
        Kind::Constant { expected_value } => format!("must be {expected_value} here{}", instead()),
        Kind::Minimum { limit } => format!("must be at least {limit}{}", instead()),
        Kind::Maximum { limit } => format!("must be at most {limit}{}", instead()),
        Kind::ExclusiveMinimum { limit } => format!("must be more than {limit}{}", instead()),
        Kind::ExclusiveMaximum { limit } => format!("must be less than {limit}{}", instead()),
        Kind::MultipleOf { multiple_of } => {
            format!("must be a multiple of {multiple_of}{}", instead())
        }
        Kind::MinLength { limit: 1 } | Kind::MinItems { limit: 1 } => "must not be empty".into(),
        Kind::MinLength { limit } => size("least", *limit, "character"),
        Kind::MaxLength { limit } => size("most", *limit, "character"),
        Kind::MinItems { limit } => size("least", *limit, "item"),
        Kind::MaxItems { limit } => size("most", *limit, "item"),
        Kind::AdditionalItems { limit } => size("most", *limit as u64, "item"),
        Kind::MinProperties { limit } => size("least", *limit, "field"),
        Kind::MaxProperties { limit } => size("most", *limit, "field"),
        Kind::UniqueItems => "must not hold the same item twice".into(),
        Kind::Pattern { pattern } => format!("must match the pattern {pattern}{}", instead()),
        Kind::BacktrackLimitExceeded { .. } => "takes too long to match against its pattern".into(),
        Kind::Format { format } => format!("must be {}{}", format_in_words(format), instead()),
        _ if allows_nothing(error) => "is not allowed".into(),
        Kind::Not { schema } => exclusion(schema),
        Kind::OneOfMultipleValid { .. } => {
            "fits several alternatives, and must fit only one".into()
        }
        _ => error.masked_with("it").to_string(),
    };
    vec![Fault::new(path, message)]
}

/// Reports the alternative that was evidently meant, rather than that none fits.
fn explain_union(
    root: &Shape,
    whole: &Value,
    union: &ValidationError,
    alternatives: &[Vec<ValidationError>],
) -> Vec<Fault> {
    let path = path_of(whole, union);
    let is_mismatch = |error: &ValidationError| {
        matches!(error.kind(), Kind::Type { .. } | Kind::Enum { .. } | Kind::Constant { .. })
            || allows_nothing(error)
    };
    let of_the_value = |error: &ValidationError| error.instance_path() == union.instance_path();
    let distance = |errors: &[ValidationError]| {
        let tag =
            |e: &&ValidationError| matches!(e.kind(), Kind::Enum { .. } | Kind::Constant { .. });
        (errors.iter().filter(tag).count(), errors.len())
    };
    let possible = alternatives.iter().map(Vec::as_slice);
    let possible: Vec<_> = possible
        .filter(|errors| !errors.iter().any(|e| of_the_value(e) && is_mismatch(e)))
        .collect();
    let Some(least) = possible.iter().map(|errors| distance(errors)).min() else {
        return vec![Fault::new(path.clone(), root.at(&path).mismatch(&path, union.instance()))];
    };
    let closest: Vec<_> = possible.into_iter().filter(|e| distance(e) == least).collect();
    let missing = |errors: &&[ValidationError]| {
        let names = errors.iter().map(|error| match error.kind() {
            Kind::Required { property } if of_the_value(error) => Some(text::word(property)),
            _ => None,
        });
        Some(names.collect::<Option<Vec<_>>>()?.join(" and "))
    };
    match closest.iter().map(missing).collect::<Option<indexmap::IndexSet<_>>>() {
        Some(sets) if sets.len() > 1 => {
            vec![Fault::new(path, format!("needs {}", names::one_of(sets)))]
        }
        _ => closest[0].iter().flat_map(|error| explain(root, whole, error)).collect(),
    }
}

/// What `not` forbids. Fields that exclude each other are the usual case.
fn exclusion(schema: &Value) -> String {
    let only_keyword = schema.as_object().is_some_and(|keywords| keywords.len() == 1);
    let names = schema["required"].as_array().filter(|_| only_keyword).into_iter().flatten();
    match names.map(text::word).collect::<Vec<_>>().as_slice() {
        [] => format!("must not match {}", text::shorten(&schema.to_string(), 120)),
        [name] => format!("{name} cannot be given here"),
        names => format!("{} cannot be given together", names.join(" and ")),
    }
}

fn allows_nothing(error: &ValidationError) -> bool {
    match error.kind() {
        Kind::Not { schema } => is_anything(schema),
        kind => matches!(kind, Kind::FalseSchema),
    }
}

impl Shape<'_> {
    /// The fields of `object` that are neither declared nor welcome. JSON Schema lets these pass
    /// unless told otherwise, but in arguments they are most likely typos.
    #[doc(hidden)]
    pub fn undeclared_in(&self, object: &Value) -> Faults {
        let names = object.as_object().into_iter().flat_map(|fields| fields.keys());
        let undeclared = names.filter(|name| !self.accepts_name(name));
        undeclared.map(|name| self.unknown_field(&FieldPath::root(), name)).collect()
    }

    fn unknown_field(&self, path: &FieldPath, name: &str) -> Fault {
        let others = self.field_names().into_iter().filter(|known| *known != name);
        let message = match names::advice(name, others, str::to_owned) {
            Some(advice) => format!("is not a known field; {advice}"),
            None => "is not a known field".to_owned(),
        };
        Fault::new(path.join(name), message)
    }
}

/// The error's place. Only the value can tell an index from a key that is a number.
fn path_of(whole: &Value, error: &ValidationError) -> FieldPath {
    let mut path = FieldPath::root();
    for token in error.instance_path().as_str().split('/').skip(1) {
        let index = token.parse().ok().filter(|_| path.find(whole).is_some_and(Value::is_array));
        path.push(index.map_or_else(|| Step::Key(walk::unescape(token)), Step::Index));
    }
    path
}

fn wanted(shape: &Shape) -> String {
    match shape.is_enumerated() {
        true => names::one_of(shape.choices().into_iter().map(Value::to_string)),
        false => shape.type_label(),
    }
}

fn size(bound: &str, limit: u64, unit: &str) -> String {
    format!("must have at {bound} {limit} {unit}{}", if limit == 1 { "" } else { "s" })
}

fn format_in_words(format: &str) -> String {
    match format {
        "date" => "a date such as 2025-06-15",
        "time" => "a time such as 09:30:00 or 09:30:00Z",
        "date-time" => "a date and time such as 2025-06-15T09:30:00Z",
        "duration" => "a duration such as PT1H30M",
        "email" => "an email address",
        "uri" => "a URI with its scheme, such as https://example.com",
        "uuid" => "a UUID",
        "ipv4" => "an IPv4 address",
        "ipv6" => "an IPv6 address",
        other => return format!("a valid {other}"),
    }
    .to_owned()
}
