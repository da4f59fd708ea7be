//! The commands that keep the list of servers.

mod add;
mod credentials;
mod destination;
mod edit;
mod editor;
pub(super) mod list;
mod remove;
mod settings;
mod trust;

use tooljig_argparse::Command;

use crate::runtimes::Runtimes;

pub(super) fn commands(runtimes: &Runtimes) -> [Command; 5] {
    [
        add::command(runtimes),
        remove::command(runtimes),
        edit::command(runtimes),
        list::command(runtimes),
        trust::command(runtimes),
    ]
}
