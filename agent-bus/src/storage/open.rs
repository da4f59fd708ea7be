//! Opening a bus's file, which may be new, or be something else.

use std::{fs, io, path::Path, sync::Mutex, time::Duration};

use rusqlite::{Connection, ErrorCode, OpenFlags, TransactionBehavior};

use crate::{Error, Result};

/// "TJbu", which tells a bus from other databases.
const APPLICATION: i32 = 0x544a_6275;
const FORMAT: i32 = 1;

/// How many milliseconds to wait for another writer.
const PATIENCE: i32 = 30_000;

pub(super) fn open(path: &Path) -> Result<Connection> {
    create_private(path).map_err(Error::storage)?;
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let mut db = Connection::open_with_flags(path, flags)?;
    db.busy_handler(Some(try_again))?;
    db.set_prepared_statement_cache_capacity(32);
    let is_new = is_empty(&db)?;
    // `fullfsync` matters on macOS alone, where a plain sync stops at the drive's cache.
    db.execute_batch(
        "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA journal_size_limit = 16777216",
    )?;
    // SQLite does not wait its turn for this one statement.
    for tries in 0.. {
        match db.execute_batch("PRAGMA journal_mode = WAL") {
            Err(error) if is_busy(&error) && try_again(tries) => {}
            switched => {
                switched?;
                break;
            }
        }
    }
    if is_new {
        let creating = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
        // Another process may have been quicker.
        if is_empty(&creating)? {
            creating.execute_batch(include_str!("tables.sql"))?;
            creating.pragma_update(None, "application_id", APPLICATION)?;
            creating.pragma_update(None, "user_version", FORMAT)?;
        }
        creating.commit()?;
    }
    Ok(db)
}

/// Fails unless the database is empty or a bus of this format.
fn is_empty(db: &Connection) -> Result<bool> {
    let marks = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema) \
                 FROM pragma_application_id, pragma_user_version";
    match db.query_row(marks, [], |row| <(i32, i32, i64)>::try_from(row))? {
        (APPLICATION, FORMAT, _) => Ok(false),
        (0, 0, 0) => Ok(true),
        (APPLICATION, newer, _) => {
            Err(Error::storage(format!("its format, {newer}, is that of a later version")))
        }
        _ => Err(Error::storage("the file is a database, but not a bus")),
    }
}

/// SQLite's own pauses grow to 100 ms, in which a busy server would take every turn.
fn try_again(tries: i32) -> bool {
    std::thread::sleep(Duration::from_millis(1));
    tries < PATIENCE
}

fn is_busy(error: &rusqlite::Error) -> bool {
    error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy)
}

fn create_private(path: &Path) -> io::Result<()> {
    // No connection may lock the file before this handle is closed, which would drop that lock.
    static CREATING: Mutex<()> = Mutex::new(());
    let (_alone, mut options) = (crate::lock(&CREATING), fs::File::options());
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let created = options.write(true).create_new(true).open(path);
    if path.is_file() { Ok(()) } else { created.map(drop) }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        Self::storage(error)
    }
}
