//! Expression indexes on the fields of one kind.

use serde_json::Value;
use tooljig_schema_core::{FieldPath, Step};

use super::{Db, hash, json_path, literal};
use crate::Result;

/// The SQL for a field's value. A query must spell it just as the index does to use it.
pub(crate) fn expression(path: &FieldPath) -> String {
    format!("json_extract(data, {})", json_path(path))
}

pub(crate) fn name(code: &str, path: &FieldPath) -> String {
    format!("tooljig_field_{}", &hash(&format!("{code} {}", encode(path)))[..16])
}

pub(crate) fn add(db: Db, code: &str, path: &FieldPath) -> Result<()> {
    db.execute(
        "INSERT OR IGNORE INTO tooljig_index (code, path) VALUES (?1, ?2)",
        (code, encode(path)),
    )?;
    let (name, expression, code) = (name(code, path), expression(path), literal(code));
    db.batch(&format!(
        "CREATE INDEX IF NOT EXISTS {name} ON artifact ({expression}) WHERE code = {code}"
    ))
}

pub(crate) fn of_kind(db: Db, code: &str) -> Result<Vec<FieldPath>> {
    db.all("SELECT path FROM tooljig_index WHERE code = ?1", [code], |row| {
        Ok(decode(&row.json(0)?))
    })
}

fn encode(path: &FieldPath) -> String {
    let steps = path.iter().map(|step| match step {
        Step::Key(key) => Value::from(key.as_str()),
        Step::Index(index) => Value::from(*index),
    });
    Value::from_iter(steps).to_string()
}

fn decode(steps: &Value) -> FieldPath {
    let index = |step: &Value| usize::try_from(step.as_u64()?).ok().map(Step::Index);
    let steps = steps.as_array().into_iter().flatten();
    steps.filter_map(|step| step.as_str().map(Step::from).or_else(|| index(step))).collect()
}
