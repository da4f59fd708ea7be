//! Changing one place in YAML, by the lines and indentation of its block mappings. Anything in
//! another style is written anew, unless a comment would be lost by that.

use std::ops::Range;

use serde_json::{Value, json};

/// Makes the text agree with `wanted` at `keys`.
pub(super) fn write(text: &str, keys: &[&str], mut wanted: &Value) -> Option<String> {
    let mut lines: Vec<_> = text.lines().filter(|line| *line != "{}").collect();
    let mut block = 0..lines.len();
    for (depth, key) in keys.iter().enumerate() {
        let filled: Vec<_> = block.clone().filter(|at| is_filled(lines[*at])).collect();
        let indent = filled.first().map_or(0, |at| indent_of(lines[*at]));
        let found = filled.iter().find_map(|at| Some((*at, after_key(lines[*at], indent, key)?)));
        let value = wanted.get(key);
        let place = match found {
            None => filled.last().map_or(block.end..block.end, |last| last + 1..last + 1),
            Some((start, rest)) => {
                let place = extent(&lines, start, &filled);
                let is_block = !is_filled(rest) && place.len() > 1;
                match value.filter(|_| depth + 1 < keys.len()) {
                    Some(inner) if is_block && inner != &json!({}) => {
                        (block, wanted) = (start + 1..place.end, inner);
                        continue;
                    }
                    Some(_)
                        if !is_block && place.len() > 1 && has_comment(&lines[place.clone()]) =>
                    {
                        return None;
                    }
                    _ => place,
                }
            }
        };
        let written = value.map(|value| to_yaml(&json!({*key: value}))).unwrap_or_default();
        let mut new: Vec<_> = written.lines().map(|line| " ".repeat(indent) + line).collect();
        if let Some((first, comment)) =
            new.first_mut().zip(found.and_then(|(_, rest)| trailing_comment(rest)))
        {
            first.push_str(comment);
        }
        lines.splice(place, new.iter().map(String::as_str));
        return Some(lines.join("\n") + "\n");
    }
    None
}

/// The lines of the entry whose key is on line `start`, up to the last that is not a comment.
fn extent(lines: &[&str], start: usize, filled: &[usize]) -> Range<usize> {
    let indent = indent_of(lines[start]);
    // The items of a list need not be indented below its key.
    let is_within = |line: &str| indent_of(line) > indent || line.trim_start().starts_with("- ");
    let within = filled.iter().filter(|at| **at > start).take_while(|at| is_within(lines[**at]));
    start..within.last().unwrap_or(&start) + 1
}

/// What follows the colon, if the line begins the entry of `key`.
fn after_key<'l>(line: &'l str, indent: usize, key: &str) -> Option<&'l str> {
    let line = line.get(indent..).filter(|_| indent_of(line) == indent)?;
    [key.to_owned(), json!(key).to_string(), format!("'{}'", key.replace('\'', "''"))]
        .iter()
        .filter_map(|spelling| line.strip_prefix(spelling)?.trim_start().strip_prefix(':'))
        .find(|rest| rest.is_empty() || rest.starts_with([' ', '\t']))
}

fn trailing_comment(rest: &str) -> Option<&str> {
    let is_outside_quotes = |at: &usize| {
        ['"', '\''].iter().all(|quote| rest[..*at].matches(*quote).count().is_multiple_of(2))
    };
    rest.match_indices(" #").map(|(at, _)| at).find(is_outside_quotes).map(|at| &rest[at..])
}

fn has_comment(lines: &[&str]) -> bool {
    lines.iter().any(|line| line.starts_with('#') || trailing_comment(line).is_some())
}

fn is_filled(line: &str) -> bool {
    !matches!(line.trim(), "" | "---" | "...") && !line.trim_start().starts_with(['#', '%'])
}

fn indent_of(line: &str) -> usize {
    line.len() - line.trim_start_matches(' ').len()
}

pub fn to_yaml(value: &Value) -> String {
    // JSON is YAML too.
    serde_saphyr::to_string(value).unwrap_or_else(|_| value.to_string())
}
