//! What tools have returned, as artifacts of the kind `result`.

use std::time::{Duration, SystemTime};

use serde_json::{Value, json};
use tooljig_registry_store::{Error, LinkQuery, NewKind, Paging, Query, Store};
use tooljig_schema_core::text;

const KIND: &str = "tooljig/result";

const PREVIEW_BYTES: usize = 1_000;

/// Marks the results that may be deleted.
const TEMPORARY: &str = "tooljig:temporary";
const MOST_KEPT: u64 = 100;
const RETENTION: Duration = Duration::from_hours(7 * 24);

/// Makes sure that a result can be [saved](save).
pub(crate) fn prepare(store: &Store) -> Result<(), Error> {
    let text = json!({"type": "string"});
    let schema = json!({"type": "object", "properties": {"server": text, "tool": text, "text": text}, "required": ["text"]});
    let kind = NewKind::new("result", schema).plugin("tooljig").description("What a tool returned");
    store.add_kind(kind).map(drop)
}

/// Stores the text, and gives `{"slug", "bytes", "preview"}`.
pub(crate) fn save(store: &Store, server: &str, tool: &str, text: &str) -> Result<Value, Error> {
    let saved = store.create(KIND, json!({"server": server, "tool": tool, "text": text}))?;
    Ok(json!({"slug": saved.slug, "bytes": text.len(), "preview": preview(text)}))
}

/// The same, for a result that later ones may push out.
pub(crate) fn save_temporarily(
    store: &Store,
    server: &str,
    tool: &str,
    text: &str,
) -> Result<Value, Error> {
    prepare(store)?;
    prune(store)?;
    let saved = save(store, server, tool, text)?;
    store.tag(&text::word(&saved["slug"]), &[TEMPORARY])?;
    Ok(saved)
}

/// Deletes the oldest while they are too many or too old. One that somebody has tagged, linked or
/// changed is theirs from then on.
fn prune(store: &Store) -> Result<(), Error> {
    let oldest = Query::kind(KIND).tagged(TEMPORARY).paging(Paging::first(1));
    let expired = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().saturating_sub(RETENTION);
    while let Some(result) = store.list(&oldest)?.items.pop() {
        let uses = store.tags(Some(&result.slug), &Paging::default())?.items;
        let count = uses.iter().find(|tag| tag.name == TEMPORARY).map_or(0, |tag| tag.count);
        if count < MOST_KEPT && i128::from(result.created_at) > expired.as_millis().cast_signed() {
            break;
        }
        let is_adopted = result.tags.len() > 1
            || result.updated_at != result.created_at
            || store.history(&result.slug, &Paging::first(2))?.items.len() > 1
            || !store.links(&result.slug, &LinkQuery::default())?.items.is_empty();
        match is_adopted {
            true => drop(store.untag(&result.slug, &[TEMPORARY])?),
            false => drop(store.delete(&result.slug)?),
        }
    }
    Ok(())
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
