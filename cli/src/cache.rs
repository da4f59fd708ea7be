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
