//! Expression indexes on the fields of one kind.

use serde_json::Value;
use tooljig_schema_core::{FieldPath, Step};

use super::{Db, field::Field, hash, literal};
use crate::{Kind, Result};

/// It ends in a digest of the expression, which can change with the kind's schema.
pub(crate) fn name(code: &str, field: &Field) -> String {
    format!("{}{}", stem(code, &field.path), &hash(&field.key())[..8])
}

fn stem(code: &str, path: &FieldPath) -> String {
    format!("tooljig_field_{}_", &hash(&format!("{code} {}", encode(path)))[..16])
}

/// Indexes a field, in place of any index that an earlier schema gave it.
pub(crate) fn add(db: Db, kind: &Kind, path: &FieldPath) -> Result<()> {
    db.execute(
        "INSERT OR IGNORE INTO tooljig_index (code, path) VALUES (?1, ?2)",
        (&kind.code, encode(path)),
    )?;
    let field = Field::of(kind, path)?;
    let (name, key, code) = (name(&kind.code, &field), field.key(), literal(&kind.code));
    let outdated = "SELECT name FROM sqlite_schema WHERE type = 'index' AND name GLOB ?1 || '*' AND name <> ?2";
    for old in db.column::<String>(outdated, [&stem(&kind.code, path), &name])? {
        drop_index(db, &old)?;
    }
    db.batch(&format!("CREATE INDEX IF NOT EXISTS {name} ON artifact ({key}) WHERE code = {code}"))
}

pub(super) fn drop_index(db: Db, name: &str) -> Result<()> {
    db.batch(&format!("DROP INDEX \"{}\"", name.replace('"', "\"\"")))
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
