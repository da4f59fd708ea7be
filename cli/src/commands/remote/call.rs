//! `call`: a remote tool as a typed command.

use std::{
    sync::{Arc, OnceLock},
    time::{Duration, Instant, SystemTime},
};

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Code, Command, Context, Nested, Object, Problem};
use tooljig_mcp_client::{Connection, LogLevel, Started, Tool, ToolResult};
use tooljig_runtime::{
    Remote, Runtime,
    history::{self, Entry},
    remote::ResultExt,
};

use super::{
    content,
    naming::{Server, TOOL, completing_tools},
    tasks,
};
use crate::{runtimes::Runtimes, terminal_host::TerminalHost};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["server", "tool"]))]
struct Call {
    #[serde(flatten)]
    server: Server,
    /// The tool's name; SERVER/TOOL is one word for both
    #[schemars(extend("x-shown-required" = true))]
    tool: Option<String>,
    #[schemars(extend("x-hidden" = true, "x-value-name" = "ARGS"))]
    arguments: Object,
    /// Print the arguments, and send nothing
    dry_run: bool,
    /// Print the protocol's result
    raw: bool,
    /// Print progress, log messages and the result as JSON lines
    stream: bool,
    /// Store the result, and print its slug and its start
    save: bool,
    /// Start it as a task, and print the task without waiting
    task: bool,
    /// The answer to the server's next question: an object, `decline` or `cancel`
    #[schemars(extend("x-split" = false, "x-value-name" = "JSON"))]
    answer: Vec<String>,
    /// Ask for log messages of this level and above
    log_level: Option<LogLevel>,
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let description = "Call a tool, with flags from its schema.\n\
                       `tooljig call SERVER TOOL --help` lists them. After the tool's name, an option below is the tool's if it has one so named.";
    let arguments = Nested::new("arguments", runtimes.bind_async(find_tool))
        .reading_stdin()
        .offering_no_validate();
    completing_tools(Command::typed_async("call", description, runtimes.bind_async(call)), runtimes)
        .nest(arguments)
        .example("self store_create --kind note --data.title Hello")
        .example("git/git_log repo_path=. max_count=3")
        .example("--stdio 'npx -y @modelcontextprotocol/server-everything' get-sum --a 2 --b 3")
}

async fn find_tool(
    args: Object,
    runtime: Runtime,
    context: Context,
) -> Result<Option<Command>, Problem> {
    let Some((remote, name)) = Server::connect_within(&args, &TOOL, &runtime).await? else {
        return Ok(None);
    };
    if context.is_completing() {
        let catalog = remote.connection.last_catalog();
        return Ok(
            catalog.and_then(|catalog| Tool::find(catalog.tools(), &name).ok().map(Tool::command))
        );
    }
    let tool = remote.connection.tool(&name).await.or_problem(&remote)?;
    Ok(Some(tool.command().under(remote.target.word())))
}

async fn call(mut call: Call, runtime: Runtime, context: Context) -> Result<(), Problem> {
    let (mut remote, name) = call.server.connect_for(&TOOL, call.tool.as_deref(), &runtime).await?;
    let arguments = Value::from(std::mem::take(&mut call.arguments));
    if call.dry_run {
        return content::print_data(&arguments, &context);
    }
    if call.save && (call.raw || call.task) {
        return Err(Problem::new(Code::Usage, "--save excludes --raw and --task")
            .with_hint("give one of them"));
    }
    let terminal_host =
        TerminalHost::new(&call.answer, &context)?.showing(call.log_level, call.stream);
    let attended = remote.connection.with_host(Arc::new(terminal_host));
    remote.connection = call.log_level.into_iter().fold(attended, Connection::with_log_level);
    let tool = remote.connection.tool(&name).await.or_problem(&remote)?;
    if call.save {
        content::prepare_to_save(&runtime)?;
    }

    let ending = remember(&remote, &tool, &arguments, &runtime);
    let started = make(&remote, &tool, arguments, call.task, &runtime).await;
    context.show_progress("");
    let failure = match &started {
        Ok(Started::Done(result)) => failure(&remote, tool.name(), result),
        other => other.as_ref().err().cloned(),
    };
    ending(failure.as_ref().map(|problem| problem.code));

    let print = |event: &str, value: &Value| match call.stream {
        true => context.print_line(&json!({"event": event, event: value}).to_string()),
        false => content::print_data(value, &context),
    };
    match started? {
        Started::Task(task) => {
            print("task", &tasks::remember(&task, &remote.target.name, tool.name(), &runtime))?
        }
        Started::Done(result) if call.raw => print("result", result.as_json())?,
        Started::Done(_) if failure.is_some() => {}
        Started::Done(result) if call.save => print(
            "result",
            &content::save(&result, &remote.target.name, tool.name(), &runtime, &context)?,
        )?,
        Started::Done(result) if call.stream => {
            print("result", &result.value_with(&content::text(&result, &runtime)?))?
        }
        Started::Done(result) => content::print(&result, &runtime, &context)?,
    }
    failure.map_or(Ok(()), Err)
}

/// Makes the call. A task is waited for, unless one was asked for and can go on without this process.
async fn make(
    remote: &Remote,
    tool: &Tool,
    arguments: Value,
    as_task: bool,
    runtime: &Runtime,
) -> Result<Started, Problem> {
    let started = match as_task {
        true => remote.connection.start_task(tool, arguments).await,
        false => remote.connection.start(tool, arguments).await,
    };
    match started.or_problem(remote)? {
        Started::Task(task) if !(as_task && remote.outlives_this_run()) => {
            let is_over = Arc::new(OnceLock::new());
            let (connection, id, was_over) =
                (remote.connection.clone(), task.id().to_owned(), is_over.clone());
            runtime.defer(async move {
                if was_over.get().is_none() {
                    let _ = connection.cancel_task(&id).await;
                }
            });
            let result = remote.connection.task_result(task.id()).await.or_problem(remote)?;
            is_over.get_or_init(|| ());
            Ok(Started::Done(result))
        }
        started => Ok(started),
    }
}

pub(super) fn failure(remote: &Remote, tool: &str, result: &ToolResult) -> Option<Problem> {
    let mut problem = remote.connection.failure(tool, result)?;
    problem.hint.get_or_insert_with(|| {
        format!("run `tooljig call {} {tool} --help` to see what it takes", remote.target.word())
    });
    Some(problem)
}

/// Has the call recorded once the command is over. The function that this returns takes its
/// outcome; without that it counts as interrupted.
fn remember(
    remote: &Remote,
    tool: &Tool,
    arguments: &Value,
    runtime: &Runtime,
) -> impl FnOnce(Option<Code>) + use<> {
    let (began, ending) = (Instant::now(), Arc::new(OnceLock::<(Option<Code>, Duration)>::new()));
    if runtime.keeps_history() {
        let at = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
        let arguments = history::masked(arguments, &tool.schema().shape(), &|text| {
            remote.connection.redact(text)
        });
        let (server, tool, ending, later) = (
            remote.target.name.clone(),
            tool.name().to_owned(),
            ending.clone(),
            runtime.history().clone(),
        );
        runtime.defer(async move {
            let (code, took) = *ending.get_or_init(|| (Some(Code::Interrupted), began.elapsed()));
            let outcome = code.map_or("ok", Code::as_str).to_owned();
            later.record(Entry {
                at,
                server,
                tool,
                arguments,
                outcome,
                duration_ms: history::milliseconds(took),
            });
        });
    }
    move |code| _ = ending.set((code, began.elapsed()))
}
