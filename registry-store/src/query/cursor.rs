//! Where a sorted list goes on: after a value and an id, so that writes between two pages neither
//! repeat nor skip anything else.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD as BASE64};
use rusqlite::types::Value as Sql;
use serde_json::{Value, json};

use crate::{Result, page::bad_cursor};

/// A longer value is left out of the cursor, and looked up by the id.
const LONGEST_VALUE: usize = 200;

pub(super) struct Cursor {
    pub(super) id: i64,
    pub(super) value: Option<Sql>,
}

impl Cursor {
    pub(super) fn encode(id: i64, value: &Sql) -> String {
        let parts = match value {
            Sql::Null => json!([id, null]),
            Sql::Integer(number) => json!([id, number]),
            Sql::Real(number) => json!([id, number]),
            Sql::Text(text) if text.len() <= LONGEST_VALUE => json!([id, text]),
            _ => json!([id]),
        };
        BASE64.encode(parts.to_string())
    }

    pub(super) fn decode(cursor: &str) -> Result<Self> {
        let decode = || {
            let parts: Vec<Value> = serde_json::from_slice(&BASE64.decode(cursor).ok()?).ok()?;
            let value = parts.get(1).map(|value| match value {
                Value::Number(n) => n.as_i64().map_or(n.as_f64().into(), Sql::from),
                other => other.as_str().map(str::to_owned).into(),
            });
            Some(Self { id: parts.first()?.as_i64()?, value })
        };
        decode().ok_or_else(bad_cursor)
    }
}
