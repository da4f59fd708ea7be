//! Named sessions: each a server of its own, which the daemon keeps until the session is closed.

use serde::{Deserialize, Serialize};
use tooljig_argparse::Problem;
use tooljig_config::{ConfigSources, Home, records::RecordFile};

/// What a session was opened with. A daemon that replaces another starts its server again from this.
#[derive(Clone, Serialize, Deserialize)]
pub struct Session {
    pub name: String,
    /// Tells it from an earlier session of the same name.
    pub id: String,
    pub server: Option<String>,
    pub stdio: Option<String>,
    /// Where `server` was named, so that it means the same from anywhere.
    #[serde(flatten)]
    pub sources: ConfigSources,
    pub profile: Option<String>,
}

pub fn all(home: &Home) -> Result<RecordFile<Session>, Problem> {
    Ok(RecordFile::at(home.data("sessions.json")?))
}
