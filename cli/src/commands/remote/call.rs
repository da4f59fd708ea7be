//! `call`: a remote tool as a typed command.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Code, Command, Context, Nested, Object, Problem};
use tooljig_mcp_client::{CallState, Connection, LogLevel, Tool};
use tooljig_runtime::{
    Caller, Remote, Runtime, Via, media,
    pipeline::{self, Call, Delivery, Options, Outcome, Save},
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
struct Args {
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
        .offering_no_validate()
        .deferring_problems();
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

async fn call(mut args: Args, runtime: Runtime, context: Context) -> Result<(), Problem> {
    let (server, tool) = args.server.with_item(&TOOL, args.tool.as_deref(), &runtime)?;
    let arguments = Value::from(std::mem::take(&mut args.arguments));
    // The parser has looked the tool up and checked its arguments.
    let refusal = context.nested_problem().cloned();
    if args.dry_run {
        return refusal.map_or_else(|| content::print_data(&arguments, &context), Err);
    }
    let (options, host) = (args.options(), TerminalHost::new(&args.answer, &context));
    let refusal = refusal.or(options.as_ref().err().or(host.as_ref().err()).cloned());
    let remote = server.connect(&runtime).await.map(|remote| {
        let host = host.map(|host| Arc::new(host.showing(args.log_level, args.stream)) as _);
        remote
            .with(|it| host.into_iter().fold(it, Connection::with_host))
            .with(|it| args.log_level.into_iter().fold(it, Connection::with_log_level))
    });
    let name = remote.as_ref().map_or_else(|_| server.name(&runtime), |it| it.target.name.clone());
    let (caller, server) = (Caller::owner(Via::Call), pipeline::Server::of(&name, &remote));
    let options = options.unwrap_or_default();
    let call = Call { refusal, ..Call::new(&caller, server, &tool, arguments, options) };
    let outcome = pipeline::call(&runtime, call).await;
    context.show_progress("");
    args.print(outcome?, &remote?, &runtime, &context)
}

impl Args {
    fn options(&self) -> Result<Options, Problem> {
        if self.save && (self.raw || self.task) {
            return Err(Problem::new(Code::Usage, "--save excludes --raw and --task")
                .with_hint("give one of them"));
        }
        Ok(Options {
            delivery: if self.task { Delivery::Task } else { Delivery::Wait },
            save: if self.save { Save::Always } else { Save::Never },
            ..Options::default()
        })
    }

    fn print(
        &self,
        outcome: Outcome,
        remote: &Remote,
        runtime: &Runtime,
        context: &Context,
    ) -> Result<(), Problem> {
        let Outcome { tool, reply, saved } = outcome;
        let print = |event: &str, value: &Value| match self.stream {
            true => context.print_line(&json!({"event": event, event: value}).to_string()),
            false => content::print_data(value, context),
        };
        let result = match reply {
            CallState::Task(task) => {
                return print("task", &tasks::remember(&task, &remote.target.name, &tool, runtime));
            }
            CallState::Done(result) => result,
        };
        let failure = content::failure(remote, &tool, &result);
        match saved {
            _ if self.raw => print("result", result.as_json())?,
            _ if failure.is_some() => {}
            Some(Ok(saved)) => print("result", &saved)?,
            Some(Err(problem)) => {
                content::print(&result, runtime, context)?;
                return Err(
                    problem.with_hint("the call was made, and its result is printed instead")
                );
            }
            None if self.stream => print(
                "result",
                &result.value_with(&media::text_with_paths(&result, runtime.home())?),
            )?,
            None => content::print(&result, runtime, context)?,
        }
        failure.map_or(Ok(()), Err)
    }
}
