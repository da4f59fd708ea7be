//! What one run has open: connections to servers and to stores.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use tooljig_argparse::{Context, Problem};
use tooljig_mcp_client::Connection;
use tooljig_registry_store::{Error, Store};

use crate::{home, private_file, target::Target};

#[derive(Clone, Default)]
pub(crate) struct Session(Arc<Mutex<Open>>);

#[derive(Default)]
struct Open {
    servers: Vec<(Target, Connection)>,
    idle_stores: Vec<(PathBuf, Store<'static>)>,
}

/// Whether the store's file must exist.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Write,
}

impl Session {
    pub(crate) fn of(context: &Context) -> Self {
        context.get().cloned().unwrap_or_default()
    }

    /// The connection to `target`, which is opened once for the whole run.
    pub(crate) async fn connect(
        &self,
        target: &Target,
        context: &Context,
    ) -> Result<Connection, Problem> {
        let known = self
            .open()
            .servers
            .iter()
            .find(|(open, _)| open.is_same_server(target))
            .map(|(_, c)| c.clone());
        if let Some(connection) = known {
            return Ok(connection);
        }
        let connection = Connection::open(&target.entry, context)
            .await
            .map_err(|error| target.problem(error))?;
        self.open().servers.push((target.clone(), connection.clone()));
        Ok(connection)
    }

    /// Runs `work` on the caller's store. Reading one that does not exist finds it empty, and
    /// creates nothing.
    pub(crate) fn with_store<T>(
        &self,
        context: &Context,
        access: Access,
        work: impl FnOnce(&Store) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let path = home::store_file(context)?;
        if !path.exists() {
            // Connections to a file that was deleted would write into nothing.
            self.open().idle_stores.retain(|(open, _)| *open != path);
            if access == Access::Read {
                return work(&Store::in_memory()?);
            }
            private_file::make_room_for(&path)
                .map_err(|error| private_file::cannot_write(&path, error))?;
        }
        let idle = self.open().idle_stores.extract_if(.., |(open, _)| *open == path).next();
        let store = idle.map_or_else(
            || Store::open(&path).map_err(|error| cannot_open(&path, error)),
            |(_, store)| Ok(store),
        )?;
        let outcome = work(&store);
        self.open().idle_stores.push((path, store));
        outcome
    }

    pub(crate) async fn close(&self) {
        let open = std::mem::take(&mut *self.open());
        futures::future::join_all(open.servers.iter().map(|(_, connection)| connection.close()))
            .await;
    }

    fn open(&self) -> MutexGuard<'_, Open> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn cannot_open(path: &Path, error: Error) -> Problem {
    let cause = Problem::from(error);
    let why = [Some(cause.what), cause.why].into_iter().flatten().collect::<Vec<_>>().join(": ");
    Problem::new(cause.code, format!("cannot open the store {}", path.display()))
        .because(why)
        .with_hint(
            cause.hint.unwrap_or_else(|| "name another file with --db or TOOLJIG_DB".to_owned()),
        )
}
