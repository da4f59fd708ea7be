//! `schema`: a tool's definition, and its drift from a saved one.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Code, Command, Context, Problem};
use tooljig_runtime::{Runtime, drift, remote::ResultExt};
use tooljig_schema_core::document;

use super::naming::{Server, TOOL, completing_tools};
use crate::runtimes::Runtimes;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["server", "tool"]))]
struct Schema {
    #[serde(flatten)]
    server: Server,
    /// The tool's name; SERVER/TOOL is one word for both
    #[schemars(extend("x-shown-required" = true))]
    tool: Option<String>,
    /// Ask the server, and fail if the definition differs from the one in this file
    #[schemars(extend("x-value-name" = "FILE"))]
    check: Option<String>,
    /// With --check, pass changes that break no caller: wording, new optional fields, more choices
    compatible: bool,
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    completing_tools(
        Command::typed_async("schema", "Show a tool's definition", runtimes.bind_async(show)),
        runtimes,
    )
    .example("git git_log > git_log.json")
    .example("git git_log --check git_log.json")
}

async fn show(args: Schema, runtime: Runtime, context: Context) -> Result<Value, Problem> {
    let (remote, name) = args.server.connect_for(&TOOL, args.tool.as_deref(), &runtime).await?;
    let Some(file) = args.check else {
        return Ok(remote.connection.tool(&name).await.or_problem(&remote)?.as_json().clone());
    };
    let saved = document::read(&context.cwd().join(&file))
        .map_err(|error| error.into_problem(Code::InvalidInput, &file))?;
    remote.connection.refresh().await.or_problem(&remote)?;
    let tool = remote.connection.tool(&name).await.or_problem(&remote)?;
    let saved = saved.into_json();
    let changes = drift::between(&saved, tool.as_json());
    let changes = changes.iter().filter(|change| !(args.compatible && change.is_harmless()));
    let changes: Vec<_> = changes.map(ToString::to_string).collect();
    if changes.is_empty() {
        return Ok(json!({"ok": true}));
    }
    Err(Problem::new(Code::Conflict, format!("the tool `{}` differs from {file}", tool.name()))
        .because(changes.join("\n"))
        .with_hint(format!(
            "to accept that, save what `tooljig schema {} {}` prints",
            remote.target.word(),
            tool.name()
        )))
}
