//! The library's behaviour, through its public API.
#![allow(clippy::unwrap_used, reason = "a failed step fails the test")]

mod coercion;
mod documents;
mod portable;
mod properties;
mod shapes;
mod text;
mod validation;

use serde_json::{Value, json};
use tooljig_schema_core::Schema;

/// A local schema with the one field `x`.
fn holding(x: Value) -> Schema {
    Schema::new(json!({"properties": {"x": x}})).unwrap()
}
