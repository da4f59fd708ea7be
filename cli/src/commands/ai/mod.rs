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
pub(super) use self::services::services;

pub(super) fn commands() -> impl Iterator<Item = Command> {
    let with_a_provider =
        [chat::command(), embed::command(), speak::command(), image::command(), lists::models()];
    with_a_provider
        .into_iter()
        .chain(keys::commands())
        .map(|command| command.complete("provider", provider_names))
        .chain([lists::providers(), markdown::command()])
        .map(|command| command.under("ai"))
}
