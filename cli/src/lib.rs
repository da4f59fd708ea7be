//! The `tooljig` program: it composes the libraries, and owns the terminal, the paths and the
//! user's config. As a library it has no public API.

mod app;
mod attendant;
mod browser;
mod buses;
mod commands;
mod daemon;
mod gateway;
mod handles;
mod history;
mod home;
mod http;
mod liaison;
mod log;
mod logins;
mod output;
mod proxy;
mod remote;
mod results;
mod search;
mod sessions;
mod signals;
mod stores;
mod target;
mod terminal;

use std::{panic::AssertUnwindSafe, process::ExitCode, time::Duration};

use futures::FutureExt;
use tooljig_argparse::{Action, Code, Context, Problem};

use crate::{handles::Handles, output::Form};

#[doc(hidden)]
pub use crate::daemon::fuzzing;

/// Coercing and validating recurse as deep as a value nests.
const STACK_BYTES: usize = 16 << 20;

/// How long work that was interrupted gets to end what it started.
const TIME_TO_WIND_DOWN: Duration = Duration::from_millis(100);

/// Runs as the whole process, and gives the status to end with.
#[doc(hidden)]
pub fn main() -> ExitCode {
    let handles = Handles::default();
    let context = Context::from_process().with(handles.clone());
    output::report_panics(&context);
    let _log = log::start_if_debugging(&context);
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .thread_stack_size(STACK_BYTES)
        .build();
    let runtime = match runtime {
        Ok(runtime) => runtime,
        Err(error) => {
            return context.report(&Problem::new(Code::Internal, "cannot start").because(error));
        }
    };
    let status = runtime.block_on(async {
        let mut form = Form::default();
        let outcome = tokio::select! {
            biased;
            interrupted = signals::interruption() => Err(interrupted),
            outcome = AssertUnwindSafe(async { run(Context::process_args()?, &context, &mut form).await }).catch_unwind() => {
                outcome.unwrap_or_else(|_| Err(output::internal_error()))
            }
        };
        let status = outcome.map_or_else(
            |problem| output::report(&problem, form, &context),
            |()| ExitCode::SUCCESS,
        );
        handles.close().await;
        status
    });
    runtime.shutdown_timeout(TIME_TO_WIND_DOWN);
    status
}

/// Carries out a command line and prints its result. `form` is set as soon as it is known.
async fn run(argv: Vec<String>, context: &Context, form: &mut Form) -> Result<(), Problem> {
    let app = app::app();
    let parsed = app.parse_async(&argv, context).await;
    *form = Form::asked_for(&parsed.options)?;
    let action = parsed.action.map_err(|problem| app::point_to_call(problem, &app, &argv, context));
    let invocation = match action? {
        Action::Print(printout) => return printout.print(context),
        Action::Run(invocation) => invocation,
    };
    let view = invocation.command.view();
    if invocation.command.is_blocking() {
        signals::end_at_once();
    }
    let result = invocation.run(context).await?;
    if result.is_null() { Ok(()) } else { output::print(&result, view, *form, context) }
}
