//! Commands on links.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Context, Effects, Object, View};
use tooljig_mcp_server::{PAGE_BYTES, is_served};
use tooljig_registry_store::{self as registry, LinkQuery, Page, Store};
use tooljig_schema_core::text;

use super::{
    failure::Failure,
    operation::{Operation, given},
    pages::{self, Part},
    views,
};

/// Mermaid refuses to draw more edges than this.
const MOST_EDGES: usize = 500;

pub(super) fn operations() -> Vec<Operation> {
    vec![
        Operation::new("link", "Link one artifact to another", Effects::ADDS.idempotent(), link)
            .with(|command| command.example("E1 N2 about")),
        Operation::new("unlink", "Remove a link", Effects::DESTROYS.idempotent(), unlink),
        Operation::new("links", "List the links around an artifact", Effects::READS, links)
            .with(|command| command.with_view(View::ForPeople(views::links))),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["from", "to", "rel"]))]
struct Ends {
    /// The slug or id of its start
    from: String,
    /// The slug or id of its end
    to: String,
    /// The relation, such as depends_on
    rel: String,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["from", "to", "rel"]))]
struct Link {
    #[serde(flatten)]
    ends: Ends,
    /// An object to keep with it
    data: Option<Object>,
}

fn link(store: &Store, Link { ends, data }: Link, context: &Context) -> Result<Value, Failure> {
    Ok(pages::echo(json!(store.link(&ends.from, &ends.to, &ends.rel, data)?), context))
}

fn unlink(store: &Store, ends: Ends, context: &Context) -> Result<Value, Failure> {
    let removed = store.unlink(&ends.from, &ends.to, &ends.rel)?;
    Ok(json!({"removed": pages::echo(json!(removed), context)}))
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Direction {
    Out,
    In,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["ref"]))]
struct Links {
    /// A slug or an id
    r#ref: String,
    /// Only this relation
    rel: Option<String>,
    /// Follow links only this way
    direction: Option<Direction>,
    /// How many steps to follow [default: 1]
    #[schemars(range(min = 1))]
    depth: Option<usize>,
    /// Draw them as a Mermaid chart
    #[serde(default)]
    mermaid: bool,
    #[serde(flatten)]
    part: Part,
}

fn links(store: &Store, args: Links, context: &Context) -> Result<Value, Failure> {
    let direction = match args.direction {
        Some(Direction::Out) => registry::Direction::Out,
        Some(Direction::In) => registry::Direction::In,
        None => registry::Direction::Both,
    };
    let paging = if args.mermaid {
        args.part.paging_with_default(MOST_EDGES, context)
    } else {
        args.part.paging(context)
    };
    let query =
        LinkQuery::default().direction(direction).depth(args.depth.unwrap_or(1)).paging(paging);
    let page =
        store.links(&args.r#ref, &given(args.rel).into_iter().fold(query, LinkQuery::rel))?;
    Ok(if args.mermaid { chart(store, page, context).into() } else { pages::page(page, context) })
}

fn chart(store: &Store, mut page: Page<registry::Link>, context: &Context) -> String {
    let label = |slug: &str| {
        let title = store
            .get(slug)
            .ok()
            .and_then(|artifact| Some(text::one_line(&text::shorten(artifact.title()?, 40))));
        title.map_or(slug.to_owned(), |title| format!("{slug}: {title}"))
    };
    let mut chart = registry::mermaid(&page.items, label);
    while is_served(context) && chart.len() > PAGE_BYTES && page.items.len() > 1 {
        page.truncate(page.items.len() * PAGE_BYTES / chart.len());
        chart = registry::mermaid(&page.items, label);
    }
    page.next.map_or(chart.clone(), |cursor| {
        format!("{chart}  %% There are more links, after the cursor {cursor}\n")
    })
}
