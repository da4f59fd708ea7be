//! A fast path that finds most values valid without a validator.
//!
//! Compiling a first validator costs a short-lived process about a millisecond, and most values
//! meet only the plainest keywords. This never calls a value invalid: whatever it is not sure of
//! goes to the validator.

use std::cell::Cell;

use serde_json::Value;

use crate::{Object, Schema, Type};

/// References and unions can repeat work without end; after this many, it gives up.
const MOST_INDIRECTIONS: usize = 100;

/// Above this, a comparison of floats may be wrong for integers.
const LARGEST_EXACT: f64 = 9e15;

pub(crate) fn is_surely_valid(schema: &Schema, value: &Value) -> bool {
    FastPath { schema, indirections: Cell::new(0) }.fits(schema.as_json(), value)
}

struct FastPath<'s> {
    schema: &'s Schema,
    indirections: Cell<usize>,
}

impl FastPath<'_> {
    fn fits(&self, schema: &Value, value: &Value) -> bool {
        match schema {
            Value::Object(node) => node
                .iter()
                .all(|(keyword, held)| self.meets(node, keyword, held, value) == Some(true)),
            other => *other == true,
        }
    }

    fn follow(&self, schema: &Value, value: &Value) -> bool {
        self.indirections.replace(self.indirections.get() + 1) < MOST_INDIRECTIONS
            && self.fits(schema, value)
    }

    fn meets(&self, node: &Object, keyword: &str, held: &Value, value: &Value) -> Option<bool> {
        let bound = || Some((value.as_f64().filter(|n| n.abs() < LARGEST_EXACT)?, held.as_f64()?));
        let count = || usize::try_from(held.as_u64()?).ok();
        let is_type = |name: &Value| match (Type::named(name.as_str()?)?, value) {
            (Type::Number, _) => Some(value.is_number()),
            (Type::Integer, _) => Some(value.is_i64() || value.is_u64()),
            (kind, _) => Some(kind == Type::of(value)),
        };
        Some(match (keyword, value) {
            ("type", _) => held
                .as_array()
                .map_or(std::slice::from_ref(held), Vec::as_slice)
                .iter()
                .any(|name| is_type(name) == Some(true)),
            ("const", _) => held == value,
            ("enum", _) => held.as_array()?.contains(value),
            ("allOf", _) => held.as_array()?.iter().all(|schema| self.follow(schema, value)),
            ("anyOf", _) => held.as_array()?.iter().any(|schema| self.follow(schema, value)),
            ("$ref", _) => self
                .follow(self.schema.as_json().pointer(held.as_str()?.strip_prefix('#')?)?, value),
            ("minimum", Value::Number(_)) => bound().map(|(n, limit)| n >= limit)?,
            ("maximum", Value::Number(_)) => bound().map(|(n, limit)| n <= limit)?,
            ("exclusiveMinimum", Value::Number(_)) => bound().map(|(n, limit)| n > limit)?,
            ("exclusiveMaximum", Value::Number(_)) => bound().map(|(n, limit)| n < limit)?,
            ("minLength", Value::String(text)) => text.chars().count() >= count()?,
            ("maxLength", Value::String(text)) => text.chars().count() <= count()?,
            ("format", Value::String(_)) => self.schema.is_remote(),
            ("minItems", Value::Array(items)) => items.len() >= count()?,
            ("maxItems", Value::Array(items)) => items.len() <= count()?,
            ("items", Value::Array(items)) => items.iter().all(|item| self.fits(held, item)),
            ("required", Value::Object(fields)) => held
                .as_array()?
                .iter()
                .all(|name| name.as_str().is_some_and(|name| fields.contains_key(name))),
            ("properties", Value::Object(fields)) => fields
                .iter()
                .all(|(name, field)| held.get(name).is_none_or(|schema| self.fits(schema, field))),
            ("additionalProperties", Value::Object(fields)) => {
                let is_declared = |name| {
                    node.get("properties").is_some_and(|declared| declared.get(name).is_some())
                };
                fields.iter().all(|(name, field)| is_declared(name) || self.fits(held, field))
            }
            ("$id" | "id" | "$dynamicRef" | "$recursiveRef" | "oneOf" | "not" | "if", _)
            | ("multipleOf", Value::Number(_))
            | ("pattern" | "contentEncoding" | "contentMediaType", Value::String(_))
            | ("contains" | "prefixItems" | "unevaluatedItems" | "uniqueItems", Value::Array(_))
            | (
                "dependencies"
                | "dependentRequired"
                | "dependentSchemas"
                | "maxProperties"
                | "minProperties"
                | "patternProperties"
                | "propertyNames"
                | "unevaluatedProperties",
                Value::Object(_),
            ) => return None,
            _ => true,
        })
    }
}
