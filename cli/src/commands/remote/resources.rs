//! `resource list`, `read` and `watch`.

use std::sync::Arc;

use iri_string::{
    spec::UriSpec,
    template::{UriTemplateStr, simple_context::SimpleContext},
};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::mpsc;
use tooljig_argparse::{Code, Command, Context, Nested, Object, Problem, View};
use tooljig_mcp_client::Host;
use tooljig_runtime::{Remote, Runtime, remote::ResultExt};
use tooljig_schema_core::{Schema, text};

use super::{
    content,
    naming::{ItemKind, Server, completing_servers},
};
use crate::{
    output::table::{self, cell},
    runtimes::Runtimes,
    terminal_host::{self, TerminalHost},
};

const RESOURCE: ItemKind = ItemKind { key: "uri", noun: "a resource's URI", list: "resource list" };

pub(super) fn commands(runtimes: &Runtimes) -> [Command; 3] {
    let view = |rows: &Value, context: &Context| {
        let cells = |row: &Value| {
            [
                cell(&row["uri"]) + &cell(&row["uriTemplate"]),
                cell(&row["name"]),
                cell(&row["description"]),
            ]
        };
        table::of(rows, ["URI", "NAME", "DESCRIPTION"], cells, context)
    };
    let variables = || Nested::new("variables", runtimes.bind_async(template_command));
    [
        Command::typed_async(
            "resource list",
            "List a server's resources and their templates",
            runtimes.bind_async(list),
        )
        .with_view(View::ForPeople(view)),
        Command::typed_async(
            "resource read",
            "Print a resource.\nA template's variables are flags.",
            runtimes.bind_async(read),
        )
        .nest(variables())
        .example("docs 'docs://pages/{id}' --id 7"),
        Command::typed_async(
            "resource watch",
            "Print a JSON line whenever a resource changes",
            runtimes.bind_async(watch),
        )
        .nest(variables()),
    ]
    .map(|command| completing_servers(command, runtimes))
}

async fn list(server: Server, runtime: Runtime, _: Context) -> Result<Vec<Value>, Problem> {
    let remote = server.connect(&runtime).await?;
    let resources = remote.connection.resources().await.or_problem(&remote)?;
    Ok([resources, remote.connection.resource_templates().await.or_problem(&remote)?].concat())
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Resource {
    #[serde(flatten)]
    server: Server,
    /// The resource's URI, or a template of one
    #[schemars(extend("x-shown-required" = true))]
    uri: Option<String>,
    #[schemars(extend("x-hidden" = true, "x-value-name" = "VARIABLES"))]
    variables: Object,
}

impl Resource {
    async fn find(&self, runtime: &Runtime) -> Result<(Remote, String), Problem> {
        let (remote, uri) =
            self.server.connect_for(&RESOURCE, self.uri.as_deref(), runtime).await?;
        let Ok(template) = UriTemplateStr::new(&uri) else { return Ok((remote, uri)) };
        if template.variables().next().is_none() {
            return Ok((remote, uri));
        }
        let mut values = SimpleContext::new();
        for (name, value) in &self.variables {
            values.insert(name, text::word(value).into_owned());
        }
        let expanded = template.expand::<UriSpec, _>(&values);
        let expanded = expanded.map_err(|error| {
            Problem::new(Code::InvalidInput, "cannot fill in the template").because(error)
        })?;
        Ok((remote, expanded.to_string()))
    }
}

/// The command whose flags are a template's variables. Those of a query may be left out.
async fn template_command(
    args: Object,
    runtime: Runtime,
    _: Context,
) -> Result<Option<Command>, Problem> {
    let Some((remote, uri)) = Server::connect_within(&args, &RESOURCE, &runtime).await? else {
        return Ok(None);
    };
    let names = |text: &str| {
        UriTemplateStr::new(text).map(|template| {
            template.variables().map(|name| name.as_str().to_owned()).collect::<Vec<_>>()
        })
    };
    let properties: Object = names(&uri)
        .unwrap_or_default()
        .into_iter()
        .map(|name| (name, json!({"type": "string"})))
        .collect();
    let required =
        names(uri.split("{?").next().and_then(|path| path.split("{&").next()).unwrap_or_default())
            .unwrap_or_default();
    let schema = json!({"type": "object", "properties": properties, "required": required, "additionalProperties": false});
    Ok(Some(Command::new(&uri, "", Schema::remote(schema)).under(remote.target.word())))
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["server", "uri"]))]
struct Read {
    #[serde(flatten)]
    resource: Resource,
    /// Print the protocol's result
    raw: bool,
    /// The answer to the server's next question: an object, `decline` or `cancel`
    #[schemars(extend("x-split" = false, "x-value-name" = "JSON"))]
    answer: Vec<String>,
}

async fn read(args: Read, runtime: Runtime, context: Context) -> Result<(), Problem> {
    let (remote, uri) = args.resource.find(&runtime).await?;
    let connection =
        remote.connection.clone().with_host(Arc::new(TerminalHost::new(&args.answer, &context)?));
    let contents = connection.resource(&uri).await.or_problem(&remote)?;
    if args.raw {
        content::print_data(contents.as_json(), &context)
    } else {
        content::print(&contents, &runtime, &context)
    }
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["server", "uri"]))]
struct Watch {
    #[serde(flatten)]
    resource: Resource,
    /// End after this many changes
    #[schemars(range(min = 1))]
    count: Option<u64>,
}

struct Changes(mpsc::UnboundedSender<Value>);

impl Host for Changes {
    fn notify(&self, method: &str, params: &Value) {
        if method == "notifications/resources/updated" {
            let _ = self.0.send(terminal_host::as_event("updated", params));
        }
    }
}

async fn watch(args: Watch, runtime: Runtime, context: Context) -> Result<(), Problem> {
    let (remote, uri) = args.resource.find(&runtime).await?;
    let (changes, mut changed) = mpsc::unbounded_channel();
    let connection = remote.connection.clone().with_host(Arc::new(Changes(changes)));
    let print = async {
        let mut stdout = context.stdout();
        for _ in 0..args.count.unwrap_or(u64::MAX) {
            let Some(change) = changed.recv().await else { break };
            // A reader that has gone ends the watch.
            if std::io::Write::write_all(&mut stdout, format!("{change}\n").as_bytes()).is_err() {
                break;
            }
        }
    };
    tokio::select! {
        biased;
        () = print => Ok(()),
        ended = connection.listen(vec![uri]) => ended.or_problem(&remote).map_err(|problem| match problem.code {
            Code::NoConnection => problem.with_hint("watch it again, then read it: changes in between are not reported"),
            _ => problem,
        }),
    }
}
