//! Writing bodies, and reading answers whose fields may be missing, null or of any type.

use serde::Serialize;
use serde_json::{Value, json};
use tooljig_schema_core::Object;

/// `object` without those of its own fields that are null or an empty array.
pub(super) fn without_empty(mut object: Value) -> Value {
    if let Value::Object(fields) = &mut object {
        fields.retain(|_, value| !value.is_null() && *value != json!([]));
    }
    object
}

/// Like [`without_empty`], but null if nothing is left.
pub(super) fn without_empty_or_null(object: Value) -> Value {
    Some(without_empty(object)).filter(|object| *object != json!({})).into()
}

/// A body with the caller's own fields over it. A null among those takes a field out.
pub(super) fn with_extra(mut body: Value, extra: &Object) -> Value {
    tooljig_schema_core::merge(&mut body, extra.clone().into());
    without_empty(body)
}

pub(super) fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

pub(super) fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub(super) fn count(value: &Value) -> u64 {
    value.as_u64().unwrap_or_default()
}

pub(super) fn sum<const N: usize>(values: [&Value; N]) -> u64 {
    values.into_iter().map(count).fold(0, u64::saturating_add)
}

/// Adds `more` to the text under `key`.
pub(super) fn append(object: &mut Object, key: &str, more: &str) {
    match object.get_mut(key) {
        Some(Value::String(text)) => text.push_str(more),
        _ => drop(object.insert(key.to_owned(), more.into())),
    }
}

/// Adds `item` to the array under `key`.
pub(super) fn push(object: &mut Object, key: &str, item: impl Serialize) {
    match object.get_mut(key) {
        Some(Value::Array(items)) => items.push(json!(item)),
        _ => drop(object.insert(key.to_owned(), json!([item]))),
    }
}
