//! `tools` and `stats`: what servers offer, and what reading it costs.

use std::{cmp::Reverse, sync::Arc};

use futures::{StreamExt, stream};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Command, Context, Problem, View};
use tooljig_mcp_client::{Catalog, Tool};
use tooljig_runtime::{
    Remote, Runtime, Target,
    remote::{AT_ONCE, ResultExt},
};
use tooljig_schema_core::text;

use super::naming::{Server, completing_servers};
use crate::{
    output::table::{self, cell},
    runtimes::Runtimes,
};

/// A rule of thumb for JSON with English text.
const BYTES_PER_TOKEN: usize = 4;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["server"]))]
struct Servers {
    /// A configured name, an open session, a URL, or `self`; by default, all that are configured
    server: Option<String>,
    /// Start this server for the one command, in place of SERVER
    #[schemars(extend("x-value-name" = "COMMAND"))]
    stdio: Option<String>,
    /// Seconds to wait for an answer [default: 60]
    #[schemars(extend("exclusiveMinimum" = 0, "x-value-name" = "SECONDS"))]
    timeout: Option<f64>,
    /// Ask the servers, whatever is cached
    refresh: bool,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["server"]))]
struct List {
    #[serde(flatten)]
    servers: Servers,
    /// Give each tool's whole definition
    full: bool,
}

pub(super) fn list(runtimes: &Runtimes) -> Command {
    let list = |args: List, runtime: Runtime, context: Context| async move {
        let catalogs = args.servers.catalogs(&runtime, &context).await?;
        Ok(catalogs
            .iter()
            .flat_map(|(server, catalog)| rows(server, catalog, args.full))
            .collect::<Vec<_>>())
    };
    let view = |tools: &Value, context: &Context| match tools[0].get("inputSchema") {
        Some(_) => crate::output::yaml(tools),
        None => table::of(
            tools,
            ["SERVER", "TOOL", "DESCRIPTION"],
            |tool| ["server", "name", "description"].map(|key| cell(&tool[key])),
            context,
        ),
    };
    completing_servers(
        Command::typed_async(
            "tools",
            "List the tools of one server or of all",
            runtimes.bind_async(list),
        ),
        runtimes,
    )
    .with_view(View::ForPeople(view))
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["server"]))]
struct Stats {
    #[serde(flatten)]
    servers: Servers,
    /// Give a row for each tool, the dearest first
    by_tool: bool,
}

pub(super) fn stats(runtimes: &Runtimes) -> Command {
    let stats = |args: Stats, runtime: Runtime, context: Context| async move {
        let catalogs = args.servers.catalogs(&runtime, &context).await?;
        Ok(match args.by_tool {
            true => costs_of_tools(&catalogs),
            false => catalogs.iter().map(|(server, catalog)| cost(server, catalog)).collect(),
        })
    };
    let view = |rows: &Value, context: &Context| {
        if rows[0].get("name").is_some() {
            let cells =
                |row: &Value| ["server", "name", "bytes", "tokens"].map(|key| cell(&row[key]));
            return table::of(rows, ["SERVER", "TOOL", "BYTES", "TOKENS"], cells, context);
        }
        let cells = |row: &Value| {
            ["server", "tools", "bytes", "tokens", "list_tokens"].map(|key| cell(&row[key]))
        };
        table::of(rows, ["SERVER", "TOOLS", "BYTES", "TOKENS", "TOKENS AS A LIST"], cells, context)
    };
    let description = "Estimate what each server's tools cost a model in tokens.\n\
                       `tokens` is for all definitions and instructions, and `list_tokens` for what `tools` prints, at four bytes a token.";
    completing_servers(
        Command::typed_async("stats", description, runtimes.bind_async(stats)),
        runtimes,
    )
    .with_view(View::ForPeople(view))
}

fn cost(server: &str, catalog: &Catalog) -> Value {
    let tools = catalog.tools();
    let bytes = tools.iter().map(size).sum::<usize>() + catalog.instructions().map_or(0, str::len);
    let listed = Value::from(rows(server, catalog, false)).to_string().len();
    json!({"server": server, "tools": tools.len(), "bytes": bytes, "tokens": tokens(bytes), "list_tokens": tokens(listed)})
}

fn costs_of_tools(catalogs: &[(String, Arc<Catalog>)]) -> Vec<Value> {
    let row = |server: &str, tool: &Tool| {
        let bytes = size(tool);
        json!({"server": server, "name": tool.name(), "bytes": bytes, "tokens": tokens(bytes)})
    };
    let mut rows: Vec<_> = catalogs
        .iter()
        .flat_map(|(server, catalog)| catalog.tools().iter().map(|tool| row(server, tool)))
        .collect();
    rows.sort_by_key(|row| Reverse(row["bytes"].as_u64()));
    rows
}

fn size(tool: &Tool) -> usize {
    tool.as_json().to_string().len()
}

fn tokens(bytes: usize) -> usize {
    bytes.div_ceil(BYTES_PER_TOKEN)
}

impl Servers {
    fn named(&self) -> Server {
        Server { server: self.server.clone(), stdio: self.stdio.clone(), timeout: self.timeout }
    }

    async fn catalogs(
        &self,
        runtime: &Runtime,
        context: &Context,
    ) -> Result<Vec<(String, Arc<Catalog>)>, Problem> {
        match self.named() {
            Server { server: None, stdio: None, .. } => self.all_catalogs(runtime, context).await,
            named => Ok(vec![self.catalog(&named.connect(runtime).await?).await?]),
        }
    }

    /// A server that fails is a warning, unless all do.
    async fn all_catalogs(
        &self,
        runtime: &Runtime,
        context: &Context,
    ) -> Result<Vec<(String, Arc<Catalog>)>, Problem> {
        let config = runtime.config()?;
        runtime.warn_of_untrusted(&config, None);
        let targets = config.names().map(|name| Target::in_config(&config, name));
        let targets: Vec<_> = targets
            .filter(|target| !target.as_ref().is_ok_and(|target| target.entry.disabled))
            .collect();
        let list_and_leave = |target: Result<Target, Problem>| async move {
            let remote = self.named().limit(runtime.connect_briefly(target?).await?);
            let listed = self.catalog(&remote).await;
            remote.connection.close().await;
            listed
        };
        let outcomes: Vec<_> =
            stream::iter(targets).map(list_and_leave).buffered(AT_ONCE).collect().await;
        let (listed, mut failed): (Vec<_>, Vec<_>) = outcomes.into_iter().partition(Result::is_ok);
        let last = failed.pop_if(|_| listed.is_empty());
        failed.into_iter().filter_map(Result::err).for_each(|problem| context.warn(problem));
        listed.into_iter().chain(last).collect()
    }

    async fn catalog(&self, remote: &Remote) -> Result<(String, Arc<Catalog>), Problem> {
        let catalog = if self.refresh {
            remote.connection.refresh().await
        } else {
            remote.connection.catalog().await
        };
        Ok((remote.target.name.clone(), catalog.or_problem(remote)?))
    }
}

fn rows(server: &str, catalog: &Catalog, full: bool) -> Vec<Value> {
    let row = |tool: &Tool| {
        let mut row = json!({"server": null, "name": tool.name(), "description": text::first_sentence(tool.description())});
        if full {
            tooljig_schema_core::merge(&mut row, tool.as_json().clone());
        }
        row["server"] = server.into();
        row
    };
    catalog.tools().iter().map(row).collect()
}
