#![doc = include_str!("../README.md")]

mod backend;
mod dispatcher;
mod downstream;
mod era;
mod exchange;
mod handler;
#[cfg(feature = "http")]
pub mod http;
mod lines;
mod resources;
mod rounds;
mod server;
mod server_backend;
mod session;
mod stdio;
mod tool;
mod toolbox;
mod watch;

use std::sync::{Mutex, MutexGuard, PoisonError};

use tooljig_argparse::{App, Code, Command, Context, Problem, Schema};

// For the gateway and the proxy of the `tooljig` binary.
#[doc(hidden)]
pub use self::{
    backend::{Answer, Backend, Front},
    dispatcher::Dispatcher,
    rounds::expired_state,
    tool::{PAGE_BYTES, tool_name, tool_result},
    toolbox::Toolbox,
};
pub use self::{
    downstream::Downstream,
    resources::{Resource, ResourcePage, Resources},
    server::Server,
    tool::{Tool, is_served},
};

/// Adds the command `serve`, which serves the commands that the app has so far on stdio, in a
/// runtime of its own.
#[must_use]
pub fn with_serve_command(app: App) -> App {
    let served = app.clone();
    let serve = move |_, context: &Context| {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime =
            runtime.map_err(|error| Problem::new(Code::Internal, "cannot start").because(error))?;
        runtime
            .block_on(Server::new(&served, context)?.serve_stdio())
            .map(|()| serde_json::Value::Null)
    };
    let no_arguments = Schema::unverified(serde_json::json!({"additionalProperties": false}));
    let command = Command::new("serve", "Serve the commands as MCP tools on stdio", no_arguments);
    app.command(command.handler(serve).local_only())
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
