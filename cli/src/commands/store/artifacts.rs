//! Commands on one artifact.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Command, Context, Effects, Nested, Object, Problem, View};
use tooljig_mcp_server::{PAGE_BYTES, is_served};
use tooljig_registry_store::{Error, Excerpt, Kind, LinkQuery, Store, Update as Change, Window};
use tooljig_runtime::Runtime;
use tooljig_schema_core::Input;

use super::{
    failure::{Failure, how_to_unset},
    kinds::kind_names,
    operation::{Operation, look_up},
    pages, views,
};
use crate::runtimes::Runtimes;

pub(super) fn operations(runtimes: &Runtimes) -> Vec<Operation> {
    let fields_of_kind = Nested::new(
        "data",
        runtimes.bind_async(|args, runtime, context| async move {
            fields(&args, "kind", &runtime, &context, |store, name| store.kind(name))
        }),
    );
    let fields_of_artifact = Nested::new(
        "data",
        runtimes.bind_async(|args, runtime, context| async move {
            fields(&args, "ref", &runtime, &context, |store, slug| store.kind_of(slug))
        }),
    );
    let create_description = "Store a new artifact.\nThe kind `note` (title, body) is built in.";
    let update_description = "Change an artifact, as a new version with a new slug.\nObjects merge at every depth. Tags and links follow.";
    vec![
        Operation::new("create", create_description, Effects::ADDS, create).with(|command| {
            let command =
                command.nest(fields_of_kind).complete("kind", runtimes.bind_completer(kind_names));
            command.example("note --title Hello --body 'First note'").example("note --help")
        }),
        Operation::new("get", "Show an artifact, with its tags and links", Effects::READS, get),
        Operation::new("read", "Read part of a long text", Effects::READS, read).with(|command| {
            command.with_view(View::Content(|excerpt| {
                excerpt["text"].as_str().unwrap_or_default().to_owned()
            }))
        }),
        Operation::new("update", update_description, Effects::DESTROYS, update).with(|command| {
            command.nest(fields_of_artifact.partial()).example("E1 place.room=2 --unset priority")
        }),
        Operation::new(
            "diff",
            "Show the fields in which two versions differ",
            Effects::READS,
            diff,
        )
        .with(|command| command.with_view(View::ForPeople(views::changes))),
        Operation::new(
            "restore",
            "Make an old version's data current again, as a new version",
            Effects::ADDS,
            restore,
        ),
        Operation::new(
            "delete",
            "Remove an artifact for good: all its versions, links and tags",
            Effects::DESTROYS.idempotent(),
            delete,
        ),
    ]
}

/// The command whose arguments are a kind's fields, once the argument `key` says which kind.
fn fields(
    args: &Object,
    key: &str,
    runtime: &Runtime,
    context: &Context,
    find: fn(&Store, &str) -> Result<Kind, Error>,
) -> Result<Option<Command>, Problem> {
    let Some(name) = args.get(key).and_then(Value::as_str) else { return Ok(None) };
    let kind = look_up(runtime, context, |store| find(store, name))?;
    Ok(Some(Command::new(name, kind.description.unwrap_or_default(), kind.schema)))
}

/// Refuses names that the kind does not declare, as its command line does, with all other faults.
fn checked(kind: &Kind, data: Object, is_whole: bool) -> Result<Value, Error> {
    let mut data = Input::loose(data.into());
    data.fold_names(&kind.schema.shape());
    let named = data.clone().into_json();
    let mut faults = kind.schema.shape().undeclared_in(&named);
    if is_whole && !faults.is_empty() {
        faults.add_new(kind.schema.accept(data).err().unwrap_or_default());
    }
    faults.into_result(named).map_err(|faults| kind.refuse(faults))
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["kind"]))]
struct Create {
    /// Its kind
    kind: String,
    /// Its fields
    #[serde(default)]
    #[schemars(extend("x-hidden" = true, "x-value-name" = "FIELDS"))]
    data: Object,
}

fn create(store: &Store, args: Create, context: &Context) -> Result<Value, Failure> {
    let data = checked(&store.kind(&args.kind)?, args.data, true)?;
    Ok(pages::single(json!(store.create(&args.kind, data)?), context))
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["ref"]))]
pub(super) struct Get {
    /// A slug such as E42, or an id
    pub(super) r#ref: String,
    /// Show its current version
    #[serde(default)]
    pub(super) latest: bool,
    /// Show only these fields
    #[serde(default)]
    pub(super) fields: Vec<String>,
}

pub(super) fn get(store: &Store, args: Get, context: &Context) -> Result<Value, Failure> {
    let mut artifact =
        if args.latest { store.latest(&args.r#ref) } else { store.get(&args.r#ref) }?;
    if !args.fields.is_empty() {
        store.keep_fields(std::slice::from_mut(&mut artifact), &args.fields)?;
    }
    let links = store.links(&artifact.slug, &LinkQuery::default())?;
    let mut shown = json!(artifact);
    shown["links"] = json!(links.items);
    if let Some(cursor) = links.next {
        shown["links_next"] = cursor.into();
    }
    Ok(pages::single(shown, context))
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["ref", "field"]))]
struct Read {
    /// A slug or an id
    r#ref: String,
    /// The field, such as body
    field: String,
    /// The character to start at
    #[serde(default)]
    offset: usize,
    /// How many characters at most
    #[schemars(range(min = 1))]
    limit: Option<usize>,
    /// Only the lines that contain this text
    grep: Option<String>,
}

fn read(store: &Store, args: Read, context: &Context) -> Result<Excerpt, Failure> {
    let limit = args.limit.or(is_served(context).then_some(PAGE_BYTES));
    let window = limit.into_iter().fold(Window::from_offset(args.offset), Window::limit);
    Ok(store.excerpt(
        &args.r#ref,
        &args.field,
        &args.grep.into_iter().fold(window, Window::grep),
    )?)
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["ref"]))]
struct Update {
    /// The slug or id of its current version
    r#ref: String,
    /// The fields to change; to remove one, name it in unset
    #[serde(default)]
    #[schemars(extend("x-hidden" = true, "x-value-name" = "FIELDS"))]
    data: Object,
    /// Fields to remove
    #[serde(default)]
    unset: Vec<String>,
    /// Overwrite this version instead
    #[serde(default)]
    in_place: bool,
    /// Change the current version even if an older one is named
    #[serde(default)]
    latest: bool,
}

fn update(store: &Store, args: Update, context: &Context) -> Result<Value, Failure> {
    let change = Change::merge(checked(&store.kind_of(&args.r#ref)?, args.data, false)?);
    let change = args.unset.into_iter().fold(change, Change::unset);
    let change = if args.in_place { change.in_place() } else { change };
    let change = if args.latest { change.on_latest() } else { change };
    let nulls = change.nulls();
    let updated = store.update(&args.r#ref, change)?;
    let (ignored, mut shown) = (updated.still_set(&nulls), json!(updated));
    if is_served(context) && !ignored.is_empty() {
        shown["note"] =
            format!("null leaves a field as it is; {}", how_to_unset(&ignored, context)).into();
    }
    Ok(pages::single(shown, context))
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["from", "to"]))]
struct Diff {
    /// The older slug or id
    from: String,
    /// The newer one
    to: String,
    /// The `next` of an answer that was cut short
    #[schemars(extend("x-value-name" = "CURSOR"))]
    after: Option<String>,
}

fn diff(store: &Store, args: Diff, context: &Context) -> Result<Value, Failure> {
    let changes =
        pages::paging(usize::MAX, args.after, context).of(store.diff(&args.from, &args.to)?)?;
    let mut page = pages::page(changes, context);
    let mut shown = json!({"changes": page["items"].take()});
    if !page["next"].is_null() {
        shown["next"] = page["next"].take();
    }
    Ok(shown)
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["ref"]))]
struct One {
    /// A slug or an id
    r#ref: String,
}

fn restore(store: &Store, args: One, context: &Context) -> Result<Value, Failure> {
    Ok(pages::single(json!(store.restore(&args.r#ref)?), context))
}

fn delete(store: &Store, args: One, _: &Context) -> Result<Value, Failure> {
    Ok(json!({"deleted": store.delete(&args.r#ref)?}))
}
