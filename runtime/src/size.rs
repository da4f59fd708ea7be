//! How long a value is when written, without room being made for that.

use std::fmt::{self, Write};

use serde_json::Value;

pub fn of(value: &Value) -> usize {
    count(value, usize::MAX)
}

/// It looks no further than it must.
pub(crate) fn exceeds(value: &Value, most: usize) -> bool {
    count(value, most) > most
}

fn count(value: &Value, most: usize) -> usize {
    let mut counter = Counter { bytes: 0, most };
    let _ = write!(counter, "{value}");
    counter.bytes
}

struct Counter {
    bytes: usize,
    most: usize,
}

impl Write for Counter {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.bytes += text.len();
        if self.bytes > self.most { Err(fmt::Error) } else { Ok(()) }
    }
}
