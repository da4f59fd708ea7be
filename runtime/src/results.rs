//! What tools have returned, as artifacts of the kind `result`.

use serde_json::{Value, json};
use tooljig_registry_store::{Error, NewKind, Store};

pub const KIND: &str = "tooljig/result";

const PREVIEW_BYTES: usize = 1_000;

/// Makes sure that a result can be [saved](save).
pub fn prepare(store: &Store) -> Result<(), Error> {
    let text = json!({"type": "string"});
    let schema = json!({"type": "object", "properties": {"server": text, "tool": text, "text": text}, "required": ["text"]});
    let kind = NewKind::new("result", schema).plugin("tooljig").description("What a tool returned");
    store.add_kind(kind).map(drop)
}

/// Stores the text, and gives `{"slug", "bytes", "preview"}`.
pub fn save(store: &Store, server: &str, tool: &str, text: &str) -> Result<Value, Error> {
    let saved = store.create(KIND, json!({"server": server, "tool": tool, "text": text}))?;
    Ok(json!({"slug": saved.slug, "bytes": text.len(), "preview": preview(text)}))
}

/// A start that is within the limit even as JSON, where a character may take six bytes.
fn preview(text: &str) -> &str {
    let mut written = 0;
    let is_too_much = |c: char| {
        written += Value::from(c.to_string()).to_string().len() - 2;
        written > PREVIEW_BYTES
    };
    &text[..text.find(is_too_much).unwrap_or(text.len())]
}
