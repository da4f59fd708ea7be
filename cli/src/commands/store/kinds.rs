//! Commands on kinds.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tooljig_argparse::{Candidate, Completing, Context, Effects, Object, View};
use tooljig_registry_store::{Kind, NewKind, Store};
use tooljig_runtime::Runtime;

use super::{
    failure::Failure,
    operation::{Operation, look_up},
    pages::{self, Part},
    views,
};
use crate::runtimes::Runtimes;

pub(super) fn operations(runtimes: &Runtimes) -> Vec<Operation> {
    let add_description = "Register a kind of artifact by its JSON Schema.\nAnother schema for the same kind is a new version of it.";
    vec![
        Operation::new("kind add", add_description, Effects::ADDS.idempotent(), add)
            .with(|command| command.example("event --schema @event.json --index date")),
        Operation::new("kind list", "List the kinds, with their fields", Effects::READS, list)
            .with(|command| command.with_view(View::ForPeople(views::kinds))),
        Operation::new("kind show", "Show a kind, with its schema", Effects::READS, show)
            .with(|command| command.complete("kind", runtimes.bind_completer(kind_names))),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["name"]))]
struct Add {
    /// The kind's name, such as event
    name: String,
    /// The JSON Schema of its data
    #[schemars(extend("x-value-name" = "JSON|@FILE"))]
    schema: Object,
    /// Whose kind it is, where two share a name
    plugin: Option<String>,
    /// Fields to index, for fast filters and sorting
    #[serde(default)]
    index: Vec<String>,
    /// What it is for
    description: Option<String>,
    /// A sign to show beside it
    symbol: Option<String>,
}

fn add(store: &Store, args: Add, context: &Context) -> Result<Value, Failure> {
    let mut new =
        args.index.into_iter().fold(NewKind::new(&args.name, args.schema.into()), NewKind::index);
    new = args.plugin.as_deref().into_iter().fold(new, NewKind::plugin);
    new = args.description.into_iter().fold(new, NewKind::description);
    let registered = store.add_kind(args.symbol.into_iter().fold(new, NewKind::symbol))?;
    if registered.kind.schema.shape().field_names().is_empty() {
        context.warn("the schema has no `properties`, so the kind declares no fields");
    }
    Ok(in_brief(&registered, &registered.kind))
}

fn list(store: &Store, part: Part, context: &Context) -> Result<Value, Failure> {
    Ok(pages::page(store.kinds(&part.paging(context))?.map(|kind| in_brief(&kind, &kind)), context))
}

/// With a line of fields in place of the schema.
fn in_brief(shown: &impl Serialize, kind: &Kind) -> Value {
    let mut shown = json!(shown);
    shown.as_object_mut().and_then(|fields| fields.shift_remove("schema"));
    shown["fields"] = kind.schema.shape().signature().into();
    shown
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["kind"]))]
struct Show {
    /// Its name, or plugin/name
    kind: String,
}

fn show(store: &Store, args: Show, _: &Context) -> Result<Kind, Failure> {
    Ok(store.kind(&args.kind)?)
}

pub(super) fn kind_names(at: &Completing, runtime: &Runtime) -> Vec<Candidate> {
    look_up(runtime, at.context, |store| store.kind_names())
        .unwrap_or_default()
        .iter()
        .map(|name| name.as_str().into())
        .collect()
}
