//! One call, as the history has it.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::caller::Via;

/// A call. `At` is its start: seconds since 1970 on the way in, and RFC 3339 on the way out.
#[derive(Serialize, Deserialize)]
pub struct Entry<At = f64> {
    pub at: At,
    pub server: String,
    pub tool: String,
    pub arguments: Value,
    /// `ok`, or the error's code.
    pub outcome: String,
    pub duration_ms: f64,
    /// The [front](crate::Via) that it came by.
    #[serde(default = "via_call")]
    pub via: String,
    /// The name of the caller's token.
    #[serde(default)]
    pub caller: Option<String>,
}

impl Entry {
    pub(super) fn is_same_call(&self, other: &Self) -> bool {
        (&self.caller, &self.server, &self.tool, &self.arguments)
            == (&other.caller, &other.server, &other.tool, &other.arguments)
    }
}

/// A command of 0.1.0 names no front, and has only this one.
fn via_call() -> String {
    Via::Call.as_str().to_owned()
}

/// A `duration_ms`, to a hundredth.
pub fn milliseconds(time: Duration) -> f64 {
    (time.as_secs_f64() * 1e5).round() / 100.0
}
