//! The calls that were made, in SQLite.

mod mask;

use std::{
    path::{Path, PathBuf},
    sync::{Mutex, PoisonError},
    time::Duration,
};

use rusqlite::{Connection, TransactionBehavior, types::Type};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tooljig_argparse::{Code, Context, Problem};
use tooljig_config::private_file;
use tooljig_schema_core::names;

use crate::{daemon::protocol::Order, handles::Handles, home};

pub(crate) use self::mask::masked;

const FORMAT: i64 = 1;
const MOST_CALLS: i64 = 10_000;
const PATIENCE: Duration = Duration::from_secs(5);

const TABLES: &str = "CREATE TABLE call (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    at TEXT NOT NULL,
    server TEXT NOT NULL,
    tool TEXT NOT NULL,
    arguments TEXT NOT NULL,
    outcome TEXT NOT NULL,
    duration_ms REAL NOT NULL
) STRICT";

/// A call. `At` is its start: seconds since 1970 on the way in, and RFC 3339 on the way out.
#[derive(Serialize, Deserialize)]
pub(crate) struct Entry<At = f64> {
    pub(crate) at: At,
    pub(crate) server: String,
    pub(crate) tool: String,
    pub(crate) arguments: Value,
    /// `ok`, or the error's code.
    pub(crate) outcome: String,
    pub(crate) duration_ms: f64,
}

#[derive(Default)]
pub(crate) struct Filter {
    pub(crate) server: Option<String>,
    /// A glob, in which names [fold](names::fold).
    pub(crate) tool: Option<String>,
    pub(crate) failed: bool,
    pub(crate) since: Option<String>,
    pub(crate) limit: u32,
}

pub(crate) fn is_on(context: &Context) -> bool {
    !crate::app::is_set(context, "TOOLJIG_NO_HISTORY")
        && Handles::of(context).config(context).map_or(true, |config| config.keeps_history)
}

/// Leaves the writing to a daemon that is at hand. A call does not fail for its history's sake.
pub(crate) async fn record(entry: Entry, context: &Context) {
    let order = Order::Record { entry };
    if let Some(daemon) = Handles::of(context).daemon(context)
        && daemon.tell(&order).await
    {
        return;
    }
    if let Order::Record { entry } = order
        && let Err(problem) = file(context).and_then(|path| append(&path, &[entry]))
    {
        context.warn(problem);
    }
}

/// The newest calls first.
pub(crate) async fn list(filter: Filter, context: &Context) -> Result<Vec<Entry<String>>, Problem> {
    let Some(path) = settled(context).await? else { return Ok(Vec::new()) };
    with_file(&path, |db| {
        let mut query = db.prepare(
            "SELECT at, server, tool, arguments, outcome, duration_ms FROM call
             WHERE (?1 IS NULL OR ?1 IN (server, server || '/' || tool))
               AND (?2 IS NULL OR lower(replace(replace(tool, '-', ''), '_', '')) GLOB ?2)
               AND NOT (?3 AND outcome = 'ok')
               AND (?4 IS NULL OR julianday(at) >= julianday(upper(?4)))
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
                ),
                entry,
            )?
            .collect()
    })
}

/// Whether `text` is a day or a time that [`Filter::since`] takes.
pub(crate) fn is_time(text: &str) -> bool {
    let ask = |db: Connection| {
        db.query_row("SELECT julianday(upper(?1)) NOT NULL", [text], |row| row.get(0))
    };
    // SQLite would also take a number of days, and a time of day alone.
    text.get(4..5) == Some("-") && Connection::open_in_memory().and_then(ask).unwrap_or(false)
}

/// Forgets every call, and says how many there were.
pub(crate) async fn clear(context: &Context) -> Result<usize, Problem> {
    settled(context)
        .await?
        .map_or(Ok(0), |path| with_file(&path, |db| db.execute("DELETE FROM call", [])))
}

/// The history's file, if there is one, once the daemon has written all that it holds.
async fn settled(context: &Context) -> Result<Option<PathBuf>, Problem> {
    if let Some(daemon) = crate::daemon::Daemon::of(context) {
        daemon.ask(&Order::Flush).await;
    }
    Ok(Some(file(context)?).filter(|path| path.exists()))
}

/// Entries that wait to be written together.
#[cfg_attr(not(unix), allow(dead_code))]
pub(crate) struct Journal {
    path: PathBuf,
    waiting: Mutex<Vec<Entry>>,
    writing: tokio::sync::Mutex<()>,
}

#[cfg_attr(not(unix), allow(dead_code))]
impl Journal {
    pub(crate) fn new(context: &Context) -> Result<Self, Problem> {
        Ok(Self {
            path: file(context)?,
            waiting: Mutex::default(),
            writing: tokio::sync::Mutex::default(),
        })
    }

    pub(crate) fn add(&self, entry: Entry) {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner).push(entry);
    }

    pub(crate) async fn flush(&self) {
        let _alone = self.writing.lock().await;
        let (path, entries) = (self.path.clone(), self.take());
        if !entries.is_empty() {
            // `history` reports what is wrong with the file.
            let _ = tokio::task::spawn_blocking(move || append(&path, &entries)).await;
        }
    }

    /// Nothing, once the user has deleted the folder: writing would bring it back.
    fn take(&self) -> Vec<Entry> {
        let entries =
            std::mem::take(&mut *self.waiting.lock().unwrap_or_else(PoisonError::into_inner));
        if entries.is_empty() || self.path.parent().is_some_and(Path::exists) {
            entries
        } else {
            Vec::new()
        }
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        let entries = self.take();
        if !entries.is_empty() {
            let _ = append(&self.path, &entries);
        }
    }
}

fn file(context: &Context) -> Result<PathBuf, Problem> {
    Ok(home::environment(context).home().data("history.db")?)
}

fn append(path: &Path, entries: &[Entry]) -> Result<(), Problem> {
    if !path.exists() {
        private_file::append_to(path).map_err(|error| private_file::cannot_write(path, error))?;
    }
    with_file(path, |db| {
        let mut insert = db.prepare(
            "INSERT INTO call (at, server, tool, arguments, outcome, duration_ms)
             VALUES (strftime('%Y-%m-%dT%H:%M:%fZ', ?1, 'unixepoch'), ?2, ?3, ?4, ?5, ?6)",
        )?;
        for Entry { at, server, tool, arguments, outcome, duration_ms } in entries {
            insert.execute((at, server, tool, arguments.to_string(), outcome, duration_ms))?;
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
        db.busy_timeout(PATIENCE)?;
        db.execute_batch(
            "PRAGMA synchronous = NORMAL; PRAGMA secure_delete = ON; PRAGMA cache_size = -256",
        )?;
        let db = db.transaction_with_behavior(TransactionBehavior::Immediate)?;
        match db.pragma_query_value(None, "user_version", |row| row.get(0))? {
            0 => db.execute_batch(&format!("{TABLES}; PRAGMA user_version = {FORMAT}"))?,
            FORMAT => {}
            _ => return Ok(None),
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
