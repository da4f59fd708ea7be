//! A field of a kind as SQL. A query must spell it just as its index does to use that.

use tooljig_schema_core::{FieldPath, Step, Type};

use super::{json_step, literal};
use crate::{Error, Kind, Result};

/// Each step that may be a key or an index doubles the SQL.
const MOST_UNDECIDED: usize = 6;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Field {
    pub(crate) path: FieldPath,
    /// The SQL for its JSON path.
    pub(crate) json_path: String,
    /// Whether it is a date and time, which compares as a moment.
    pub(crate) is_moment: bool,
}

impl Field {
    pub(crate) fn of(kind: &Kind, path: &FieldPath) -> Result<Self> {
        let (mut shape, mut undecided) = (kind.schema.shape(), 0);
        // The path so far is the SQL in `head`, then the text in `tail`.
        let (mut head, mut tail) = (String::new(), "$".to_owned());
        for step in path.iter() {
            if matches!(step, Step::Index(_)) && shape.allows(Type::Object) {
                undecided += 1;
                if undecided > MOST_UNDECIDED {
                    return Err(Error::BadRequest(format!(
                        "`{path}` has more than {MOST_UNDECIDED} numbers that could be a key or an index"
                    )));
                }
                let parent = format!("{head}{}", literal(&std::mem::take(&mut tail)));
                let [index, key] =
                    [step, &Step::Key(step.to_string())].map(|step| literal(&json_step(step)));
                head = format!(
                    "{parent} || iif(json_type(data, {parent}) = 'array', {index}, {key}) || "
                );
            } else {
                tail += &json_step(step);
            }
            shape = shape.at(std::slice::from_ref(step));
        }
        let is_moment = shape.keyword("format").is_some_and(|format| format == "date-time")
            && (shape.must_be(Type::String) || shape.is_silent());
        Ok(Self { path: path.clone(), json_path: format!("({head}{})", literal(&tail)), is_moment })
    }

    /// Its value as JSON text.
    pub(crate) fn json(&self) -> String {
        format!("(data -> {})", self.json_path)
    }

    /// Its value, in the form that is compared and sorted.
    pub(crate) fn key(&self) -> String {
        self.key_of(&format!("json_extract(data, {})", self.json_path))
    }

    /// That form of any SQL `value`. A moment becomes text in UTC, and anything else stays. Only
    /// SQLite's own functions are used, so that other programs can still work with the index.
    pub(crate) fn key_of(&self, value: &str) -> String {
        if !self.is_moment {
            return value.to_owned();
        }
        // The seconds go apart, as SQLite knows neither leap seconds nor less than a millisecond.
        let zone = format!("iif({value} GLOB '*[Zz]', 'Z', substr({value}, -6))");
        let minute =
            format!("strftime('%Y-%m-%dT%H:%M:', upper(substr({value}, 1, 16)) || {zone})");
        let seconds = format!("printf('%012.9f', CAST(substr({value}, 18) AS REAL))");
        format!(
            "coalesce(iif({value} GLOB '????-??-?????:??:*', {minute} || {seconds}, NULL), {value})"
        )
    }
}
