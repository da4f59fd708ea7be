//! The names that complete a SERVER.

use tooljig_argparse::{Candidate, Completing};
use tooljig_config::servers::SELF;
use tooljig_runtime::{Runtime, sessions};

pub(super) fn configured_names(_: &Completing, runtime: &Runtime) -> Vec<Candidate> {
    runtime
        .load_config()
        .map(|config| config.names().map(Candidate::from).collect())
        .unwrap_or_default()
}

/// All that can be typed for a SERVER by name.
pub(super) fn server_names(at: &Completing, runtime: &Runtime) -> Vec<Candidate> {
    let sessions = sessions::all(runtime.home()).and_then(|sessions| sessions.read());
    let sessions = sessions.unwrap_or_default().into_iter();
    configured_names(at, runtime)
        .into_iter()
        .chain(sessions.map(|session| Candidate::new(session.name, "an open session")))
        .chain([Candidate::new(SELF, "tooljig's own server")])
        .collect()
}
