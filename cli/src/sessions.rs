//! Named sessions: each a server of its own, which the daemon keeps until the session is closed.

use serde::{Deserialize, Serialize};
use tooljig_argparse::{Context, Problem};
use tooljig_config::{ConfigSources, records::RecordFile};

use crate::{home, target::Target};

/// What a session was opened with. A daemon that replaces another starts its server again from this.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Session {
    pub(crate) name: String,
    /// Tells it from an earlier session of the same name.
    pub(crate) id: String,
    pub(crate) server: Option<String>,
    pub(crate) stdio: Option<String>,
    /// Where `server` was named, so that it means the same from anywhere.
    #[serde(flatten)]
    pub(crate) sources: ConfigSources,
    pub(crate) profile: Option<String>,
}

pub(crate) fn all(context: &Context) -> Result<RecordFile<Session>, Problem> {
    Ok(RecordFile::at(home::environment(context).home().data("sessions.json")?))
}

impl Session {
    /// The server that it was opened to.
    pub(crate) fn origin(&self, context: &Context) -> Result<Target, Problem> {
        match &self.stdio {
            Some(line) => Target::command_line(line),
            None => {
                let name = self.server.as_deref().unwrap_or_default();
                Target::seen_from(self.sources.clone(), name, context)
            }
        }
    }

    pub(crate) fn target(&self, context: &Context) -> Result<Target, Problem> {
        let mut target = Target::configured(&self.name, self.origin(context)?.entry);
        let cwd = &self.sources.cwd;
        target.entry.cwd.get_or_insert_with(|| cwd.to_string_lossy().into_owned());
        target.entry.workspace.get_or_insert_with(|| cwd.clone());
        target.entry.profile = self.profile.clone().or(target.entry.profile);
        target.session = Some(self.id.clone());
        Ok(target)
    }
}
