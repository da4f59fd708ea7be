//! Paging, and keeping answers small enough for a model's context. What is cut says so.

use std::collections::BTreeSet;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tooljig_argparse::Context;
use tooljig_mcp_server::{PAGE_BYTES, is_served};
use tooljig_registry_store::{Page, Paging};
use tooljig_runtime::size;

use super::operation::given;

const DEFAULT_LIMIT: usize = 50;

/// An item of a list may take this much of a page, so that a page still holds several.
const ITEM_BYTES: usize = PAGE_BYTES / 4;

/// One artifact that was asked for by name may be larger than a page.
const SINGLE_BYTES: usize = 4 * PAGE_BYTES;

/// What is short anyway, and is needed whole to ask for more.
const NEVER_CUT: [&str; 6] = ["cut", "note", "kind", "plugin", "rel", "snippet"];

#[derive(Deserialize, JsonSchema)]
pub(super) struct Part {
    /// How many at most [default: 50]
    #[schemars(range(min = 1))]
    limit: Option<usize>,
    /// The `next` of the previous page
    #[schemars(extend("x-value-name" = "CURSOR"))]
    after: Option<String>,
}

impl Part {
    pub(super) fn paging(&self, context: &Context) -> Paging {
        self.paging_with_default(DEFAULT_LIMIT, context)
    }

    pub(super) fn paging_with_default(&self, default: usize, context: &Context) -> Paging {
        paging(self.limit.unwrap_or(default), self.after.clone(), context)
    }
}

pub(super) fn paging(limit: usize, after: Option<String>, context: &Context) -> Paging {
    // No more than this many of the smallest items would fit anyway.
    let most = if is_served(context) { PAGE_BYTES / 16 } else { usize::MAX };
    given(after).into_iter().fold(Paging::first(limit.min(most)), Paging::after)
}

pub(super) fn page(page: Page<impl Serialize>, context: &Context) -> Value {
    if !is_served(context) {
        return json!(page);
    }
    let mut page = page.map(|item| fitted(json!(item), ITEM_BYTES));
    let mut total = 0;
    let fitting = page.items.iter().take_while(|item| {
        total += size::of(item);
        total <= PAGE_BYTES
    });
    page.truncate(fitting.count());
    json!(page)
}

pub(super) fn single(result: Value, context: &Context) -> Value {
    if is_served(context) { fitted(result, SINGLE_BYTES) } else { result }
}

/// The answer to a write that only repeats what the caller gave.
pub(super) fn echo(result: Value, context: &Context) -> Value {
    if is_served(context) { fitted(result, ITEM_BYTES) } else { result }
}

/// A batch's results. None is ever left out, as its slugs cannot be asked for again.
pub(super) fn results(results: Vec<Value>, context: &Context) -> Value {
    let mut shown = json!({"results": results});
    if !is_served(context) || size::of(&shown) <= SINGLE_BYTES {
        return shown;
    }
    let mut is_cut = false;
    for result in shown["results"].as_array_mut().into_iter().flatten() {
        let is_brief = result.get("slug").or(result.get("rel")).is_some();
        if let Some(fields) = result.as_object_mut().filter(|_| is_brief) {
            fields.retain(|key, _| ["slug", "from", "to", "rel", "note"].contains(&key.as_str()));
            is_cut = true;
        }
    }
    if is_cut {
        shown["cut"] =
            "artifacts and links are given by their slugs; see more with store_get".into();
    }
    shown
}

/// Shortens the texts and lists in an object ever more until it fits, and marks it.
fn fitted(mut object: Value, bytes: usize) -> Value {
    const SHORTEST: usize = 64;
    let (mut longest, mut advice) = (bytes, BTreeSet::new());
    while size::of(&object) > bytes && longest > SHORTEST {
        longest /= 2;
        let is_link = object.get("rel").is_some();
        for (key, value) in object.as_object_mut().into_iter().flatten() {
            if !NEVER_CUT.contains(&key.as_str()) && shorten(value, longest) {
                advice.insert(where_whole(key, is_link));
            }
        }
        if !advice.is_empty() {
            let advice = Vec::from_iter(advice.iter().copied()).join("; ");
            object["cut"] = format!("long values end in …; {advice}").into();
        }
    }
    object
}

/// How to get all of what an answer has under `key`.
fn where_whole(key: &str, is_link: bool) -> &'static str {
    match key {
        "data" if is_link => "only the command line shows a link's data whole",
        "data" | "old" | "new" | "field" => "read a field with store_read",
        "tags" => "list the tags with store_tags",
        "links" => "list the links with store_links",
        _ => "see the kind with store_kind_show",
    }
}

/// Returns whether anything was cut.
fn shorten(value: &mut Value, longest: usize) -> bool {
    let most_parts = longest / 8;
    match value {
        Value::String(text) if text.len() > longest => {
            text.truncate(text.floor_char_boundary(longest));
            text.push('…');
            true
        }
        Value::Array(items) => {
            let is_cut = items.len() > most_parts;
            if is_cut {
                items.splice(most_parts.., ["…".into()]);
            }
            items.iter_mut().fold(is_cut, |is_cut, item| shorten(item, longest) | is_cut)
        }
        Value::Object(fields) => {
            let is_cut = fields.len() > most_parts;
            if is_cut {
                *fields = std::mem::take(fields)
                    .into_iter()
                    .take(most_parts)
                    .chain([("…".into(), "…".into())])
                    .collect();
            }
            fields.values_mut().fold(is_cut, |is_cut, field| shorten(field, longest) | is_cut)
        }
        _ => false,
    }
}
