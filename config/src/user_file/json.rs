//! Changing one place in JSON with comments.

use jsonc_parser::cst::{CstInputValue, CstObject, CstObjectProp, CstRootNode};
use serde_json::Value;

/// Makes the text agree with `wanted` at `keys`.
pub(super) fn write(text: &str, keys: &[&str], mut wanted: &Value) -> Option<String> {
    let root = CstRootNode::parse(text, &Default::default()).ok()?;
    let mut object = root.object_value_or_set();
    for (depth, key) in keys.iter().enumerate() {
        let mut properties = named(&object, key);
        let Some(value) = wanted.get(key) else {
            properties.into_iter().for_each(CstObjectProp::remove);
            break;
        };
        // Of several with one name, the last counts.
        let Some(property) = properties.pop() else {
            object.append(key, to_cst(value));
            break;
        };
        let Some(inner) = property.object_value().filter(|_| depth + 1 < keys.len()) else {
            property.set_value(to_cst(value));
            break;
        };
        (object, wanted) = (inner, value);
    }
    Some(root.to_string())
}

fn named(object: &CstObject, key: &str) -> Vec<CstObjectProp> {
    let mut properties = object.properties();
    properties.retain(|property| property.decoded_name().as_deref() == Some(key));
    properties
}

fn to_cst(value: &Value) -> CstInputValue {
    match value {
        Value::Null => CstInputValue::Null,
        Value::Bool(flag) => CstInputValue::Bool(*flag),
        Value::Number(number) => CstInputValue::Number(number.to_string()),
        Value::String(text) => CstInputValue::String(text.clone()),
        Value::Array(items) => CstInputValue::Array(items.iter().map(to_cst).collect()),
        Value::Object(fields) => CstInputValue::Object(
            fields.iter().map(|(key, value)| (key.clone(), to_cst(value))).collect(),
        ),
    }
}
