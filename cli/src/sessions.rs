//! Named sessions: each a server of its own, which the daemon keeps until the session is closed.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use tooljig_argparse::{Context, Problem};

use crate::{home, records::Records, target::Target};

/// What a session was opened with. A daemon that replaces another starts its server again from this.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Session {
    pub(crate) name: String,
    /// Tells it from an earlier session of the same name.
    pub(crate) id: String,
    pub(crate) server: Option<String>,
    pub(crate) stdio: Option<String>,
    pub(crate) cwd: PathBuf,
}

pub(crate) fn all(context: &Context) -> Result<Records<Session>, Problem> {
    Ok(Records::at(home::data(context)?.join("sessions.json")))
}

impl Session {
    /// The server that it was opened to.
    pub(crate) fn origin(&self, context: &Context) -> Result<Target, Problem> {
        match &self.stdio {
            Some(line) => Target::command_line(line),
            None => Target::server(self.server.as_deref().unwrap_or_default(), context),
        }
    }

    pub(crate) fn target(&self, context: &Context) -> Result<Target, Problem> {
        let mut target = Target::configured(&self.name, self.origin(context)?.entry);
        target.entry.cwd.get_or_insert_with(|| self.cwd.to_string_lossy().into_owned());
        target.session = Some(self.id.clone());
        Ok(target)
    }
}
