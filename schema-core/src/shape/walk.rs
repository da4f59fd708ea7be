//! Finding the schemas inside a schema, as opposed to data that looks like one.

use serde_json::Value;

use crate::Object;

/// Keywords that hold a schema, or an array of schemas.
const APPLICATORS: [&str; 15] = [
    "additionalItems",
    "additionalProperties",
    "allOf",
    "anyOf",
    "contains",
    "else",
    "if",
    "items",
    "not",
    "oneOf",
    "prefixItems",
    "propertyNames",
    "then",
    "unevaluatedItems",
    "unevaluatedProperties",
];

/// Keywords that hold schemas by name.
pub(crate) const SCHEMA_MAPS: [&str; 6] =
    ["$defs", "definitions", "dependencies", "dependentSchemas", "patternProperties", "properties"];

/// Every schema object in `root` with its JSON pointer, outer ones first.
pub(crate) fn subschemas(root: &Value) -> Vec<(String, &Object)> {
    let mut found = Vec::new();
    let mut pending = vec![(String::new(), root)];
    while let Some((pointer, value)) = pending.pop() {
        let Value::Object(node) = value else { continue };
        for (keyword, held) in node.iter().rev() {
            let at = |name: &str| format!("{pointer}/{keyword}/{}", escape(name));
            match held {
                Value::Object(named) if SCHEMA_MAPS.contains(&keyword.as_str()) => {
                    pending.extend(named.iter().rev().map(|(name, schema)| (at(name), schema)));
                }
                _ if !APPLICATORS.contains(&keyword.as_str()) => {}
                Value::Array(all) => {
                    pending.extend(all.iter().enumerate().map(|(i, s)| (at(&i.to_string()), s)));
                }
                schema => pending.push((format!("{pointer}/{keyword}"), schema)),
            }
        }
        found.push((pointer, node));
    }
    found
}

fn escape(name: &str) -> String {
    name.replace('~', "~0").replace('/', "~1")
}

pub(crate) fn unescape(token: &str) -> String {
    token.replace("~1", "/").replace("~0", "~")
}
