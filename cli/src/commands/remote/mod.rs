//! The commands that speak to a server.

mod call;
mod content;
pub(super) mod naming;
mod ping;
mod prompts;
mod resources;
mod schema;
mod search;
mod sessions;
mod shell;
mod tasks;
mod tools;

use tooljig_argparse::Command;

use crate::runtimes::{BuildApp, Runtimes};

pub(super) fn commands(runtimes: &Runtimes, build: BuildApp) -> impl Iterator<Item = Command> {
    let of_tools = [
        call::command(runtimes),
        tools::list(runtimes),
        search::command(runtimes),
        schema::command(runtimes),
        tools::stats(runtimes),
        ping::command(runtimes),
        shell::command(runtimes, build),
    ];
    of_tools
        .into_iter()
        .chain(resources::commands(runtimes))
        .chain(prompts::commands(runtimes))
        .chain(tasks::commands(runtimes))
        .chain(sessions::commands(runtimes))
}
