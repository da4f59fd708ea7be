//! Reading a store without changing its file, not even by migrating it.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
    sync::{Mutex, PoisonError},
};

use tooljig_argparse::{Context, Problem};
use tooljig_registry_store::Store;

use crate::{
    home,
    session::{Access, Session},
};

/// Runs `work` on the caller's store, or on a migrated copy if that has an older format.
pub(super) fn with_store<T>(
    context: &Context,
    work: impl FnOnce(&Store) -> Result<T, Problem>,
) -> Result<T, Problem> {
    let path = home::store_file(context)?;
    if is_older(&path) {
        return work(&Store::open_copy(&path)?);
    }
    Session::of(context).with_store(context, Access::Read, work)
}

/// A file that cannot be opened is left for the session to report.
fn is_older(path: &Path) -> bool {
    // Asking takes a connection, which a server should not pay for at every call.
    static CURRENT: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    let current = || CURRENT.lock().unwrap_or_else(PoisonError::into_inner);
    if current().contains(path) {
        return false;
    }
    let answer = Store::needs_migration(path).ok();
    if answer == Some(false) {
        current().insert(path.to_owned());
    }
    answer == Some(true)
}
