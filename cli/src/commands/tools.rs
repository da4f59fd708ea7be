//! `tools` and `schema`: what servers offer.

use futures::{StreamExt, stream};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Candidate, Command, Completing, Context, Problem, View};
use tooljig_mcp_client::Tool;
use tooljig_schema_core::text;

use super::servers::server_names;
use crate::{
    catalog,
    config::Config,
    output::table::{self, cell},
    session::Session,
    target::{Target, ToolWords, both_server_and_stdio},
};

/// How many servers are started at a time.
const AT_ONCE: usize = 8;

/// The arguments that name a tool.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["server", "tool"]))]
pub(super) struct Named {
    /// A configured name, a URL, or `self`; NAME/TOOL names the tool too
    #[schemars(extend("x-shown-required" = true))]
    server: Option<String>,
    /// The tool's name
    #[schemars(extend("x-shown-required" = true))]
    tool: Option<String>,
    /// Start this server for the one command, in place of SERVER
    #[schemars(extend("x-value-name" = "COMMAND"))]
    stdio: Option<String>,
}

impl Named {
    pub(super) fn words(&self) -> ToolWords<'_> {
        ToolWords {
            stdio: self.stdio.as_deref(),
            server: self.server.as_deref(),
            tool: self.tool.as_deref(),
        }
    }
}

pub(super) fn completing_tools(command: Command) -> Command {
    let tools_of = |server: &str, prefix: &str, context: &Context| {
        let tools =
            Target::named(server, context).map(|target| catalog::remembered(&target, context));
        let candidate =
            |tool: &Tool| Candidate::new(format!("{prefix}{}", tool.name()), tool.description());
        tools.unwrap_or_default().iter().map(candidate).collect()
    };
    command
        .complete("server", move |at: &Completing| match at.partial.split_once('/') {
            Some((server, _)) => tools_of(server, &format!("{server}/"), at.context),
            None => server_names(at),
        })
        .complete("tool", move |at: &Completing| {
            tools_of(ToolWords::within(at.args).server.unwrap_or_default(), "", at.context)
        })
}

pub(super) fn schema() -> Command {
    let show = |named: Named, context: Context| async move {
        let (target, name) = named.words().require("schema", &context)?;
        Ok(catalog::fetch_tool(&target, name, &context).await?.as_json().clone())
    };
    completing_tools(Command::typed_async("schema", "Show a tool's definition", show))
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["server"]))]
struct List {
    /// A configured name, a URL, or `self`; by default, all that are configured
    server: Option<String>,
    /// Start this server for the one command, in place of SERVER
    #[schemars(extend("x-value-name" = "COMMAND"))]
    stdio: Option<String>,
    /// Give each tool's whole definition
    full: bool,
}

pub(super) fn list() -> Command {
    let view = |tools: &Value, context: &Context| match tools[0].get("inputSchema") {
        Some(_) => crate::output::yaml(tools),
        None => table::of(
            tools,
            ["SERVER", "TOOL", "DESCRIPTION"],
            |tool| ["server", "name", "description"].map(|key| cell(&tool[key])),
            context,
        ),
    };
    Command::typed_async("tools", "List the tools of one server or of all", list_tools)
        .complete("server", server_names)
        .with_view(View::ForPeople(view))
}

async fn list_tools(args: List, context: Context) -> Result<Vec<Value>, Problem> {
    let target = match (&args.server, &args.stdio) {
        (Some(_), Some(_)) => return Err(both_server_and_stdio()),
        (Some(name), _) => Target::named(name, &context)?,
        (_, Some(line)) => Target::command_line(line)?,
        (None, None) => return list_all(args.full, &context).await,
    };
    rows(&target, args.full, &context).await
}

/// A server that fails is a warning, unless all do.
async fn list_all(full: bool, context: &Context) -> Result<Vec<Value>, Problem> {
    let config = Config::load(context)?;
    let targets = config.names().map(|name| config.target(name));
    let targets: Vec<_> = targets
        .filter(|target| !target.as_ref().is_ok_and(|target| target.entry.disabled))
        .collect();
    let list_and_leave = |target: Result<Target, Problem>| {
        let session = Session::default();
        let context = context.clone().with(session.clone());
        async move {
            let listed = rows(&target?, full, &context).await;
            session.close().await;
            listed
        }
    };
    let outcomes: Vec<_> =
        stream::iter(targets).map(list_and_leave).buffered(AT_ONCE).collect().await;
    let (listed, mut failed): (Vec<_>, Vec<_>) = outcomes.into_iter().partition(Result::is_ok);
    let last = failed.pop_if(|_| listed.is_empty());
    failed.into_iter().filter_map(Result::err).for_each(|problem| context.warn(problem));
    last.unwrap_or_else(|| Ok(listed.into_iter().flatten().flatten().collect()))
}

async fn rows(target: &Target, full: bool, context: &Context) -> Result<Vec<Value>, Problem> {
    let row = |tool: &Tool| {
        let mut row = json!({"server": null, "name": tool.name(), "description": text::first_sentence(tool.description())});
        if full {
            tooljig_schema_core::merge(&mut row, tool.as_json().clone());
        }
        row["server"] = target.name.as_str().into();
        row
    };
    Ok(catalog::fetch(target, context).await?.iter().map(row).collect())
}
