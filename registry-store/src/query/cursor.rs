//! Where a sorted list goes on: after a value and an id, so that writes between two pages neither
//! repeat nor skip anything else.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD as BASE64};
use rusqlite::types::Value as Sql;
use serde_json::{Value, json};

use crate::{Error, Result, exact::HUGE, page::bad_cursor, sql::hash};

/// A longer value is left out of the cursor, and looked up by the id.
const LONGEST_VALUE: usize = 200;

/// An artifact's place in a sorted list.
#[derive(Clone)]
pub(super) struct Position {
    pub(super) id: i64,
    pub(super) value: Sql,
    /// What the value lost by being rounded.
    pub(super) rest: i64,
}

impl Position {
    /// Whether other numbers may have been rounded to the same value.
    pub(super) fn may_be_rounded(&self) -> bool {
        matches!(self.value, Sql::Real(number) if number.abs() >= HUGE)
    }

    fn json(&self) -> Value {
        match &self.value {
            Sql::Integer(number) => json!(number),
            Sql::Real(number) => json!(number),
            Sql::Text(text) => json!(text),
            _ => Value::Null,
        }
    }

    /// Enough to find it again, and to tell whether it has changed.
    fn fingerprint(&self) -> Value {
        json!([self.id, hash(&format!("{} {}", self.json(), self.rest))[..12]])
    }
}

/// Where a page starts.
pub(super) struct Cursor {
    pub(super) place: Position,
    /// Whether the page starts at that place, as opposed to after it.
    pub(super) is_included: bool,
}

impl Cursor {
    /// The cursor between two artifacts of the list that is sorted by `order`.
    pub(super) fn encode(order: &str, last: &Position, next: Option<&Position>) -> String {
        let parts = match &last.value {
            Sql::Text(text) if text.len() > LONGEST_VALUE => {
                json!([stamp(order), last.fingerprint(), next.map(Position::fingerprint)])
            }
            _ => json!([stamp(order), last.id, last.json(), last.rest]),
        };
        BASE64.encode(parts.to_string())
    }

    /// `look_up` gives the place that an id has now.
    pub(super) fn decode(
        cursor: &str,
        order: &str,
        look_up: impl Fn(i64) -> Result<Option<Position>>,
    ) -> Result<Self> {
        let bytes = BASE64.decode(cursor).unwrap_or_default();
        let parts: Vec<Value> = serde_json::from_slice(&bytes).unwrap_or_default();
        match &parts[..] {
            [Value::String(made_for), ..] if *made_for != stamp(order) => {
                Err(Error::BadCursor("the cursor belongs to a list with another order".to_owned()))
            }
            [_, id, value, rest] => {
                let value = match value {
                    Value::Number(n) => n.as_i64().map_or(n.as_f64().into(), Sql::from),
                    other => other.as_str().map(str::to_owned).into(),
                };
                let (id, rest) = id.as_i64().zip(rest.as_i64()).ok_or_else(bad_cursor)?;
                Ok(Self { place: Position { id, value, rest }, is_included: false })
            }
            [_, last, next] => {
                for (fingerprint, is_included) in [(last, false), (next, true)] {
                    let found = fingerprint[0].as_i64().map(&look_up).transpose()?.flatten();
                    if let Some(place) = found.filter(|place| place.fingerprint() == *fingerprint) {
                        return Ok(Self { place, is_included });
                    }
                }
                let why = "the artifacts on both sides of the cursor have been changed or deleted, so its place is lost";
                Err(Error::BadCursor(why.to_owned()))
            }
            _ => Err(bad_cursor()),
        }
    }
}

fn stamp(order: &str) -> String {
    hash(order)[..6].to_owned()
}
