//! `call`: a remote tool as a typed command.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;
use tooljig_argparse::{Command, Context, Nested, Object, Problem};
use tooljig_mcp_client::{Tool, ToolResult};

use super::tools::{Named, completing_tools};
use crate::{
    catalog, home,
    output::{self, Form},
    private_file::{self, Worth},
    session::Session,
    target::ToolWords,
};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["server", "tool"]))]
struct Call {
    #[serde(flatten)]
    named: Named,
    #[schemars(extend("x-hidden" = true, "x-value-name" = "ARGS"))]
    arguments: Object,
    /// Seconds to wait for the result or for progress [default: 60]
    #[schemars(extend("exclusiveMinimum" = 0, "x-value-name" = "SECONDS"))]
    timeout: Option<f64>,
    /// Print the arguments, and send nothing
    dry_run: bool,
    /// Print the protocol's result
    raw: bool,
}

pub(super) fn command() -> Command {
    let description = "Call a tool, with flags from its schema.\n\
                       `tooljig call SERVER TOOL --help` lists them. After the tool's name, an option below is the tool's if it has one so named.";
    let arguments = Nested::new("arguments", find_tool).reading_stdin().offering_no_validate();
    completing_tools(Command::typed_async("call", description, call))
        .nest(arguments)
        .example("self store_create --kind note --data.title Hello")
        .example("git/git_log repo_path=. max_count=3")
        .example("--stdio 'npx -y @modelcontextprotocol/server-everything' get-sum --a 2 --b 3")
}

async fn find_tool(args: Object, context: Context) -> Result<Option<Command>, Problem> {
    let Some((mut target, name)) = ToolWords::within(&args).resolve(&context)? else {
        return Ok(None);
    };
    if context.is_completing() {
        return Ok(Tool::find(&catalog::remembered(&target, &context), name)
            .ok()
            .map(Tool::command));
    }
    // A faulty timeout is reported with the other faults, once the tool is known.
    let timeout = args.get("timeout").and_then(Value::as_f64).filter(|seconds| *seconds > 0.0);
    target.entry.timeout = timeout.or(target.entry.timeout);
    Ok(Some(catalog::fetch_tool(&target, name, &context).await?.command().under(target.word())))
}

async fn call(call: Call, context: Context) -> Result<(), Problem> {
    let form = Form::asked_for(context.options())?;
    let data_form = if form.is_data() { form } else { Form::Json };
    let print_data = |value: &Value| output::print(value, None, data_form, &context);
    let (target, name) = call.named.words().require("call", &context)?;
    if call.dry_run {
        return print_data(&call.arguments.into());
    }
    let connection = Session::of(&context).connect(&target, &context).await?;
    let tool = connection.tool(name).await.map_err(|error| target.problem(error))?;
    let connection = match call
        .timeout
        .map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
    {
        Some(timeout) => connection.with_timeout(timeout),
        None => connection,
    };
    let result = connection
        .call(&tool, call.arguments.into())
        .await
        .map_err(|error| target.problem(error))?;
    context.show_progress("");
    if call.raw {
        print_data(result.as_json())?;
    }
    if let Some(failure) = connection.failure(&tool, &result) {
        return Err(failure.with_hint(format!(
            "run `tooljig call {} {} --help` to see what it takes",
            target.word(),
            tool.name()
        )));
    }
    if call.raw {
        return Ok(());
    }
    let text = content(&result, &context)?;
    match result.structured() {
        _ if form.is_data() => print_data(&result.value(&text)),
        Some(structured) if text.is_empty() => print_data(structured),
        _ => context.print(&text),
    }
}

/// The result's text, with the path of a file in place of each image, sound or other binary block.
fn content(result: &ToolResult, context: &Context) -> Result<String, Problem> {
    result.text_with(|mime_type, bytes| {
        let path = home::cache(context)?
            .join("media")
            .join(private_file::name_for(bytes))
            .with_extension(extension(mime_type));
        private_file::replace(&path, Worth::Disposable, bytes)?;
        Ok(format!("{}\n", path.display()))
    })
}

/// A server chooses the type, so only harmless ones get an ending by which they would be opened.
fn extension(mime_type: &str) -> &str {
    const HARMLESS: [&str; 12] =
        ["png", "jpeg", "gif", "webp", "avif", "bmp", "wav", "ogg", "flac", "mp4", "webm", "pdf"];
    match mime_type.split(['/', ';']).nth(1).unwrap_or_default().trim_start_matches("x-") {
        "mpeg" | "mp3" => "mp3",
        "jpg" => "jpeg",
        "svg+xml" => "svg",
        known if HARMLESS.contains(&known) => known,
        _ => "bin",
    }
}
