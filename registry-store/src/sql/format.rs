//! Which format a database has, and bringing it to the current one.

use super::{Db, artistry};
use crate::{Error, Result, Store};

/// Each takes a database from the format of its index to the next. Format 0 is a database without
/// a store, or one that artistry wrote.
const MIGRATIONS: [fn(&Store) -> Result<()>; 1] = [create_tables];

pub(crate) const CURRENT: i64 = MIGRATIONS.len() as i64;

/// The tables that hold everything else can be rebuilt from, parents first, with their columns.
pub(crate) const TABLES: [(&str, &[&str]); 8] = [
    ("registry", &["code", "kind", "plugin", "description", "symbol", "version"]),
    ("schema", &["code", "version", "json", "hash", "created_at"]),
    ("tooljig_index", &["code", "path"]),
    ("identity", &["id", "created_at"]),
    ("artifact", &["id", "code", "version", "data", "hash", "new_id", "updated_at"]),
    ("link", &["from_id", "to_id", "rel", "data", "created_at"]),
    ("tag", &["id", "name", "created_at"]),
    ("tagging", &["tag_id", "artifact_id", "created_at"]),
];

/// The database's format, if this program can work with it. Nothing is written.
pub(crate) fn of(db: Db) -> Result<i64> {
    if db.count("SELECT count(*) FROM sqlite_schema WHERE name = 'tooljig_format'", [])? == 1 {
        return match db.value("SELECT version FROM tooljig_format", [])? {
            Some(version @ 1..=CURRENT) => Ok(version),
            Some(newer @ 1..) => Err(Error::NewerFormat(newer)),
            _ => Err(Error::NotAStore("its format version is missing".to_owned())),
        };
    }
    for (table, needed) in TABLES {
        let columns: Vec<String> = db.column("SELECT name FROM pragma_table_info(?1)", [table])?;
        if !columns.is_empty() && !needed.iter().all(|name| columns.iter().any(|c| c == name)) {
            return Err(Error::NotAStore(format!(
                "it has a table `{table}` that is something else's"
            )));
        }
    }
    Ok(0)
}

/// Whether the database has a store's tables, in any format.
pub(crate) fn has_store(db: Db) -> Result<bool> {
    Ok(db.count("SELECT count(*) FROM sqlite_schema WHERE name = 'artifact'", [])? > 0)
}

/// Whether the database also holds an application's own tables.
pub(crate) fn is_shared(db: Db) -> Result<bool> {
    let tables: Vec<String> =
        db.column("SELECT name FROM sqlite_schema WHERE type = 'table'", [])?;
    Ok(tables.iter().any(|name| !is_own(name) && !name.starts_with("sqlite_")))
}

pub(crate) fn is_own(table: &str) -> bool {
    table.starts_with("tooljig_") || TABLES.iter().any(|(name, _)| *name == table)
}

pub(crate) fn migrate(store: &Store) -> Result<()> {
    store.write(|db| {
        // Another process may have done it while this one waited for the lock.
        let pending = MIGRATIONS.iter().skip(usize::try_from(of(db)?).unwrap_or(0));
        pending.into_iter().try_for_each(|migration| migration(store))?;
        db.execute("UPDATE tooljig_format SET version = ?1", [CURRENT]).map(drop)
    })
}

fn create_tables(store: &Store) -> Result<()> {
    store.db().batch(include_str!("tables.sql"))?;
    artistry::adopt(store)
}
