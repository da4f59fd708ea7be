//! The bounds on names and values.

use serde_json::Value;
use tooljig_schema_core::text;

use crate::{Error, Result};

const LONGEST_NAME: usize = 200;

/// Checks an address, a topic or an id.
pub(crate) fn check_name(what: &str, name: &str) -> Result<()> {
    let is_sound = (1..=LONGEST_NAME).contains(&name.chars().count())
        && !name.contains(|c: char| c.is_control() || text::is_unprintable(c));
    let rule = || format!("{what} has 1 to {LONGEST_NAME} characters, all printable");
    if is_sound { Ok(()) } else { Err(Error::Invalid(rule())) }
}

pub(crate) fn nests_deeper(value: &Value, levels: usize) -> bool {
    let inside = |part| nests_deeper(part, levels - 1);
    match value {
        Value::Array(items) => levels == 0 || items.iter().any(inside),
        Value::Object(fields) => levels == 0 || fields.values().any(inside),
        _ => false,
    }
}
