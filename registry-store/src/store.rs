//! A connection to a store, and its transactions.

use std::{
    cell::{Cell, RefCell},
    collections::HashMap,
    fmt, fs,
    path::Path,
};

use rusqlite::Connection;
use tempfile::TempPath;
use tooljig_schema_core::Schema;

use crate::{
    Error, Result, query,
    sql::{Db, format},
};

/// A connection to a store. It can move between threads; each thread that works at the same time
/// opens its own.
///
/// Every method is atomic, and a write has reached the disk when it returns. Wherever an artifact
/// is named, its slug in any case or its id will do.
///
/// Naming an artifact may fail with [`Error::NoArtifact`], and naming a kind with [`Error::NoKind`]
/// or [`Error::AmbiguousKind`]. Any method may fail with [`Error::Busy`], [`Error::DiskFull`],
/// [`Error::Io`] or [`Error::Database`], and with [`Error::NewerFormat`] once a later release has
/// migrated the file.
pub struct Store<'c> {
    connection: ConnectionRef<'c>,
    /// How many transactions are open, one inside the other.
    depth: Cell<usize>,
    /// Compiled schemas by their text, which no rollback can make stale.
    pub(crate) schemas: RefCell<HashMap<String, Schema>>,
}

pub(crate) enum ConnectionRef<'c> {
    Owned(Connection),
    /// The file goes once the connection has.
    Temporary {
        connection: Connection,
        _file: TempPath,
    },
    Borrowed(&'c mut Connection),
}

impl<'c> Store<'c> {
    /// A store in the caller's own database, beside its other tables. The connection's settings
    /// stay as they are, and if it is in a transaction, the store's writes join that. An older
    /// format is migrated without a copy. It fails as [`open`](Store::open) does.
    pub fn with_connection(connection: &'c mut Connection) -> Result<Self> {
        let store = Self::new(ConnectionRef::Borrowed(connection))?;
        let found = store.read(format::of)?;
        store.migrated_from(found)
    }

    /// Runs `work` as one transaction: it is committed if `work` returns `Ok`, and rolled back if
    /// it returns `Err` or panics. Transactions may nest.
    pub fn transaction<T, E: From<Error>>(
        &self,
        work: impl FnOnce(&Self) -> Result<T, E>,
    ) -> Result<T, E> {
        let transaction = Transaction::begin(self, "BEGIN IMMEDIATE")?;
        let value = work(self)?;
        transaction.commit()?;
        Ok(value)
    }

    /// Writes a consistent copy of the database to a new file, while others go on writing. If the
    /// file exists, that is [`Error::Io`].
    pub fn backup(&self, path: impl AsRef<Path>) -> Result<()> {
        copy_to(self.db(), &std::path::absolute(path)?)
    }

    pub(crate) fn db(&self) -> Db<'_> {
        Db(match &self.connection {
            ConnectionRef::Owned(connection) | ConnectionRef::Temporary { connection, .. } => {
                connection
            }
            ConnectionRef::Borrowed(connection) => connection,
        })
    }

    pub(crate) fn write<T>(&self, work: impl FnOnce(Db) -> Result<T>) -> Result<T> {
        self.transaction(|store| work(store.db()))
    }

    /// Runs several queries on one snapshot.
    pub(crate) fn read<T>(&self, work: impl FnOnce(Db) -> Result<T>) -> Result<T> {
        if !self.db().0.is_autocommit() {
            return work(self.db());
        }
        let _snapshot = Transaction::begin(self, "BEGIN")?;
        work(self.db())
    }

    pub(crate) fn new(connection: ConnectionRef<'c>) -> Result<Self> {
        let store = Self { connection, depth: Cell::new(0), schemas: RefCell::default() };
        query::define_functions(store.db())?;
        Ok(store)
    }

    pub(crate) fn migrated_from(self, found: i64) -> Result<Self> {
        if found < format::CURRENT {
            format::migrate(&self)?;
        }
        Ok(self)
    }
}

impl fmt::Debug for Store<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store").field("path", &self.db().0.path()).finish_non_exhaustive()
    }
}

/// Copies a database to the new file at the absolute `path`, which appears whole or not at all.
pub(crate) fn copy_to(db: Db, path: &Path) -> Result<()> {
    let copy = copy_in(db, path.parent().unwrap_or(path))?;
    fs::OpenOptions::new().write(true).open(&copy)?.sync_all()?;
    copy.persist_noclobber(path).map_err(|failed| failed.error.into())
}

/// Copies a database to a private, temporary file in `folder`.
pub(crate) fn copy_in(db: Db, folder: &Path) -> Result<TempPath> {
    let copy = tempfile::NamedTempFile::new_in(folder)?.into_temp_path();
    let name =
        copy.to_str().ok_or_else(|| Error::BadRequest("the path is not valid Unicode".into()))?;
    db.execute("VACUUM INTO ?1", [name])?;
    Ok(copy)
}

/// Rolls back when dropped.
struct Transaction<'s> {
    db: Db<'s>,
    depth: &'s Cell<usize>,
    is_nested: bool,
    is_committed: bool,
}

impl<'s> Transaction<'s> {
    fn begin(store: &'s Store, begin: &str) -> Result<Self> {
        let (db, depth) = (store.db(), &store.depth);
        let is_nested = !db.0.is_autocommit();
        if depth.get() > 0 && !is_nested {
            // After a full disk SQLite has rolled back by itself; later writes must not stand alone.
            return Err(Error::database(
                "an earlier failure has rolled the transaction back".into(),
            ));
        }
        db.execute(if is_nested { "SAVEPOINT tooljig" } else { begin }, [])?;
        depth.set(depth.get() + 1);
        let transaction = Self { db, depth, is_nested, is_committed: false };
        if depth.get() == 1 {
            // A later release may have migrated the file since it was opened.
            format::of(db)?;
        }
        Ok(transaction)
    }

    fn commit(mut self) -> Result<()> {
        self.db.execute(if self.is_nested { "RELEASE tooljig" } else { "COMMIT" }, [])?;
        self.is_committed = true;
        Ok(())
    }
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        self.depth.set(self.depth.get() - 1);
        if !self.is_committed {
            // This fails only if SQLite has rolled back already.
            let _ = self.db.batch(if self.is_nested {
                "ROLLBACK TO tooljig; RELEASE tooljig"
            } else {
                "ROLLBACK"
            });
        }
    }
}
