//! The proxy's connections to its server.
//!
//! A server of before 2026 learns its client's capabilities once, so clients share a connection to
//! one only if theirs are the same, and never if they have roots. One connection to a later server
//! does for all.

use std::sync::{
    Arc, Mutex, MutexGuard, PoisonError,
    atomic::{AtomicBool, Ordering},
};

use futures::future::join_all;
use serde_json::Value;
use tokio::sync::OnceCell;
use tooljig_argparse::{Code, Problem};
use tooljig_mcp_server::Downstream;
use tooljig_runtime::{Remote, Runtime, Target};

/// Beyond this many, the oldest that is not in use makes way for a new one.
const MOST_KEPT: usize = 8;

/// Each may be a process, which a client over HTTP must not be able to start without end.
const MOST_IN_USE: usize = 32;

pub(super) struct Connections {
    target: Target,
    runtime: Runtime,
    /// Oldest first.
    open: Mutex<Vec<Arc<ServerConnection>>>,
    closed: OnceCell<()>,
}

pub(super) struct ServerConnection {
    pub(super) remote: Remote,
    capabilities: Value,
    /// The only session that may use it.
    owner: Option<String>,
    is_for_all: AtomicBool,
}

impl ServerConnection {
    pub(super) fn note_era(&self, is_modern: bool) {
        self.is_for_all.store(is_modern && self.owner.is_none(), Ordering::Relaxed);
    }
}

impl Connections {
    pub(super) fn new(target: Target, runtime: &Runtime) -> Arc<Self> {
        Arc::new(Self {
            target,
            runtime: runtime.clone(),
            open: Mutex::default(),
            closed: OnceCell::new(),
        })
    }

    pub(super) fn server(&self) -> &str {
        &self.target.name
    }

    pub(super) async fn of(
        self: &Arc<Self>,
        client: &Downstream,
    ) -> Result<Arc<ServerConnection>, Problem> {
        let capabilities = client.capabilities();
        let owner = client.session().filter(|_| !capabilities["roots"].is_null());
        let fits = |shared: &&Arc<ServerConnection>| {
            shared.is_for_all.load(Ordering::Relaxed)
                || (shared.capabilities == *capabilities && shared.owner.as_deref() == owner)
        };
        if let Some(shared) = self.open().iter().find(fits) {
            return Ok(shared.clone());
        }
        let remote = self.runtime.connect_privately(self.target.clone()).await?;
        let mut open = self.open();
        // Another request may have been quicker.
        if let Some(shared) = open.iter().find(fits) {
            return Ok(shared.clone());
        }
        if open.len() >= MOST_KEPT {
            open.extract_if(.., |shared| Arc::strong_count(shared) == 1).take(1).for_each(close);
        }
        if open.len() >= MOST_IN_USE {
            let what = format!("the limit of {MOST_IN_USE} connections to the server is reached");
            return Err(Problem::new(Code::TooLarge, what)
                .because("a session that has roots needs one of its own")
                .with_hint("end a session, or use another token"));
        }
        let shared = Arc::new(ServerConnection {
            remote,
            capabilities: capabilities.clone(),
            owner: owner.map(str::to_owned),
            is_for_all: AtomicBool::new(false),
        });
        open.push(shared.clone());
        if let Some(owner) = shared.owner.clone() {
            let (all, ended) = (self.clone(), client.session_end());
            tokio::spawn(async move {
                ended.await;
                let is_its = |shared: &Arc<ServerConnection>| shared.owner.as_ref() == Some(&owner);
                // It stays listed until it is closed, so that the process does not end before that.
                let its: Vec<_> =
                    all.open().iter().filter(|shared| is_its(shared)).cloned().collect();
                join_all(its.iter().map(|shared| shared.remote.connection.close())).await;
                all.open().retain(|shared| !is_its(shared));
            });
        }
        Ok(shared)
    }

    pub(super) async fn close(&self) {
        let close = async || {
            let open = std::mem::take(&mut *self.open());
            join_all(open.iter().map(|shared| shared.remote.connection.close())).await;
        };
        self.closed.get_or_init(close).await;
    }

    fn open(&self) -> MutexGuard<'_, Vec<Arc<ServerConnection>>> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn close(shared: Arc<ServerConnection>) {
    tokio::spawn(async move { shared.remote.connection.close().await });
}
