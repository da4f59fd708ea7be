//! How two artifacts differ.

use serde::Serialize;
use serde_json::Value;
use tooljig_schema_core::FieldPath;

use crate::{Result, Store};

/// One field that differs.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Change {
    /// Its dotted name.
    pub field: String,
    /// Its value in the first artifact, if it has one there.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub old: Option<Value>,
    /// Its value in the second, if it has one there.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub new: Option<Value>,
}

impl Store<'_> {
    /// The fields whose values differ. Objects are compared field by field, arrays as a whole.
    pub fn diff(&self, old: &str, new: &str) -> Result<Vec<Change>> {
        let (old, new) = self.read(|_| Ok((self.get(old)?, self.get(new)?)))?;
        let mut changes = Vec::new();
        compare(&FieldPath::root(), Some(&old.data), Some(&new.data), &mut changes);
        Ok(changes)
    }
}

fn compare(path: &FieldPath, old: Option<&Value>, new: Option<&Value>, changes: &mut Vec<Change>) {
    match (old, new) {
        (Some(Value::Object(old)), Some(Value::Object(new))) => {
            for key in old.keys().chain(new.keys().filter(|key| !old.contains_key(*key))) {
                compare(&path.join(key.as_str()), old.get(key), new.get(key), changes);
            }
        }
        _ if old == new => {}
        _ => changes.push(Change { field: path.to_string(), old: old.cloned(), new: new.cloned() }),
    }
}
