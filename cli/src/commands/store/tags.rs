//! Commands on tags.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Candidate, Completing, Context, Effects, View};
use tooljig_registry_store::{Artifact, Paging, Store};
use tooljig_runtime::Runtime;

use super::{
    failure::Failure,
    operation::{Operation, given, look_up},
    pages::{self, Part},
    views,
};
use crate::runtimes::Runtimes;

pub(super) fn operations(runtimes: &Runtimes) -> Vec<Operation> {
    vec![
        Operation::new("tag", "Add tags to an artifact", Effects::DESTROYS.idempotent(), tag)
            .with(|command| command.complete("tags", runtimes.bind_completer(tag_names))),
        Operation::new("untag", "Take tags off an artifact", Effects::DESTROYS.idempotent(), untag)
            .with(|command| command.complete("tags", runtimes.bind_completer(tag_names))),
        Operation::new(
            "tags",
            "List the tags in use, with how many artifacts have each",
            Effects::READS,
            tags,
        )
        .with(|command| command.with_view(View::ForPeople(views::tags))),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["ref", "tags"]))]
struct Tagging {
    /// A slug or an id
    r#ref: String,
    /// The tags
    #[schemars(extend("x-value-name" = "TAG", "x-prose" = true))]
    tags: Vec<String>,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["ref", "tags"]))]
struct Tag {
    #[serde(flatten)]
    tagging: Tagging,
    /// Take all other tags off
    #[serde(default)]
    replace: bool,
}

fn tag(
    store: &Store,
    Tag { tagging: Tagging { r#ref, tags }, replace }: Tag,
    context: &Context,
) -> Result<Value, Failure> {
    Ok(tagged(
        &if replace { store.replace_tags(&r#ref, &tags) } else { store.tag(&r#ref, &tags) }?,
        context,
    ))
}

fn untag(store: &Store, args: Tagging, context: &Context) -> Result<Value, Failure> {
    Ok(tagged(&store.untag(&args.r#ref, &args.tags)?, context))
}

fn tagged(artifact: &Artifact, context: &Context) -> Value {
    pages::echo(json!({"slug": artifact.slug, "tags": artifact.tags}), context)
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["ref"]))]
struct Tags {
    /// Only this artifact's
    r#ref: Option<String>,
    #[serde(flatten)]
    part: Part,
}

fn tags(store: &Store, args: Tags, context: &Context) -> Result<Value, Failure> {
    Ok(pages::page(store.tags(given(args.r#ref).as_deref(), &args.part.paging(context))?, context))
}

pub(super) fn tag_names(at: &Completing, runtime: &Runtime) -> Vec<Candidate> {
    const MOST: usize = 500;
    // Tags come in order, so the page can start just before those that begin like this.
    let mut before = at.partial.to_owned();
    before.pop();
    let tags =
        look_up(runtime, at.context, |store| store.tags(None, &Paging::first(MOST).after(before)));
    tags.map(|page| page.items.iter().map(|tag| tag.name.as_str().into()).collect())
        .unwrap_or_default()
}
