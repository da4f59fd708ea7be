//! tooljig's own commands. Each is defined once, here, for the command line and for MCP.

mod ai;
mod alias;
mod backup;
mod bus;
mod command_files;
mod daemon;
mod doctor;
mod history;
mod import;
mod inspect;
mod install;
mod proxy;
mod remote;
mod serve;
mod servers;
mod sign_in;
mod skill;
mod store;
mod tokens;

use schemars::JsonSchema;
use serde::Deserialize;
use tooljig_argparse::{Command, Shell};

pub(crate) use self::remote::ping::milliseconds;

/// In the order of the help.
pub(crate) fn all() -> impl Iterator<Item = Command> {
    let clients = [import::command(), install::command(), doctor::command(), history::command()];
    let local = [
        serve::command(),
        proxy::command(),
        inspect::command(),
        command_files::run(),
        command_files::args(),
    ];
    let set_up = [alias::command(), skill::command(), completions()];
    remote::commands()
        .chain(servers::commands())
        .chain(sign_in::commands())
        .chain(clients)
        .chain(backup::commands())
        .chain(daemon::commands())
        .chain(store::commands())
        .chain(bus::commands())
        .chain(ai::commands())
        .chain(local)
        .chain(tokens::commands())
        .chain(set_up)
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
        Ok(crate::app::identity().completion_script(args.shell))
    })
    .example("bash > ~/.local/share/bash-completion/completions/tooljig")
    .example("zsh > ~/.zfunc/_tooljig")
    .example("fish > ~/.config/fish/completions/tooljig.fish")
}
