//! How a tool's definition differs from a saved one.

use std::fmt;

use serde_json::Value;
use tooljig_schema_core::text;

const LONGEST_VALUE: usize = 80;

/// The keywords whose lists have no order.
const SETS: [&str; 3] = ["required", "enum", "type"];
const WORDING: [&str; 6] = ["description", "title", "examples", "$comment", "icons", "_meta"];

/// The keywords under which a key is a name, and no keyword.
const MAPS: [&str; 4] = ["properties", "patternProperties", "$defs", "definitions"];

/// The keywords under which a looser schema may refuse more.
const INVERTING: [&str; 3] = ["not", "if", "oneOf"];

pub struct Change<'v> {
    path: Vec<&'v str>,
    saved: Option<&'v Value>,
    now: Option<&'v Value>,
}

/// Each place that differs. The order of keys and of sets is no change, nor is `3.0` for `3`.
pub fn between<'v>(saved: &'v Value, now: &'v Value) -> Vec<Change<'v>> {
    Change { path: Vec::new(), saved: Some(saved), now: Some(now) }.parts()
}

impl<'v> Change<'v> {
    fn parts(self) -> Vec<Self> {
        let is_set = self.keyword().is_some_and(|keyword| SETS.contains(&keyword));
        match (self.saved, self.now) {
            (Some(Value::Object(saved)), Some(Value::Object(now))) => {
                let keys = saved.keys().chain(now.keys().filter(|key| !saved.contains_key(*key)));
                let below = |key: &'v String| Self {
                    path: [&self.path[..], &[key]].concat(),
                    saved: saved.get(key),
                    now: now.get(key),
                };
                keys.map(below).flat_map(Self::parts).collect()
            }
            (Some(saved), Some(now)) if is_same(saved, now) => Vec::new(),
            (saved @ Some(_), now @ Some(_))
                if is_set && holds(saved, now) && holds(now, saved) =>
            {
                Vec::new()
            }
            _ => vec![self],
        }
    }

    /// Its last key, unless that is the name of a field.
    fn keyword(&self) -> Option<&'v str> {
        let next = |last: Option<&str>, key: &&'v str| match last {
            Some(keyword) if MAPS.contains(&keyword) => None,
            _ => Some(*key),
        };
        self.path.iter().fold(None, next)
    }

    /// Whether it is known to break no call that worked, and no reader of a result.
    pub fn is_harmless(&self) -> bool {
        if self.keyword().is_some_and(|keyword| WORDING.contains(&keyword)) {
            return true;
        }
        // A tool may take more than it did, and may promise more of what it gives.
        let (narrow, wide) = match self.path.first() {
            _ if self.path.iter().any(|key| INVERTING.contains(key)) => return false,
            Some(&"inputSchema") => (self.saved, self.now),
            Some(&"outputSchema") => (self.now, self.saved),
            _ => return false,
        };
        match self.keyword() {
            None | Some("properties" | "outputSchema") => self.saved.is_none(),
            Some("required") => holds(narrow, wide),
            Some("enum" | "type") => wide.is_none() || (narrow.is_some() && holds(wide, narrow)),
            _ => false,
        }
    }
}

fn is_same(one: &Value, other: &Value) -> bool {
    match (one, other) {
        (Value::Number(a), Value::Number(b)) if a.is_f64() || b.is_f64() => {
            a.as_f64() == b.as_f64()
        }
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| between(a, b).is_empty())
        }
        _ => one == other,
    }
}

/// Whether one set has all of another. A single value is a set of one.
fn holds(whole: Option<&Value>, part: Option<&Value>) -> bool {
    fn items(set: Option<&Value>) -> &[Value] {
        set.map_or(&[], |set| set.as_array().map_or(std::slice::from_ref(set), Vec::as_slice))
    }
    items(part).iter().all(|item| items(whole).iter().any(|other| is_same(item, other)))
}

impl fmt::Display for Change<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let brief = |value: &Value| text::shorten(&value.to_string(), LONGEST_VALUE).into_owned();
        let place =
            if self.path.is_empty() { "the definition".into() } else { self.path.join(".") };
        match (self.saved.map(brief), self.now.map(brief)) {
            (Some(saved), Some(now)) => write!(f, "{place}: was {saved}, is {now}"),
            (Some(saved), None) => write!(f, "{place}: removed, was {saved}"),
            (None, now) => write!(f, "{place}: added, is {}", now.unwrap_or_default()),
        }
    }
}
