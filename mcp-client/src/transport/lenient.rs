//! The message in a line that is not quite JSON. A call cannot be made again for a better answer.

use serde_json::Value;

use super::repair;

/// How many places in a line are tried as the start of its message.
const MOST_STARTS: usize = 16;

/// The line as JSON, or else as much as can be saved of it.
pub(super) fn parse(line: &[u8]) -> serde_json::Result<Value> {
    serde_json::from_slice(line).or_else(|error| message_in(line).ok_or(error)).map(repair::outcome)
}

/// The object that ends the line, whatever was printed before it.
fn message_in(line: &[u8]) -> Option<Value> {
    let line = String::from_utf8_lossy(line);
    let starts = line.match_indices('{').map(|(at, _)| &line[at..]);
    let objects = starts.filter(|rest| rest[1..].trim_start().starts_with('"'));
    objects.take(MOST_STARTS).find_map(|json| serde_json::from_str(&repaired(json)).ok())
}

/// Python writes `NaN` and `Infinity`, which become null as they do in JavaScript. JavaScript writes
/// half of an emoji when it cuts a string, which becomes U+FFFD.
fn repaired(json: &str) -> String {
    let (mut repaired, mut rest, mut is_in_string) = (String::new(), json, false);
    while let Some(at) = rest.find(['\\', '"', 'N', 'I', '-']) {
        repaired += &rest[..at];
        rest = &rest[at..];
        let number = ["NaN", "Infinity", "-Infinity"].into_iter().find(|it| rest.starts_with(it));
        let (length, better) = match (escaped(rest), rest.get(6..).and_then(escaped), number) {
            (Some(0xd800..0xdc00), Some(0xdc00..0xe000), _) => (12, None),
            (Some(0xd800..0xe000), ..) => (6, Some("\u{fffd}")),
            (.., Some(number)) if !is_in_string => (number.len(), Some("null")),
            _ if rest.starts_with(r"\\") || rest.starts_with(r#"\""#) => (2, None),
            _ => (1, None),
        };
        is_in_string ^= rest.starts_with('"');
        repaired += better.unwrap_or(&rest[..length]);
        rest = &rest[length..];
    }
    repaired + rest
}

/// The code unit of a `\uXXXX` at the start of `text`.
fn escaped(text: &str) -> Option<u16> {
    u16::from_str_radix(text.strip_prefix(r"\u")?.get(..4)?, 16).ok()
}
