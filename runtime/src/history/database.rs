//! The calls that were made, in SQLite.

use std::{path::Path, time::Duration};

use rusqlite::{Connection, TransactionBehavior, types::Type};
use tooljig_argparse::{Code, Problem};
use tooljig_config::private_file;
use tooljig_schema_core::names;

use super::entry::Entry;

pub(super) const MOST_CALLS: u16 = 10_000;
const BUSY_TIMEOUT: Duration = Duration::from_secs(5);

/// Each leads from the format of its index to the next. A new file has format 0.
const MIGRATIONS: [&str; 2] = [
    "CREATE TABLE call (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    at TEXT NOT NULL,
    server TEXT NOT NULL,
    tool TEXT NOT NULL,
    arguments TEXT NOT NULL,
    outcome TEXT NOT NULL,
    duration_ms REAL NOT NULL
) STRICT",
    "ALTER TABLE call ADD COLUMN via TEXT NOT NULL DEFAULT 'call';
     ALTER TABLE call ADD COLUMN caller TEXT",
];

#[derive(Default)]
pub struct Filter {
    pub server: Option<String>,
    /// A glob, in which names [fold](names::fold).
    pub tool: Option<String>,
    pub caller: Option<String>,
    pub failed: bool,
    pub since: Option<String>,
    pub limit: u32,
}

/// The newest calls first.
pub(super) fn list(path: &Path, filter: Filter) -> Result<Vec<Entry<String>>, Problem> {
    with_file(path, |db| {
        let mut query = db.prepare(
            "SELECT at, server, tool, arguments, outcome, duration_ms, via, caller FROM call
             WHERE (?1 IS NULL OR ?1 IN (server, server || '/' || tool))
               AND (?2 IS NULL OR lower(replace(replace(tool, '-', ''), '_', '')) GLOB ?2)
               AND NOT (?3 AND outcome = 'ok')
               AND (?4 IS NULL OR julianday(at) >= julianday(upper(?4)))
               AND (?6 IS NULL OR caller = ?6)
             ORDER BY at DESC, id DESC LIMIT ?5",
        )?;
        let entry = |row: &rusqlite::Row| {
            let arguments = serde_json::from_str(row.get_ref(3)?.as_str()?);
            let arguments = arguments.map_err(|error| {
                rusqlite::Error::FromSqlConversionFailure(3, Type::Text, error.into())
            })?;
            Ok(Entry {
                at: row.get(0)?,
                server: row.get(1)?,
                tool: row.get(2)?,
                arguments,
                outcome: row.get(4)?,
                duration_ms: row.get(5)?,
                via: row.get(6)?,
                caller: row.get(7)?,
            })
        };
        query
            .query_map(
                (
                    filter.server,
                    filter.tool.as_deref().map(names::fold),
                    filter.failed,
                    filter.since,
                    filter.limit,
                    filter.caller,
                ),
                entry,
            )?
            .collect()
    })
}

/// Whether `text` is a day or a time that [`Filter::since`] takes.
pub fn is_time(text: &str) -> bool {
    let ask = |db: Connection| {
        db.query_row("SELECT julianday(upper(?1)) NOT NULL", [text], |row| row.get(0))
    };
    // SQLite would also take a number of days, and a time of day alone.
    text.get(4..5) == Some("-") && Connection::open_in_memory().and_then(ask).unwrap_or(false)
}

/// Forgets every call, and says how many there were.
pub(super) fn clear(path: &Path) -> Result<usize, Problem> {
    with_file(path, |db| db.execute("DELETE FROM call", []))
}

pub(super) fn append(path: &Path, entries: &[Entry]) -> Result<(), Problem> {
    if !path.exists() {
        private_file::append_to(path).map_err(|error| private_file::cannot_write(path, error))?;
    }
    with_file(path, |db| {
        let mut insert = db.prepare(
            "INSERT INTO call (at, server, tool, arguments, outcome, duration_ms, via, caller)
             VALUES (strftime('%Y-%m-%dT%H:%M:%fZ', ?1, 'unixepoch'), ?2, ?3, ?4, ?5, ?6, ?7, ?8)",
        )?;
        for Entry { at, server, tool, arguments, outcome, duration_ms, via, caller } in entries {
            insert.execute((
                at,
                server,
                tool,
                arguments.to_string(),
                outcome,
                duration_ms,
                via,
                caller,
            ))?;
        }
        db.execute("DELETE FROM call WHERE id <= last_insert_rowid() - ?1", [MOST_CALLS]).map(drop)
    })
}

/// Runs `work` as one transaction.
fn with_file<T>(
    path: &Path,
    work: impl FnOnce(&Connection) -> rusqlite::Result<T>,
) -> Result<T, Problem> {
    let transact = || {
        let mut db = Connection::open(path)?;
        db.busy_timeout(BUSY_TIMEOUT)?;
        db.execute_batch(
            "PRAGMA synchronous = NORMAL; PRAGMA secure_delete = ON; PRAGMA cache_size = -256",
        )?;
        let db = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
        let format: u32 = db.pragma_query_value(None, "user_version", |row| row.get(0))?;
        let Some(missing) = MIGRATIONS.get(format as usize..) else { return Ok(None) };
        if !missing.is_empty() {
            missing.iter().try_for_each(|migration| db.execute_batch(migration))?;
            db.execute_batch(&format!("PRAGMA user_version = {}", MIGRATIONS.len()))?;
        }
        let value = work(&db)?;
        db.commit().map(|()| Some(value))
    };
    let unusable =
        Problem::new(Code::Storage, format!("cannot use the history {}", path.display()));
    match transact() {
        Ok(Some(value)) => Ok(value),
        Ok(None) => Err(unusable.because("a newer tooljig wrote it").with_hint("upgrade tooljig")),
        Err(error) => Err(unusable
            .because(error)
            .with_hint("move the file away, or set TOOLJIG_NO_HISTORY=1")),
    }
}
