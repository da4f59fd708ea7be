//! `ai`: chat, embeddings, speech and images from model providers.

mod chat;
mod choice;
mod embed;
mod files;
mod image;
mod input;
mod keys;
mod lists;
mod markdown;
mod providers;
mod services;
mod speak;

use tooljig_argparse::Command;

use self::providers::provider_names;
use crate::runtimes::Runtimes;

pub(super) use self::services::services;

pub(super) fn commands(runtimes: &Runtimes) -> impl Iterator<Item = Command> {
    let with_a_provider = [
        chat::command(runtimes),
        embed::command(runtimes),
        speak::command(runtimes),
        image::command(runtimes),
        lists::models(runtimes),
    ];
    with_a_provider
        .into_iter()
        .chain(keys::commands(runtimes))
        .map(|command| command.complete("provider", runtimes.bind_completer(provider_names)))
        .chain([lists::providers(runtimes), markdown::command()])
        .map(|command| command.under("ai"))
}
