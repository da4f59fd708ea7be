//! JSON with half of a UTF-16 pair in it, from servers that cut their text at any code unit.

use std::ops::Range;

use serde_json::Value;

const HIGH: Range<u32> = 0xd800..0xdc00;
const LOW: Range<u32> = 0xdc00..0xe000;

/// The length of `\uXXXX`.
const ESCAPE: usize = 6;

/// Reads the parts of one answer, and joins a pair that is split between two of them.
#[derive(Default)]
pub(super) struct SurrogateJoiner {
    /// The first half, which a text ended with.
    held: Option<u32>,
}

impl SurrogateJoiner {
    /// A half that has no other becomes U+FFFD, or is left out at the end of a text.
    pub(super) fn parse(&mut self, json: &str) -> serde_json::Result<Value> {
        serde_json::from_str(json).or_else(|_| serde_json::from_str(&self.join(json)))
    }

    fn join(&mut self, mut rest: &str) -> String {
        let (mut joined, mut earlier) = (String::new(), self.held.take());
        while let Some(at) = rest.find('\\') {
            joined.push_str(&rest[..at]);
            rest = &rest[at..];
            let after = rest.get(ESCAPE..).unwrap_or_default();
            let is_pair = |high| HIGH.contains(&high) && unit(after).is_some_and(is_low);
            let kept = match unit(rest) {
                Some(high) if is_pair(high) => 2 * ESCAPE,
                Some(half) if HIGH.contains(&half) || is_low(half) => {
                    match earlier.take_if(|_| is_low(half) && joined.ends_with('"')) {
                        Some(high) => joined += &format!("\\u{high:x}\\u{half:x}"),
                        None if !is_low(half) && after.starts_with('"') => self.held = Some(half),
                        None => joined.push(char::REPLACEMENT_CHARACTER),
                    }
                    rest = after;
                    continue;
                }
                _ if rest.starts_with(r"\\") => 2,
                _ => 1,
            };
            joined.push_str(&rest[..kept]);
            rest = &rest[kept..];
        }
        joined + rest
    }
}

fn is_low(unit: u32) -> bool {
    LOW.contains(&unit)
}

/// The code unit of the escape that `text` starts with.
fn unit(text: &str) -> Option<u32> {
    u32::from_str_radix(text.strip_prefix(r"\u")?.get(..4)?, 16).ok()
}
