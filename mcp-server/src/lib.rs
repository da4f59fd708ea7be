//! Any [`App`] as MCP tools, in the 2026 protocol and in the earlier ones.
//!
//! Each command that has a handler becomes a tool: `config set` is `config_set`. Its schema is
//! listed in the portable form that every host accepts, and enforced in full on each call, after
//! lax input such as `"5"` has been coerced.
//!
//! ```no_run
//! # use tooljig_argparse::App;
//! # let app = App::new("notes");
//! // `notes serve` now speaks MCP on stdio.
//! tooljig_mcp_server::with_serve_command(app).main();
//! ```
//!
//! A handler reports progress and asks questions through the [`Downstream`] in its context. A
//! server that is not made of commands, such as a proxy, is a [`Backend`].

mod backend;
mod conversation;
mod downstream;
mod era;
mod exchange;
#[cfg(feature = "http")]
pub mod http;
mod lines;
mod offer;
mod resources;
mod rounds;
mod routes;
mod server;
mod session;
mod stdio;
mod tool;
mod watch;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use rmcp;
use tooljig_argparse::{App, Code, Command, Context, Problem, Schema};

pub use self::{
    backend::{Answer, Backend, Front},
    downstream::Downstream,
    resources::{Resource, Resources},
    rounds::expired_state,
    server::Server,
    tool::{PAGE_BYTES, Tool, Toolbox, is_served, tool_name, tool_result},
};

/// Adds the command `serve`, which serves the app's other commands on stdio.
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
