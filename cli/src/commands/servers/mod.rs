//! The commands that keep the list of servers.

mod add;
mod credentials;
mod edit;
mod editor;
pub(super) mod list;
mod remove;
mod settings;
mod trust;

use tooljig_argparse::{Candidate, Command, Completing, Context, Problem};
use tooljig_config::{Scope, edit::Destination, servers::SELF};

use crate::{home, sessions};

pub(super) fn commands() -> [Command; 5] {
    [add::command(), remove::command(), edit::command(), list::command(), trust::command()]
}

/// The file of `scope`, or without one the file whose entry for `name` is in effect.
fn destination(
    name: &str,
    scope: Option<Scope>,
    context: &Context,
) -> Result<Destination, Problem> {
    match scope {
        Some(scope) => Destination::of(scope, &home::environment(context)),
        None => Destination::holding(name, &home::load_config(context)?),
    }
}

fn configured_names(at: &Completing) -> Vec<Candidate> {
    home::load_config(at.context)
        .map(|config| config.names().map(Candidate::from).collect())
        .unwrap_or_default()
}

/// All that can be typed for a SERVER by name.
pub(super) fn server_names(at: &Completing) -> Vec<Candidate> {
    let sessions = sessions::all(at.context).and_then(|sessions| sessions.read());
    let sessions = sessions.unwrap_or_default().into_iter();
    configured_names(at)
        .into_iter()
        .chain(sessions.map(|session| Candidate::new(session.name, "an open session")))
        .chain([Candidate::new(SELF, "tooljig's own server")])
        .collect()
}
