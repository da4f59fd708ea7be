//! Commands that find artifacts.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;
use tooljig_argparse::{Context, Effects, View};
use tooljig_registry_store::{self as registry, Query, Store};

use super::{
    failure::Failure,
    kinds::kind_names,
    operation::{Operation, given},
    pages::{self, Part},
    tags::tag_names,
    views,
};
use crate::runtimes::Runtimes;

pub(super) fn operations(runtimes: &Runtimes) -> Vec<Operation> {
    let view = View::ForPeople(views::artifacts);
    vec![
        Operation::new("list", "List artifacts, oldest first", Effects::READS, list).with(
            |command| {
                let command = command
                    .complete("kind", runtimes.bind_completer(kind_names))
                    .complete("tag", runtimes.bind_completer(tag_names))
                    .complete("any_tag", runtimes.bind_completer(tag_names));
                command
                    .with_view(view)
                    .example("event --where 'priority>=3' --tag mvp --sort -date")
            },
        ),
        Operation::new(
            "search",
            "Find the artifacts that hold all of some words, best first",
            Effects::READS,
            search,
        )
        .with(|command| {
            command.complete("kind", runtimes.bind_completer(kind_names)).with_view(view)
        }),
        Operation::new(
            "history",
            "List an artifact's versions, oldest first",
            Effects::READS,
            history,
        )
        .with(|command| command.with_view(view)),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["kind"]))]
struct List {
    /// Only this kind
    kind: Option<String>,
    /// Conditions such as priority>=3, with = != < <= > >= or ~ (contains)
    #[serde(default)]
    #[schemars(extend("x-split" = false, "x-value-name" = "FILTER"))]
    r#where: Vec<String>,
    /// Only those with all of these tags
    #[serde(default)]
    tag: Vec<String>,
    /// Only those with one of these tags
    #[serde(default)]
    any_tag: Vec<String>,
    /// Order by this field; -field descends
    #[schemars(extend("x-value-name" = "[-]FIELD"))]
    sort: Option<String>,
    /// Show only these fields
    #[serde(default)]
    fields: Vec<String>,
    /// List old versions too
    #[serde(default)]
    superseded: bool,
    #[serde(flatten)]
    part: Part,
}

fn list(store: &Store, args: List, context: &Context) -> Result<Value, Failure> {
    let mut query =
        given(args.kind).map_or_else(Query::default, Query::kind).paging(args.part.paging(context));
    if args.superseded {
        query = query.with_superseded();
    }
    for filter in &args.r#where {
        query = query.filter(filter.parse()?);
    }
    query = args.tag.into_iter().fold(query, Query::tagged);
    query = args.any_tag.into_iter().fold(query, Query::any_tag);
    let mut page = store.list(&given(args.sort).as_deref().into_iter().fold(query, Query::sort))?;
    if !args.fields.is_empty() {
        store.keep_fields(&mut page.items, &args.fields)?;
    }
    Ok(pages::page(page, context))
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["query"]))]
struct Search {
    /// The words; case and accents do not matter, and word* matches by prefix
    #[schemars(extend("x-value-name" = "TEXT", "x-prose" = true))]
    query: String,
    /// Only this kind
    kind: Option<String>,
    #[serde(flatten)]
    part: Part,
}

fn search(store: &Store, args: Search, context: &Context) -> Result<Value, Failure> {
    let search = registry::Search::new(args.query).paging(args.part.paging(context));
    let search = given(args.kind).into_iter().fold(search, registry::Search::kind);
    Ok(pages::page(store.search(&search)?, context))
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["ref"]))]
struct History {
    /// The slug or id of any version
    r#ref: String,
    #[serde(flatten)]
    part: Part,
}

fn history(store: &Store, args: History, context: &Context) -> Result<Value, Failure> {
    Ok(pages::page(store.history(&args.r#ref, &args.part.paging(context))?, context))
}
