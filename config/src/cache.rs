//! What can be had again, on disk: servers' tools and protocol eras, and the media of results.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use tooljig_mcp_client::Cache;
use tooljig_schema_core::Problem;

use crate::{
    home::Home,
    private_file::{self, Durability},
};

/// A file goes once it has not been written for this long.
const RETENTION: Duration = Duration::from_hours(30 * 24);

/// A folder is looked through at most this often, and only when it is written to.
const TIME_BETWEEN_PRUNINGS: Duration = Duration::from_hours(24);

struct Folder(PathBuf);

/// Saves an image, a sound or another binary block of a result, and gives its path.
pub fn keep_media(name: &str, bytes: &[u8], home: &Home) -> Result<PathBuf, Problem> {
    Folder(home.cache("media")?).write(name, bytes)
}

/// That of a named session, or else that of all servers. A session's server may have gained or lost
/// tools that others of its kind have not.
pub fn of(session: Option<&str>, home: &Home) -> Result<Arc<dyn Cache>, Problem> {
    let folder = session.map_or_else(|| home.cache("servers"), |id| session_folder(id, home))?;
    Ok(Arc::new(Folder(folder)))
}

pub fn forget_session(id: &str, home: &Home) {
    let _ = session_folder(id, home).map(fs::remove_dir_all);
}

fn session_folder(id: &str, home: &Home) -> Result<PathBuf, Problem> {
    Ok(home.cache("sessions")?.join(private_file::name_for(id.as_bytes())))
}

impl Folder {
    fn write(&self, name: &str, bytes: &[u8]) -> Result<PathBuf, Problem> {
        let path = self.0.join(name);
        private_file::replace(&path, Durability::Unsynced, bytes)?;
        self.prune();
        Ok(path)
    }

    fn prune(&self) {
        let stamp = self.0.join("last.pruned");
        if age(&stamp).is_some_and(|age| age < TIME_BETWEEN_PRUNINGS) {
            return;
        }
        let _ = private_file::replace(&stamp, Durability::Unsynced, b"");
        let files = fs::read_dir(&self.0).into_iter().flatten().flatten().map(|file| file.path());
        for old in files.filter(|path| age(path).is_some_and(|age| age > RETENTION)) {
            let _ = fs::remove_file(old);
        }
    }
}

fn age(path: &Path) -> Option<Duration> {
    path.symlink_metadata().ok()?.modified().ok()?.elapsed().ok()
}

/// A failure here only means that a server is asked again.
impl Cache for Folder {
    fn get(&self, key: &str) -> Option<Vec<u8>> {
        fs::read(self.0.join(key)).ok()
    }

    fn put(&self, key: &str, bytes: &[u8]) {
        let _ = self.write(key, bytes);
    }

    fn remove(&self, key: &str) {
        let _ = fs::remove_file(self.0.join(key));
    }
}
