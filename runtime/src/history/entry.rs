//! One call, as the history has it.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::Value;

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
}

/// A `duration_ms`, to a hundredth.
pub fn milliseconds(time: Duration) -> f64 {
    (time.as_secs_f64() * 1e5).round() / 100.0
}
