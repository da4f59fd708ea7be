//! The tasks that were started here. Since 2026 a server does not list them.

use serde::{Deserialize, Serialize};
use tooljig_argparse::Problem;
use tooljig_config::{Home, records::RecordFile};

const MOST_REMEMBERED: usize = 200;

#[derive(Serialize, Deserialize)]
pub struct StartedTask {
    pub server: String,
    pub tool: String,
    pub id: String,
}

/// The newest first.
pub fn all(home: &Home) -> Result<Vec<StartedTask>, Problem> {
    file(home)?.read()
}

pub fn add(new: StartedTask, home: &Home) -> Result<(), Problem> {
    file(home)?.change(|tasks| {
        tasks.retain(|old| (&old.server, &old.id) != (&new.server, &new.id));
        tasks.insert(0, new);
        tasks.truncate(MOST_REMEMBERED);
        Ok(())
    })
}

fn file(home: &Home) -> Result<RecordFile<StartedTask>, Problem> {
    Ok(RecordFile::at(home.data("tasks.json")?))
}
