//! Opening a bus's file, which may be new, or be something else.

use std::{fs, io, path::Path, sync::Mutex, time::Duration};

use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::format;
use crate::{Error, Result};

/// How many milliseconds to wait for another writer.
const BUSY_TIMEOUT_MS: i32 = 30_000;

pub(super) fn open(path: &Path) -> Result<Connection> {
    create_private(path).map_err(Error::storage)?;
    let mut db = connect(path).map_err(Error::storage)?;
    let found = format::of(&db)?;
    prepare_to_write(&db).map_err(Error::storage)?;
    if found < format::CURRENT {
        format::migrate(&mut db)?;
    }
    Ok(db)
}

fn connect(path: &Path) -> rusqlite::Result<Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let mut db = Connection::open_with_flags(path, flags)?;
    db.set_prepared_statement_cache_capacity(32);
    db.busy_handler(Some(try_again)).map(|()| db)
}

fn prepare_to_write(db: &Connection) -> rusqlite::Result<()> {
    // `fullfsync` matters on macOS alone, where a plain sync stops at the drive's cache.
    db.execute_batch(
        "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA journal_size_limit = 16777216",
    )?;
    // SQLite does not wait its turn for this one statement.
    let mut tries = 0;
    loop {
        match db.execute_batch("PRAGMA journal_mode = WAL") {
            Err(error) if is_busy(&error) && try_again(tries) => tries += 1,
            switched => return switched,
        }
    }
}

/// SQLite's own pauses grow to 100 ms, in which a busy server would take every turn.
fn try_again(tries: i32) -> bool {
    std::thread::sleep(Duration::from_millis(1));
    tries < BUSY_TIMEOUT_MS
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
