//! Arguments and names as the history may keep them: without secrets, and small.

use serde_json::{Value, json};
use tooljig_mcp_client::Connection;
use tooljig_schema_core::{Object, Shape, Step, names, text};

use crate::size;

const HIDDEN: &str = "***";
const LONGEST_TEXT: usize = 500;
const MOST_BYTES: usize = 8 << 10;

/// How well-known credentials begin.
const TOKEN_STARTS: [&str; 10] =
    ["sk-", "ghp_", "gho_", "ghs_", "github_pat_", "glpat-", "xoxb-", "xoxp-", "AKIA", "eyJ"];
const SHORTEST_TOKEN: usize = 16;

pub(crate) struct Masker<'m> {
    /// It knows the secrets of its entry.
    pub(crate) server: Option<&'m Connection>,
    /// Whether a value is kept though the schema does not know its field. In a refused call that may
    /// be a secret field, misspelled.
    pub(crate) keeps_undeclared: bool,
}

impl Masker<'_> {
    pub(crate) fn masked(&self, arguments: &Value, shape: &Shape) -> Value {
        let masked = self.mask(arguments, shape);
        match size::exceeds(&masked, MOST_BYTES) {
            false => masked,
            true => json!({"…": format!("{} bytes, not kept", size::of(arguments))}),
        }
    }

    /// A name that was not found may be anything, such as an argument that was typed in its place.
    /// So it ends where it stops looking like a name.
    pub(crate) fn unknown_name(&self, name: &str) -> String {
        let is_of_a_name = |c: char| c.is_alphanumeric() || "_-./".contains(c);
        let name = self.redact(name);
        match name.split_once(|c| !is_of_a_name(c)) {
            Some((start, _)) => without_tokens(start) + "…",
            None => without_tokens(&name),
        }
    }

    fn redact(&self, text: &str) -> String {
        self.server.map_or_else(|| text.to_owned(), |server| server.redact(text))
    }

    fn mask(&self, value: &Value, shape: &Shape) -> Value {
        let is_undeclared = || shape.is_silent() || shape.types().is_empty();
        match value {
            Value::Object(fields) => self.mask_fields(fields, shape),
            Value::Array(items) => {
                let items = items.iter().take(MOST_BYTES).enumerate();
                items.map(|(at, item)| self.mask(item, &shape.item(at))).collect()
            }
            Value::String(_) if shape.is_secret(&[]) => HIDDEN.into(),
            Value::String(_) | Value::Number(_) if !self.keeps_undeclared && is_undeclared() => {
                HIDDEN.into()
            }
            Value::String(whole) => {
                let redacted = self.redact(whole);
                let cleaned = without_tokens(&text::shorten(&redacted, 2 * LONGEST_TEXT));
                text::shorten(&cleaned, LONGEST_TEXT).into()
            }
            other => other.clone(),
        }
    }

    fn mask_fields(&self, fields: &Object, shape: &Shape) -> Value {
        // A pair such as {"name": "Authorization", "value": …}.
        let label = |key| fields.get(key).and_then(Value::as_str);
        let names_a_secret = ["name", "key"].into_iter().filter_map(label).any(names::is_secret);
        let declared = shape.field_names();
        let is_secret = |name: &str| shape.field(name).is_secret(&[Step::Key(name.to_owned())]);
        let field = |(name, value): (&String, &Value)| {
            // Arguments that were not validated have their names as the caller spelled them.
            let found = names::find(name, declared.iter().copied());
            let is_typo_of_a_secret =
                || names::suggest(name, declared.iter().copied()).into_iter().any(is_secret);
            let is_hidden = is_secret(found.unwrap_or(name))
                || (found.is_none() && is_typo_of_a_secret())
                || (names_a_secret && name == "value");
            let masked = || self.mask(value, &shape.field(found.unwrap_or(name)));
            (name.clone(), if is_hidden { HIDDEN.into() } else { masked() })
        };
        fields.iter().take(MOST_BYTES).map(field).collect()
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
