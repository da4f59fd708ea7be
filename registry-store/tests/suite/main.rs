//! The library's behaviour, through its public API, on real SQLite.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a failed step fails the test")]

mod files;
mod import;
mod kinds;
mod links;
mod model;
mod queries;
mod search;
mod transfer;
mod versions;

use serde_json::{Value, json};
use tooljig_registry_store::{Error, NewKind, Paging, Query, Store};
use tooljig_schema_core::Problem;

fn event_schema() -> Value {
    json!({
        "properties": {
            "title": {"type": "string", "minLength": 1},
            "due_date": {"type": "string", "format": "date"},
            "rank": {"type": "integer", "maximum": 5},
            "price": {"type": "number"},
            "done": {"type": "boolean"},
            "state": {"enum": ["draft", "final"], "default": "draft"},
            "place": {"properties": {"city": {"type": "string"}, "room": {"type": "integer"}}},
            "guests": {"items": {"properties": {"name": {"type": "string"}, "age": {"type": "integer"}}}},
            "words": {"items": {"type": "string"}}
        },
        "required": ["title"],
        "additionalProperties": false
    })
}

fn with_events(store: Store<'_>) -> Store<'_> {
    store.add_kind(NewKind::new("event", event_schema()).index("rank")).unwrap();
    store
}

fn events() -> Store<'static> {
    with_events(Store::in_memory().unwrap())
}

fn add(store: &Store, data: Value) -> String {
    store.create("event", data).unwrap().slug
}

/// The slugs of a whole list, fetched in pages of two.
fn slugs(store: &Store, query: Query) -> Vec<String> {
    let (mut slugs, mut paging) = (Vec::new(), Paging::first(2));
    loop {
        let page = store.list(&query.clone().paging(paging.clone())).unwrap();
        slugs.extend(page.items.into_iter().map(|artifact| artifact.slug));
        let Some(cursor) = page.next else { return slugs };
        paging = paging.after(cursor);
    }
}

/// All that a user would be told.
#[track_caller]
fn refusal<T: std::fmt::Debug>(outcome: Result<T, Error>) -> String {
    Problem::from(outcome.unwrap_err()).to_string()
}

#[track_caller]
fn assert_sound(store: &Store) {
    assert_eq!(store.check().unwrap().faults, [""; 0]);
}
