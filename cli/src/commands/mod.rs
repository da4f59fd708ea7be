//! tooljig's own commands. Each is defined once, here, for the command line and for MCP.

mod ai;
mod alias;
mod backup;
mod bus;
mod command_files;
mod completion;
mod daemon;
mod doctor;
mod history;
mod http_flags;
mod import;
mod inspect;
mod install;
mod proxy;
mod reference;
mod remote;
mod serve;
mod servers;
mod sign_in;
mod skill;
mod store;
mod tokens;

use schemars::JsonSchema;
use serde::Deserialize;
use tooljig_argparse::{App, Command, Shell};

use crate::{
    options::identity,
    runtimes::{BuildApp, Runtimes},
};

/// Adds them in the order of the help.
pub(crate) fn add_to(app: App, runtimes: &Runtimes, build: BuildApp) -> App {
    let clients = [import::command(runtimes), install::command(runtimes, build)];
    let serving = [serve::command(runtimes), proxy::command(runtimes), inspect::command(runtimes)];
    let scripts = [
        command_files::run(),
        command_files::args(),
        alias::command(runtimes),
        skill::command(runtimes),
    ];
    let upkeep = [
        doctor::command(runtimes),
        history::command(runtimes),
        completions(),
        reference::command(runtimes, build),
    ];
    app.section("Use servers", remote::commands(runtimes, build))
        .section(
            "Keep the list of servers",
            servers::commands(runtimes)
                .into_iter()
                .chain(clients)
                .chain(backup::commands(runtimes)),
        )
        .section("Sign in", sign_in::commands(runtimes))
        .section(
            "Store, bus and models",
            store::commands(runtimes).chain(bus::commands(runtimes)).chain(ai::commands(runtimes)),
        )
        .section("Serve", serving.into_iter().chain(tokens::commands(runtimes)))
        .section("Scripts and agents", scripts)
        .section("tooljig itself", upkeep.into_iter().chain(daemon::commands(runtimes)))
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["shell"]))]
struct Completions {
    /// The shell
    shell: Shell,
}

fn completions() -> Command {
    let description = "Print the script that turns on completion in a shell.\n\
                       Servers, tools and their flags are completed from the last time that each server was used.";
    Command::typed("completions", description, |args: Completions, _| {
        Ok(identity().completion_script(args.shell))
    })
    .example("bash > ~/.local/share/bash-completion/completions/tooljig")
    .example("zsh > ~/.zfunc/_tooljig")
    .example("fish > ~/.config/fish/completions/tooljig.fish")
}
