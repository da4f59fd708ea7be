//! `prompt list` and `get`.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Code, Command, Context, Nested, Object, Problem, View};
use tooljig_runtime::{Remote, Runtime, remote::ResultExt};
use tooljig_schema_core::{Schema, names, text};

use super::naming::{ItemKind, Server, completing_servers};
use crate::{
    output::table::{self, cell},
    runtimes::Runtimes,
    terminal_host::TerminalHost,
};

const PROMPT: ItemKind = ItemKind { key: "prompt", noun: "a prompt", list: "prompt list" };

pub(super) fn commands(runtimes: &Runtimes) -> [Command; 2] {
    let table = |prompts: &Value, context: &Context| {
        let cells = |prompt: &Value| {
            [
                cell(&prompt["name"]),
                schema(prompt).shape().signature(),
                cell(&prompt["description"]),
            ]
        };
        table::of(prompts, ["NAME", "ARGUMENTS", "DESCRIPTION"], cells, context)
    };
    [
        Command::typed_async("prompt list", "List a server's prompts", runtimes.bind_async(list))
            .with_view(View::ForPeople(table)),
        Command::typed_async(
            "prompt get",
            "Fill in a prompt, with flags from its arguments",
            runtimes.bind_async(get),
        )
        .nest(Nested::new("arguments", runtimes.bind_async(prompt_command)))
        .with_view(View::ForPeople(conversation)),
    ]
    .map(|command| completing_servers(command, runtimes))
}

async fn list(server: Server, runtime: Runtime, _: Context) -> Result<Vec<Value>, Problem> {
    let remote = server.connect(&runtime).await?;
    remote.connection.prompts().await.or_problem(&remote)
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["server", "prompt"]))]
struct Get {
    #[serde(flatten)]
    server: Server,
    /// The prompt's name
    #[schemars(extend("x-shown-required" = true))]
    prompt: Option<String>,
    #[schemars(extend("x-hidden" = true, "x-value-name" = "ARGS"))]
    arguments: Object,
    /// The answer to the server's next question: an object, `decline` or `cancel`
    #[schemars(extend("x-split" = false, "x-value-name" = "JSON"))]
    answer: Vec<String>,
}

async fn get(args: Get, runtime: Runtime, context: Context) -> Result<Value, Problem> {
    let (remote, name) = args.server.connect_for(&PROMPT, args.prompt.as_deref(), &runtime).await?;
    let prompt = find(&remote, &name).await?;
    let connection =
        remote.connection.clone().with_host(Arc::new(TerminalHost::new(&args.answer, &context)?));
    connection
        .prompt(prompt["name"].as_str().unwrap_or(&name), args.arguments.into())
        .await
        .or_problem(&remote)
}

async fn prompt_command(
    args: Object,
    runtime: Runtime,
    context: Context,
) -> Result<Option<Command>, Problem> {
    // Prompts are not cached, and completion starts no server.
    let found = Server::connect_within(&args, &PROMPT, &runtime)
        .await?
        .filter(|_| !context.is_completing());
    let Some((remote, name)) = found else { return Ok(None) };
    let prompt = find(&remote, &name).await?;
    Ok(Some(
        Command::new(&name, prompt["description"].as_str().unwrap_or_default(), schema(&prompt))
            .under(remote.target.word()),
    ))
}

async fn find(remote: &Remote, name: &str) -> Result<Value, Problem> {
    let prompts = remote.connection.prompts().await.or_problem(remote)?;
    let known = || prompts.iter().filter_map(|prompt| prompt["name"].as_str());
    let found = names::find(name, known())
        .and_then(|exact| prompts.iter().find(|prompt| prompt["name"] == exact));
    found.cloned().ok_or_else(|| {
        Problem::new(
            Code::NotFound,
            format!("the server `{}` has no prompt `{name}`", remote.target.name),
        )
        .because(names::advice(name, known(), |name| format!("`{name}`")).unwrap_or_default())
        .with_hint(format!("run `tooljig prompt list {}`", remote.target.word()))
    })
}

/// The protocol has only text for a prompt's arguments.
fn schema(prompt: &Value) -> Schema {
    let arguments = || prompt["arguments"].as_array().into_iter().flatten();
    let property = |argument: &Value| {
        Some((
            argument["name"].as_str()?.to_owned(),
            json!({"type": "string", "description": argument["description"].as_str().unwrap_or_default()}),
        ))
    };
    let required: Vec<_> = arguments()
        .filter(|argument| argument["required"] == true)
        .map(|argument| &argument["name"])
        .collect();
    let properties: Object = arguments().filter_map(property).collect();
    Schema::remote(
        json!({"type": "object", "properties": properties, "required": required, "additionalProperties": false}),
    )
}

fn conversation(prompt: &Value, _: &Context) -> String {
    let message = |message: &Value| {
        let content = &message["content"];
        let said = content["text"].as_str().or(content["resource"]["text"].as_str());
        format!(
            "{}: {}",
            text::word(&message["role"]),
            said.map_or_else(|| format!("[{}]", text::word(&content["type"])), str::to_owned)
        )
    };
    prompt["messages"]
        .as_array()
        .into_iter()
        .flatten()
        .map(message)
        .collect::<Vec<_>>()
        .join("\n\n")
}
