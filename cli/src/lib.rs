//! The `tooljig` program: its commands, their output and their prompts. As a library it has no
//! public API.

mod app;
mod browser;
mod commands;
mod execute;
mod log;
mod options;
mod output;
mod runtimes;
mod signals;
mod terminal;
mod terminal_host;

use std::{panic::AssertUnwindSafe, process::ExitCode, time::Duration};

use futures::FutureExt;
use tooljig_argparse::{Code, Context, Problem};
use tooljig_runtime::Runtime;

use crate::{output::Form, runtimes::Runtimes};

/// Coercing and validating recurse as deep as a value nests.
const STACK_BYTES: usize = 16 << 20;

/// How long work that was interrupted gets to end what it started.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_millis(100);

/// Runs as the whole process, and gives the status to end with.
#[doc(hidden)]
pub fn main() -> ExitCode {
    let context = Context::from_process();
    output::report_panics(&context);
    let _log = log::start_if_debugging(&context);
    let executor = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .thread_stack_size(STACK_BYTES)
        .build();
    let executor = match executor {
        Ok(executor) => executor,
        Err(error) => {
            return context.report(&Problem::new(Code::Internal, "cannot start").because(error));
        }
    };
    let status = executor.block_on(run(&context));
    executor.shutdown_timeout(SHUTDOWN_TIMEOUT);
    status
}

async fn run(context: &Context) -> ExitCode {
    let (runtime, mut form) = (Runtime::new(context), Form::default());
    let command = AssertUnwindSafe(async {
        let app = app::app(&Runtimes::FromOptions(runtime.clone()));
        execute::command_line(&app, Context::process_args()?, &mut form, &runtime, context).await
    });
    let outcome = tokio::select! {
        biased;
        interrupted = signals::interruption() => Err(interrupted),
        outcome = command.catch_unwind() => outcome.unwrap_or_else(|_| Err(output::internal_error())),
    };
    let status = outcome
        .map_or_else(|problem| output::report(&problem, form, context), |()| ExitCode::SUCCESS);
    runtime.close().await;
    status
}
