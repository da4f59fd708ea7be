//! The three tools that stand for all others.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};
use tooljig_argparse::{Code, Command, Context, Effects, Object, Problem};
use tooljig_mcp_server::Tool;
use tooljig_runtime::{
    catalog::{ServerCatalog, Upstream},
    hints,
    search::DEFAULT_LIMIT,
};
use tooljig_schema_core::text;

use crate::{definition, log::Event, view::CallerView};

/// The room for the servers' names in a tool's description, and for their purposes in the
/// instructions.
const NAMES_BYTES: usize = 600;
const PURPOSES_BYTES: usize = 800;

const SEARCH: &str = "search_tools";
const DESCRIBE: &str = "describe_tool";
pub(crate) const CALL: &str = "call_tool";
pub(crate) const NAMES: [&str; 3] = [SEARCH, DESCRIBE, CALL];

const MOST_HITS: usize = 25;

#[derive(Deserialize, JsonSchema)]
struct Search {
    /// What you want done, or a glob such as github/*
    query: String,
    /// Default 5, at most 25
    limit: Option<i64>,
}

#[derive(Deserialize, JsonSchema)]
struct Describe {
    server: String,
    tool: String,
}

#[derive(Deserialize, JsonSchema)]
struct Call {
    server: String,
    tool: String,
    /// The tool's own arguments
    #[serde(default)]
    arguments: Option<Object>,
}

pub(crate) fn guide(view: &CallerView) -> String {
    let purpose = |upstream: &Arc<Upstream>| {
        let description = upstream.target.as_ref().ok()?.entry.description.as_deref()?;
        Some(format!("\n- {}: {}", upstream.name, text::first_sentence(description)))
    };
    let purposes = within(PURPOSES_BYTES, view.offered().filter_map(purpose)).concat();
    format!(
        "Other servers' tools are not listed. Before you say that you cannot do something, look for \
         one with search_tools, and run it with call_tool.{purposes}"
    )
}

pub(crate) fn tools(view: &Arc<CallerView>) -> [Tool; 3] {
    let mut names = within(NAMES_BYTES, view.offered().map(|it| format!("{}, ", it.name)));
    let rest = view.offered().count() - names.len();
    names.extend((rest > 0).then(|| format!("and {rest} more")));
    let names = Some(names.concat()).filter(|names| !names.is_empty());
    let finding = format!(
        "Find tools by what they do. Each hit has a usage for call_tool, where ? marks an optional \
         parameter and one without a type is text. Servers: {}.",
        names.as_deref().map_or("none", |names| names.trim_end_matches(", "))
    );
    let describing = "Get a tool's full description and schema, when its usage is not enough.";
    let calling = "Run a tool that search_tools has found.";
    let effects = if view.grant().read_only { Effects::READS } else { Effects::DESTROYS };
    [
        tool(view, SEARCH, &finding, Effects::READS.closed_world(), search),
        tool(view, DESCRIBE, describing, Effects::READS.closed_world(), describe),
        tool(view, CALL, calling, effects, call).verbatim(),
    ]
}

fn tool<Args, F>(
    view: &Arc<CallerView>,
    name: &str,
    description: &str,
    effects: Effects,
    work: fn(Arc<CallerView>, Args, Context) -> F,
) -> Tool
where
    Args: DeserializeOwned + JsonSchema + 'static,
    F: Future<Output = Result<Value, Problem>> + Send + 'static,
{
    let view = view.clone();
    let handler = move |args, context| work(view.clone(), args, context);
    Tool::new(Command::typed_async(name, description, handler).with_effects(effects))
}

/// The first of `parts` that fit in `bytes`.
fn within(mut bytes: usize, parts: impl Iterator<Item = String>) -> Vec<String> {
    parts
        .take_while(|part| bytes.checked_sub(part.len()).map(|left| bytes = left).is_some())
        .collect()
}

async fn search(view: Arc<CallerView>, args: Search, context: Context) -> Result<Value, Problem> {
    let mut record = view.log.begin(Event::Search, &context);
    let limit = args.limit.and_then(|limit| usize::try_from(limit).ok()).filter(|limit| *limit > 0);
    let found = view
        .catalog
        .search(&args.query, limit.unwrap_or(DEFAULT_LIMIT).min(MOST_HITS), view.grant())
        .await;
    record.entry.query = Some(text::shorten(&args.query, 200).into_owned());
    record.entry.hits = Some(found.hits.len());
    record.end(None);

    let mut notes = found.notes();
    // The first notes are those of the servers that were offline.
    for (note, problem) in notes.iter_mut().zip(found.offline) {
        if problem.code == Code::SignInNeeded {
            *note = format!("{note}; {}", hints::for_the_user(problem).hint.unwrap_or_default());
        }
    }
    if found.hits.is_empty() {
        notes.push("no tool fits; try other words, or SERVER/* for a server's tools".to_owned());
    }
    let mut hits = Vec::new();
    for hit in &found.hits {
        hits.push(view.catalog.server(&hit.server, view.grant())?.concealed(json!(hit)).await);
    }
    let mut answer = json!({"tools": hits});
    if !notes.is_empty() {
        answer["notes"] = notes.into();
    }
    Ok(answer)
}

async fn describe(
    view: Arc<CallerView>,
    args: Describe,
    context: Context,
) -> Result<Value, Problem> {
    let mut record = view.log.begin(Event::Describe, &context);
    let described = async {
        let upstream = view.catalog.server(&args.server, view.grant())?;
        record.entry.server = Some(upstream.name.clone());
        record.entry.tool = Some(text::shorten(&args.tool, 100).into_owned());
        let listed = ServerCatalog::tool(upstream, &args.tool, view.grant()).await?;
        record.entry.tool = Some(listed.name().to_owned());
        let (tool, mut definition) = (listed.tool(), json!({"server": upstream.name}));
        tooljig_schema_core::merge(
            &mut definition,
            definition::served(&listed).definition(&context),
        );
        // A host's limits are for what it lists, and this is only read.
        (definition["name"], definition["description"]) =
            (tool.name().into(), tool.description().into());
        if let Some(schema) = tool.as_json().get("outputSchema") {
            definition["outputSchema"] = schema.clone();
        }
        definition.as_object_mut().and_then(|fields| fields.shift_remove("icons"));
        Ok::<_, Problem>(upstream.concealed(definition).await)
    };
    let described = described.await;
    record.end(described.as_ref().err().map(|problem| problem.code));
    described
}

async fn call(view: Arc<CallerView>, args: Call, context: Context) -> Result<Value, Problem> {
    view.call((&args.server, &args.tool), args.arguments.unwrap_or_default(), None, &context).await
}

/// The server and the tool that the arguments of `call_tool` name. The tool's own are left.
pub(crate) fn unwrap(arguments: &mut Object) -> Option<(String, String)> {
    let name = |key| Some(arguments.get(key)?.as_str()?.to_owned());
    let meant = name("server").zip(name("tool"))?;
    *arguments = arguments.get("arguments").and_then(Value::as_object).cloned().unwrap_or_default();
    Some(meant)
}
