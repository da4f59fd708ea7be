//! Arguments as the history may keep them: without secrets, and small.

use serde_json::{Value, json};
use tooljig_schema_core::{Shape, Step, names, text};

const HIDDEN: &str = "***";
const LONGEST_TEXT: usize = 500;
const MOST_BYTES: usize = 8 << 10;

/// How well-known credentials begin.
const TOKEN_STARTS: [&str; 10] =
    ["sk-", "ghp_", "gho_", "ghs_", "github_pat_", "glpat-", "xoxb-", "xoxp-", "AKIA", "eyJ"];
const SHORTEST_TOKEN: usize = 16;

/// `redact` blanks the secrets that the server's entry has.
pub fn masked(arguments: &Value, shape: &Shape, redact: &dyn Fn(&str) -> String) -> Value {
    let masked = mask(arguments, shape, redact);
    match masked.to_string().len() {
        ..=MOST_BYTES => masked,
        _ => json!({"…": format!("{} bytes, not kept", arguments.to_string().len())}),
    }
}

fn mask(value: &Value, shape: &Shape, redact: &dyn Fn(&str) -> String) -> Value {
    match value {
        Value::Object(fields) => {
            // A pair such as {"name": "Authorization", "value": …}.
            let names_a_secret =
                ["name", "key"].iter().any(|key| value[key].as_str().is_some_and(names::is_secret));
            let field = |(name, value): (&String, &Value)| {
                let shape = shape.field(name);
                let is_secret = shape.is_secret(&[Step::Key(name.clone())])
                    || (names_a_secret && name == "value");
                (name.clone(), if is_secret { HIDDEN.into() } else { mask(value, &shape, redact) })
            };
            fields.iter().map(field).collect()
        }
        Value::Array(items) => items
            .iter()
            .take(MOST_BYTES)
            .enumerate()
            .map(|(at, item)| mask(item, &shape.item(at), redact))
            .collect(),
        Value::String(_) if shape.is_secret(&[]) => HIDDEN.into(),
        Value::String(whole) => text::shorten(
            &without_tokens(&text::shorten(&redact(whole), 2 * LONGEST_TEXT)),
            LONGEST_TEXT,
        )
        .into(),
        other => other.clone(),
    }
}

/// Hides what is a credential by its look, or by the word before it, as in `token=…`, `--token …`,
/// `Bearer …` and `https://user:…@host`.
fn without_tokens(text: &str) -> String {
    let is_break = |c: char| c.is_whitespace() || "=:&?@\"',/".contains(c);
    let (mut shown, mut follows_a_label) = (String::new(), false);
    for piece in text.split_inclusive(is_break) {
        let word = piece.trim_end_matches(is_break);
        let mark = &piece[word.len()..];
        let is_scheme = matches!(word, "Bearer" | "Basic");
        let is_token = word.len() >= SHORTEST_TOKEN
            && TOKEN_STARTS.iter().any(|start| word.starts_with(start));
        let is_password = mark == "@" && shown.ends_with(':') && shown.contains("://");
        let is_hidden =
            !word.is_empty() && !is_scheme && (follows_a_label || is_token || is_password);
        shown.extend([if is_hidden { HIDDEN } else { word }, mark]);
        if !word.is_empty() {
            let is_label = matches!(mark, "=" | ":" | "\"" | "'") || word.starts_with("--");
            follows_a_label = is_scheme || (!is_hidden && is_label && names::is_secret(word));
        }
    }
    shown
}
