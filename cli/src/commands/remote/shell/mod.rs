//! `shell`: one server, a line at a time.

mod editor;
mod grammar;

use std::{
    io::IsTerminal,
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use futures::FutureExt;
use serde_json::Value;
use tooljig_argparse::{App, Code, Command, Context, Problem};
use tooljig_mcp_client::{Connection, Error, Host};
use tooljig_runtime::{Runtime, remote::ResultExt};
use tooljig_schema_core::text;

use self::{editor::Editor, grammar::Grammar};
use super::naming::{Server, completing_servers};
use crate::{
    execute,
    options::Options,
    output::{self, Form},
    runtimes::{BuildApp, Runtimes},
    signals, terminal_host,
};

const PAUSE_BEFORE_LISTENING_AGAIN: Duration = Duration::from_secs(5);

pub(super) fn command(runtimes: &Runtimes, build: BuildApp) -> Command {
    let all = runtimes.clone();
    let shell = runtimes
        .bind_async(move |server, runtime, context| shell(server, build(&all), runtime, context));
    let description = "Work with one server a line at a time, with completion and its notifications.\n\
                       Lines from a pipe are run until one fails.";
    completing_servers(Command::typed_async("shell", description, shell), runtimes)
}

async fn shell(
    server: Server,
    app: App,
    runtime: Runtime,
    context: Context,
) -> Result<(), Problem> {
    let remote = server.connect(&runtime).await?;
    remote.connection.catalog().await.or_problem(&remote)?;
    let is_interactive = std::io::stdin().is_terminal();
    // The lines are the shell's, and no tool's arguments.
    let context = context.with_stdin([]).with(super::content::WholeLines);
    let grammar =
        Grammar::new(app, &server, &Options::of(context.options()), remote.connection.clone());
    let mut editor = Editor::new(remote.target.word(), grammar.clone(), &runtime, &context)?;
    let printer = Arc::new(NotificationPrinter {
        print: Mutex::new(editor.printer(&context)),
        is_busy: AtomicBool::new(false),
        connection: remote.connection.clone(),
    });
    if is_interactive {
        signals::take_ctrl_c();
        context.note("Type a tool's name and its arguments, or `help`.");
    }
    let converse = async {
        while let Some((line, back)) = editor.read_line().await {
            editor = back;
            if matches!(line.trim(), "exit" | "quit") {
                break;
            }
            printer.is_busy.store(true, Ordering::Relaxed);
            let mut form = Form::default();
            let outcome = tokio::select! {
                outcome = run_line(&line, &grammar, &runtime, &context, &mut form) => outcome,
                () = signals::ctrl_c() => Err(signals::interrupted()),
            };
            runtime.finish_command().await;
            printer.is_busy.store(false, Ordering::Relaxed);
            match outcome {
                Err(problem) if is_interactive => drop(output::report(&problem, form, &context)),
                outcome => outcome?,
            }
        }
        Ok(())
    };
    let listening = tokio::spawn(listen(remote.connection.clone().with_host(printer.clone())));
    let outcome = converse.await;
    listening.abort();
    outcome
}

async fn run_line(
    line: &str,
    grammar: &Grammar,
    runtime: &Runtime,
    context: &Context,
    form: &mut Form,
) -> Result<(), Problem> {
    let unclosed = || {
        Problem::new(Code::Usage, "a quote is never closed").with_hint("quote as in a POSIX shell")
    };
    let words = shlex::split(line).ok_or_else(unclosed)?;
    match words.as_slice() {
        [] => Ok(()),
        [only] if only == "help" => context.print(grammar::HELP),
        _ => {
            execute::command_line(&grammar.app, grammar.command_line(words), form, runtime, context)
                .boxed()
                .await
        }
    }
}

/// Also keeps the daemon from ending the server as idle.
async fn listen(connection: Connection) {
    while !matches!(
        connection.listen(Vec::new()).await,
        Err(Error::Refused(_) | Error::Protocol(_))
    ) {
        tokio::time::sleep(PAUSE_BEFORE_LISTENING_AGAIN).await;
    }
}

/// Shows notifications above the line that is being typed.
struct NotificationPrinter {
    print: Mutex<Box<dyn FnMut(String) + Send>>,
    /// A running command shows log messages by itself.
    is_busy: AtomicBool,
    connection: Connection,
}

impl Host for NotificationPrinter {
    fn notify(&self, method: &str, params: &Value) {
        if method == "notifications/tools/list_changed" {
            self.connection.forget_catalog();
        }
        let is_shown_already =
            self.is_busy.load(Ordering::Relaxed) && method == "notifications/message";
        if !is_shown_already && method != tooljig_mcp_client::LISTENING {
            let line = text::printable(&terminal_host::describe(method, params)).into_owned();
            self.print.lock().unwrap_or_else(PoisonError::into_inner)(line);
        }
    }
}
