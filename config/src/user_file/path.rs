//! The places in a JSON value that lists of keys lead to.

use indexmap::IndexSet;
use serde_json::{Value, json};

/// The value that `keys` lead to.
pub fn at<'v>(value: &'v Value, keys: &[impl AsRef<str>]) -> Option<&'v Value> {
    keys.iter().try_fold(value, |value, key| value.get(key.as_ref()))
}

/// Fails if something on the way is not an object.
pub(super) fn put(root: &mut Value, keys: &[&str], value: Option<Value>) -> Option<()> {
    if value.is_none() && at(root, keys).is_none() {
        return Some(());
    }
    let (last, parents) = keys.split_last()?;
    let parent = parents.iter().try_fold(root, |value, key| {
        let inner = value.as_object_mut()?.entry(*key).or_insert(Value::Null);
        if inner.is_null() {
            *inner = json!({});
        }
        Some(inner)
    })?;
    match value {
        Some(value) => parent.as_object_mut()?.insert((*last).to_owned(), value),
        None => parent.as_object_mut()?.shift_remove(*last),
    };
    Some(())
}

/// Adds the innermost places at which two values differ: first what is set, then what is removed.
pub(super) fn differences<'v>(
    old: Option<&'v Value>,
    new: Option<&'v Value>,
    place: Vec<&'v str>,
    found: &mut Vec<Vec<&'v str>>,
) {
    match (old, new) {
        _ if old == new => {}
        (Some(Value::Object(old)), Some(Value::Object(new))) if !new.is_empty() => {
            for key in IndexSet::<_>::from_iter(new.keys().chain(old.keys())) {
                differences(old.get(key), new.get(key), [&place[..], &[key]].concat(), found);
            }
        }
        _ => found.push(place),
    }
}
