//! Paging, and keeping answers small enough for a model's context. What is cut says so.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tooljig_argparse::Context;
use tooljig_mcp_server::{PAGE_BYTES, is_served};
use tooljig_registry_store::{Page, Paging};

const DEFAULT_LIMIT: usize = 50;

/// An item of a list may take this much of a page, so that a page still holds several.
const ITEM_BYTES: usize = PAGE_BYTES / 4;

/// One artifact that was asked for by name may be larger than a page.
const SINGLE_BYTES: usize = 4 * PAGE_BYTES;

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
        // No more than this many of the smallest items would fit anyway.
        let most = if is_served(context) { PAGE_BYTES / 16 } else { usize::MAX };
        self.after
            .iter()
            .fold(Paging::first(self.limit.unwrap_or(default).min(most)), Paging::after)
    }
}

pub(super) fn page(page: Page<impl Serialize>, context: &Context) -> Value {
    if !is_served(context) {
        return json!(page);
    }
    let mut page = page.map(|item| fitted(json!(item), ITEM_BYTES));
    let mut total = 0;
    let fitting = page.items.iter().take_while(|item| {
        total += size(item);
        total <= PAGE_BYTES
    });
    page.truncate(fitting.count());
    json!(page)
}

pub(super) fn single(result: Value, context: &Context) -> Value {
    if is_served(context) { fitted(result, SINGLE_BYTES) } else { result }
}

/// Shortens the texts and lists in an object ever more until it fits, and marks it.
fn fitted(mut object: Value, bytes: usize) -> Value {
    const SHORTEST: usize = 64;
    let mut longest = bytes;
    while size(&object) > bytes && longest > SHORTEST {
        longest /= 2;
        object
            .as_object_mut()
            .into_iter()
            .flat_map(|fields| fields.values_mut())
            .for_each(|value| shorten(value, longest));
        object["cut"] = "long values end in …; read them with store_read".into();
    }
    object
}

fn shorten(value: &mut Value, longest: usize) {
    let most_parts = longest / 8;
    match value {
        Value::String(text) if text.len() > longest => {
            text.truncate(text.floor_char_boundary(longest));
            text.push('…');
        }
        Value::Array(items) => {
            if items.len() > most_parts {
                items.splice(most_parts.., ["…".into()]);
            }
            items.iter_mut().for_each(|item| shorten(item, longest));
        }
        Value::Object(fields) => {
            if fields.len() > most_parts {
                *fields = std::mem::take(fields)
                    .into_iter()
                    .take(most_parts)
                    .chain([("…".into(), "…".into())])
                    .collect();
            }
            fields.values_mut().for_each(|field| shorten(field, longest));
        }
        _ => {}
    }
}

fn size(value: &Value) -> usize {
    value.to_string().len()
}
