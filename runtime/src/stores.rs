//! The caller's store, and the connections to it that are kept for the next command of a run.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use tooljig_argparse::{Code, Problem};
use tooljig_config::private_file;
use tooljig_registry_store::{Error, Store};

/// Each holds open files and a cache, and a server may have any number of callers and tenants.
const MOST_IDLE: usize = 32;

#[derive(Clone, Default)]
pub(crate) struct IdleStores(Arc<Mutex<Vec<(PathBuf, Store<'static>)>>>);

/// The caller's store, which is opened for each piece of work.
#[derive(Clone)]
pub struct StoreFile {
    path: PathBuf,
    idle: IdleStores,
}

impl StoreFile {
    pub(crate) fn new(path: PathBuf, idle: IdleStores) -> Self {
        Self { path, idle }
    }

    /// Fails unless the file exists.
    pub fn require(&self) -> Result<(), Problem> {
        self.path.exists().then_some(()).ok_or_else(|| {
            Problem::new(Code::NotFound, format!("there is no store at {}", self.path.display()))
                .with_hint("name it with --db or TOOLJIG_DB")
        })
    }

    /// Runs `work` on the store without changing its file: one that does not exist is empty, and one
    /// of an older format is read through a migrated copy.
    pub fn read<T>(self, work: impl FnOnce(&Store) -> Result<T, Problem>) -> Result<T, Problem> {
        let Self { path, idle } = self;
        let failed = |error| cannot_open(&path, error);
        let store = match idle.take(&path) {
            None if !path.exists() => return work(&Store::in_memory()?),
            None => Store::open_if_current(&path).map_err(failed)?,
            kept => kept,
        };
        match store {
            Some(store) => idle.keep_after(work, path, store),
            None => work(&Store::open_copy(&path).map_err(failed)?),
        }
    }

    /// Runs `work` on the store, which is created or migrated if need be.
    pub fn write<T>(self, work: impl FnOnce(&Store) -> Result<T, Problem>) -> Result<T, Problem> {
        let Self { path, idle } = self;
        let open = || {
            private_file::create_parent(&path)
                .map_err(|error| private_file::cannot_write(&path, error))?;
            Store::open(&path).map_err(|error| cannot_open(&path, error))
        };
        let store = idle.take(&path).map_or_else(open, Ok)?;
        idle.keep_after(work, path, store)
    }
}

impl IdleStores {
    pub(crate) fn close(&self) {
        self.stores().clear();
    }

    fn take(&self, path: &Path) -> Option<Store<'static>> {
        if !path.exists() {
            // Connections to a file that was deleted would write into nothing.
            self.stores().retain(|(open, _)| open != path);
        }
        self.stores().extract_if(.., |(open, _)| open == path).next().map(|(_, store)| store)
    }

    fn keep_after<T>(
        &self,
        work: impl FnOnce(&Store) -> T,
        path: PathBuf,
        store: Store<'static>,
    ) -> T {
        let outcome = work(&store);
        let mut stores = self.stores();
        stores.push((path, store));
        let oldest = (stores.len() > MOST_IDLE).then(|| stores.remove(0));
        // Closing may write to the file, which others need not wait for.
        drop((stores, oldest));
        outcome
    }

    fn stores(&self) -> MutexGuard<'_, Vec<(PathBuf, Store<'static>)>> {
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
