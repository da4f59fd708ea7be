//! The store's commands. One definition makes a subcommand, an MCP tool and an op of a batch.

mod artifacts;
mod batch;
mod failure;
mod files;
mod kinds;
mod links;
mod lists;
mod operation;
mod pages;
mod served;
mod tags;
mod views;

use tooljig_argparse::Command;

pub(super) use self::served::{Artifacts, instructions};
use crate::runtimes::Runtimes;

pub(super) fn commands(runtimes: &Runtimes) -> impl Iterator<Item = Command> {
    let in_batches = [
        artifacts::operations(runtimes),
        lists::operations(runtimes),
        links::operations(),
        tags::operations(runtimes),
        kinds::operations(runtimes),
    ];
    let mut all = Vec::from_iter(in_batches.into_iter().flatten());
    all.push(batch::operation(all.clone()));
    all.extend(files::operations(runtimes));
    all.into_iter().map(|operation| operation.into_command(runtimes).under("store"))
}
