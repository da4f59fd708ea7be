//! Integers beyond 64 bits, which artistry could store and JSON values here can only round.

use serde_json::Value;
use tooljig_schema_core::{FieldPath, Step, text};

use crate::{
    Artifact, Error, Result,
    sql::{self, Db},
};

/// 2^63, from where on SQLite takes an integer for a float.
pub(crate) const HUGE: f64 = 9_223_372_036_854_775_808.0;

/// Refuses `data` if it still holds the rounded form of an integer that version `id` has exactly.
pub(crate) fn refuse_rounded(db: Db, id: i64, data: &Value) -> Result<()> {
    let kept = huge_floats(data);
    if kept.is_empty() {
        return Ok(());
    }
    let stored = Artifact::by_id(db, id)?;
    for (path, float) in huge_floats(&stored.data) {
        let select =
            format!("SELECT data -> {} FROM artifact WHERE id = ?1", sql::json_path(&path));
        let written = db.value::<Option<String>>(&select, [id])?.flatten();
        let digits = written.filter(|written| !written.contains(['.', 'e', 'E']));
        // By value, as an element moves when one before it is unset.
        if let Some(digits) = digits.filter(|_| kept.iter().any(|(_, kept)| *kept == float)) {
            let digits = text::shorten(&digits, 60).into_owned();
            return Err(Error::WouldRound { slug: stored.slug, field: path.to_string(), digits });
        }
    }
    Ok(())
}

fn huge_floats(data: &Value) -> Vec<(FieldPath, f64)> {
    let below = |step: Step, part| {
        let found = huge_floats(part).into_iter();
        found.map(move |(path, float)| (FieldPath::root().join(step.clone()).concat(&path), float))
    };
    match data {
        Value::Array(items) => {
            items.iter().enumerate().flat_map(|(at, item)| below(at.into(), item)).collect()
        }
        Value::Object(fields) => {
            fields.iter().flat_map(|(key, field)| below(key.as_str().into(), field)).collect()
        }
        _ => {
            let float = data.as_f64().filter(|float| data.is_f64() && float.abs() >= HUGE);
            float.map(|float| (FieldPath::root(), float)).into_iter().collect()
        }
    }
}
