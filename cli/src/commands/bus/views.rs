//! The bus's answers, for people.

use serde_json::Value;
use tooljig_argparse::Context;

use crate::output::{
    table::{self, cell},
    yaml,
};

pub(super) fn directory(listings: &Value, context: &Context) -> String {
    let cells = |listing: &Value| {
        let state = if listing["busy"] == true { "busy" } else { "" };
        [
            cell(&listing["address"]),
            state.to_owned(),
            cell(&listing["tags"]),
            cell(&listing["description"]),
        ]
    };
    match listings.is_array() {
        true => table::of(listings, ["ADDRESS", "STATE", "TAGS", "DESCRIPTION"], cells, context),
        false => yaml(listings),
    }
}

pub(super) fn summaries(summaries: &Value, context: &Context) -> String {
    let fields = ["correlation_id", "from", "timestamp", "frozen_by", "subject"];
    let cells = |summary: &Value| fields.map(|field| cell(&summary[field]));
    table::of(summaries, ["ID", "FROM", "SENT", "FROZEN BY", "SUBJECT"], cells, context)
}

/// Whole, since it cannot be asked for again.
pub(super) fn mail(mail: &Value, _: &Context) -> String {
    if mail.as_array().is_some_and(Vec::is_empty) { "(none)".to_owned() } else { yaml(mail) }
}
