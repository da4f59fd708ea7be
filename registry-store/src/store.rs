//! Opening a store, and its transactions.

use std::{
    cell::{Cell, RefCell},
    collections::HashMap,
    fmt, fs, io,
    path::Path,
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

use rusqlite::{Connection, OpenFlags};
use tooljig_schema_core::Schema;

use crate::{
    Error, Result, query,
    sql::{Db, failure, format},
};

/// How long to wait for another writer, which may be importing a large file.
const PATIENCE: Duration = Duration::from_secs(60);

/// A connection to a store. It can move between threads; each thread that works at the same time
/// opens its own.
///
/// Every method is atomic, and a write has reached the disk when it returns. Wherever an artifact
/// is named, its slug in any case or its id will do.
pub struct Store<'c> {
    connection: Held<'c>,
    /// How many transactions are open, one inside the other.
    depth: Cell<usize>,
    /// Compiled schemas by their text, which no rollback can make stale.
    pub(crate) schemas: RefCell<HashMap<String, Schema>>,
}

enum Held<'c> {
    Owned(Connection),
    Borrowed(&'c mut Connection),
}

impl Store<'static> {
    /// Opens the store at `path`, creating it for its owner alone if there is none, and migrating
    /// it if it is older. A file that is refused is left untouched.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        // SQLite would take a relative path such as `:memory:` for something other than a file.
        let path = std::path::absolute(path)?;
        create_private(&path)?;
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        let connection = Connection::open_with_flags(path, flags).map_err(failure)?;
        connection.busy_timeout(PATIENCE).map_err(failure)?;
        let store = Self::new(Held::Owned(connection))?;
        let found = store.read(format::of)?;
        // `fullfsync` matters on macOS alone, where a plain sync stops at the drive's cache.
        store.db().batch("PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA journal_size_limit = 16777216")?;
        store.use_write_ahead_log()?;
        store.migrated_from(found)
    }

    /// A store that lasts as long as this value.
    pub fn in_memory() -> Result<Self> {
        Self::new(Held::Owned(Connection::open_in_memory().map_err(failure)?))?.migrated_from(0)
    }
}

impl<'c> Store<'c> {
    /// A store in the caller's own database, beside its other tables. The connection's settings
    /// stay as they are, and if it is in a transaction, the store's writes join that.
    pub fn with_connection(connection: &'c mut Connection) -> Result<Self> {
        let store = Self::new(Held::Borrowed(connection))?;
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

    /// Writes a consistent copy of the database to a new file, while others go on writing.
    pub fn backup(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = std::path::absolute(path)?;
        let copy =
            tempfile::NamedTempFile::new_in(path.parent().unwrap_or(&path))?.into_temp_path();
        let name = copy
            .to_str()
            .ok_or_else(|| Error::BadRequest("the path is not valid Unicode".into()))?;
        self.db().execute("VACUUM INTO ?1", [name])?;
        fs::OpenOptions::new().write(true).open(&copy)?.sync_all()?;
        copy.persist_noclobber(path).map_err(|failed| failed.error.into())
    }

    pub(crate) fn db(&self) -> Db<'_> {
        Db(match &self.connection {
            Held::Owned(connection) => connection,
            Held::Borrowed(connection) => connection,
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

    fn new(connection: Held<'c>) -> Result<Self> {
        let store = Self { connection, depth: Cell::new(0), schemas: RefCell::default() };
        query::define_functions(store.db())?;
        Ok(store)
    }

    fn migrated_from(self, found: i64) -> Result<Self> {
        if found < format::CURRENT {
            format::migrate(&self)?;
        }
        Ok(self)
    }

    /// Lets readers and a writer work at once. An application's database keeps its own mode.
    fn use_write_ahead_log(&self) -> Result<()> {
        let db = self.db();
        let is_set =
            db.value::<String>("PRAGMA journal_mode", [])?.is_some_and(|mode| mode == "wal");
        if is_set || db.0.is_readonly(rusqlite::MAIN_DB).map_err(failure)? || format::is_shared(db)?
        {
            return Ok(());
        }
        // This is the one statement for which SQLite does not wait its turn.
        let began = Instant::now();
        loop {
            match db.value::<String>("PRAGMA journal_mode = WAL", []) {
                Err(Error::Busy) if began.elapsed() < PATIENCE => {
                    std::thread::sleep(Duration::from_millis(2))
                }
                switched => return switched.map(drop),
            }
        }
    }
}

impl fmt::Debug for Store<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Store").field("path", &self.db().0.path()).finish_non_exhaustive()
    }
}

fn create_private(path: &Path) -> io::Result<()> {
    // Closing any handle on a file drops the locks that another thread's connection holds on it.
    static CREATING: Mutex<()> = Mutex::new(());
    let _alone = CREATING.lock().unwrap_or_else(PoisonError::into_inner);
    let mut options = fs::OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    match options.write(true).create_new(true).open(path) {
        Err(_) if path.is_file() => Ok(()),
        Err(_) if path.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        created => created.map(drop),
    }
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
            return Err(Error::Database(
                "an earlier failure has rolled the transaction back".into(),
            ));
        }
        db.execute(if is_nested { "SAVEPOINT tooljig" } else { begin }, [])?;
        depth.set(depth.get() + 1);
        Ok(Self { db, depth, is_nested, is_committed: false })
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
