//! What is known of servers, on disk: their tools and their protocol era.

use std::{path::PathBuf, sync::Arc};

use tooljig_argparse::{Context, Problem};
use tooljig_mcp_client::Cache;

use crate::{
    home,
    private_file::{self, Worth},
};

struct Folder(PathBuf);

pub(crate) fn of_servers(context: &Context) -> Result<Arc<dyn Cache>, Problem> {
    Ok(Arc::new(Folder(home::cache(context)?.join("servers"))))
}

/// A session's server may have gained or lost tools that others of its kind have not.
pub(crate) fn of_session(id: &str, context: &Context) -> Result<Arc<dyn Cache>, Problem> {
    Ok(Arc::new(Folder(session_folder(id, context)?)))
}

pub(crate) fn forget_session(id: &str, context: &Context) {
    let _ = session_folder(id, context).map(std::fs::remove_dir_all);
}

fn session_folder(id: &str, context: &Context) -> Result<PathBuf, Problem> {
    Ok(home::cache(context)?.join("sessions").join(private_file::name_for(id.as_bytes())))
}

/// A failure here only means that a server is asked again.
impl Cache for Folder {
    fn get(&self, key: &str) -> Option<Vec<u8>> {
        std::fs::read(self.0.join(key)).ok()
    }

    fn put(&self, key: &str, bytes: &[u8]) {
        let _ = private_file::replace(&self.0.join(key), Worth::Disposable, bytes);
    }

    fn remove(&self, key: &str) {
        let _ = std::fs::remove_file(self.0.join(key));
    }
}
