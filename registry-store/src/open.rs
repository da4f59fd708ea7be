//! Opening a store's file, which may be new or of an older format.

use std::{
    fs, io,
    path::{Path, PathBuf},
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

use rusqlite::{Connection, OpenFlags};

use crate::{
    Error, Result, Store,
    sql::{Db, failure, format},
    store::{ConnectionRef, copy_in, copy_to},
};

/// How long to wait for another writer, which may be importing a large file.
const BUSY_TIMEOUT: Duration = Duration::from_secs(60);

impl Store<'static> {
    /// Opens the store at `path`, creating it for its owner alone if there is none. An older one is
    /// migrated, and a copy of it as it was stays beside it, as `NAME.format-N.bak`. A file that
    /// is refused, as [`Error::NotAStore`] or [`Error::NewerFormat`], is left untouched.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        // SQLite would take a relative path such as `:memory:` for something other than a file.
        let path = std::path::absolute(path)?;
        create_private(&path)?;
        let store =
            Self::new(ConnectionRef::Owned(connect(&path, OpenFlags::SQLITE_OPEN_READ_WRITE)?))?;
        let found = store.read(format::of)?;
        store.prepare_to_write()?;
        if found < format::CURRENT {
            store.migrate_with_backup(&path)?;
        }
        Ok(store)
    }

    /// Opens the existing file at `path`, unless it would have to be migrated.
    #[doc(hidden)]
    pub fn open_if_current(path: impl AsRef<Path>) -> Result<Option<Self>> {
        let store = Self::as_it_is(path.as_ref())?;
        if store.read(format::of)? < format::CURRENT {
            return Ok(None);
        }
        store.prepare_to_write().map(|()| Some(store))
    }

    fn prepare_to_write(&self) -> Result<()> {
        // `fullfsync` matters on macOS alone, where a plain sync stops at the drive's cache.
        self.db().batch("PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA journal_size_limit = 16777216")?;
        self.use_write_ahead_log()
    }

    /// Opens a temporary, migrated copy of the file at `path`, which stays as it is. The copy can
    /// only be read, and does not follow later writes. It fails as [`open`](Self::open) does,
    /// and if there is no file.
    #[doc(hidden)]
    pub fn open_copy(path: impl AsRef<Path>) -> Result<Self> {
        let original = Self::as_it_is(path.as_ref())?;
        let file = match format::has_store(original.db())? {
            true => copy_in(original.db(), &std::env::temp_dir())?,
            false => tempfile::NamedTempFile::new()?.into_temp_path(),
        };
        let copy = Self::as_it_is(&file)?;
        copy.db().batch("PRAGMA synchronous = OFF; PRAGMA journal_mode = MEMORY")?;
        format::migrate(&copy)?;
        drop(copy);
        let connection = connect(&file, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
        Self::new(ConnectionRef::Temporary { connection, _file: file })
    }

    /// A store that lasts as long as this value.
    pub fn in_memory() -> Result<Self> {
        Self::new(ConnectionRef::Owned(Connection::open_in_memory().map_err(failure)?))?
            .migrated_from(0)
    }

    fn as_it_is(path: &Path) -> Result<Self> {
        // A connection that may only read would leave the log's files behind.
        Self::new(ConnectionRef::Owned(connect(
            &std::path::absolute(path)?,
            OpenFlags::SQLITE_OPEN_READ_WRITE,
        )?))
    }

    fn migrate_with_backup(&self, path: &Path) -> Result<()> {
        let mut backup = None;
        let migrated = self.write(|db| {
            // Under the lock, so that the copy is of just what is migrated, and is made once.
            let found = format::of(db)?;
            if found < format::CURRENT && format::has_store(db)? {
                let (reader, name) =
                    (connect(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?, backup_name(path, found));
                copy_to(Db(&reader), &name)?;
                backup = Some(name);
            }
            format::migrate(self)
        });
        if let Some(backup) = backup.filter(|_| migrated.is_err()) {
            // The file is as it was, and each new attempt would leave another copy.
            let _ = fs::remove_file(backup);
        }
        migrated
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
                Err(Error::Busy) if began.elapsed() < BUSY_TIMEOUT => {
                    std::thread::sleep(Duration::from_millis(2))
                }
                switched => return switched.map(drop),
            }
        }
    }
}

fn connect(path: &Path, access: OpenFlags) -> Result<Connection> {
    let connection = Connection::open_with_flags(path, access | OpenFlags::SQLITE_OPEN_NO_MUTEX)
        .map_err(failure)?;
    connection.busy_timeout(BUSY_TIMEOUT).map_err(failure)?;
    Ok(connection)
}

/// The first free one of `NAME.format-0.bak`, `NAME.format-0.2.bak` and so on.
fn backup_name(path: &Path, format: i64) -> PathBuf {
    let numbered = (2..).map(|n: u64| format!("format-{format}.{n}.bak"));
    let endings = std::iter::once(format!("format-{format}.bak")).chain(numbered);
    let mut names = endings.map(|ending| path.with_added_extension(ending));
    names.find(|name| name.symlink_metadata().is_err()).unwrap_or_default()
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
