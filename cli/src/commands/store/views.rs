//! The store's lists as tables.

use serde_json::Value;
use tooljig_argparse::Context;

use crate::output::table::{self, cell};

pub(super) fn artifacts(page: &Value, context: &Context) -> String {
    let cells = |artifact: &Value| {
        let fields = artifact["data"]
            .as_object()
            .into_iter()
            .flatten()
            .map(|(name, value)| format!("{name}={value}"));
        let data = fields.collect::<Vec<_>>().join(" ");
        let [slug, kind, successor, tags, snippet] =
            ["slug", "kind", "superseded_by", "tags", "snippet"].map(|key| cell(&artifact[key]));
        [slug, kind, successor, tags, data, snippet]
    };
    table::of(page, ["SLUG", "KIND", "NEXT", "TAGS", "DATA", "MATCH"], cells, context)
}

pub(super) fn kinds(page: &Value, context: &Context) -> String {
    let cells = |kind: &Value| {
        let name = [cell(&kind["symbol"]), cell(&kind["kind"])].join(" ");
        [
            cell(&kind["code"]),
            name,
            cell(&kind["plugin"]),
            cell(&kind["version"]),
            cell(&kind["fields"]),
        ]
    };
    table::of(page, ["CODE", "KIND", "PLUGIN", "VERSION", "FIELDS"], cells, context)
}

pub(super) fn links(page: &Value, context: &Context) -> String {
    table::of(
        page,
        ["FROM", "REL", "TO", "DATA"],
        |link| ["from", "rel", "to", "data"].map(|key| cell(&link[key])),
        context,
    )
}

pub(super) fn tags(page: &Value, context: &Context) -> String {
    table::of(
        page,
        ["TAG", "ARTIFACTS"],
        |tag| ["name", "count"].map(|key| cell(&tag[key])),
        context,
    )
}

pub(super) fn changes(diff: &Value, _: &Context) -> String {
    let changes = diff["changes"].as_array().into_iter().flatten();
    let lines = changes.flat_map(|change| {
        let side = |(sign, key)| {
            change.get(key).map(|value| format!("{sign} {}: {value}\n", cell(&change["field"])))
        };
        [('-', "old"), ('+', "new")].map(side).into_iter().flatten()
    });
    Some(lines.collect::<String>())
        .filter(|text| !text.is_empty())
        .unwrap_or_else(|| "(no difference)".to_owned())
}
