//! A bus in a file, which any number of processes share.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use rusqlite::{Connection, OptionalExtension, Params, params};
use serde::{Serialize, de::DeserializeOwned};

use super::{Account, Amount, Interest, Mail, Slot, Storage, bell};
use crate::{Error, Result};

/// How often a waiter looks for others' changes where it cannot be woken.
const POLLING: Duration = Duration::from_millis(10);
/// And where it can, in case a writer died between its commit and its ring.
const SAFETY_NET: Duration = Duration::from_secs(1);

/// A storage in a SQLite file.
#[derive(Debug)]
pub struct Sqlite {
    db: Connection,
    path: PathBuf,
    listener: Option<bell::Listener>,
    changes_rung_for: u64,
    version_seen: Option<i64>,
}

impl Sqlite {
    /// Opens the bus at `path`, creating it for its owner alone if there is none. A file that is
    /// something else is left untouched.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        // SQLite would take a relative path such as `:memory:` for something other than a file.
        let path = std::path::absolute(path).map_err(Error::storage)?;
        let db = super::open::open(&path)?;
        Ok(Self { db, path, listener: None, changes_rung_for: 0, version_seen: None })
    }

    fn execute(&self, sql: &str, params: impl Params) -> Result<()> {
        Ok(self.db.prepare_cached(sql)?.execute(params).map(drop)?)
    }

    fn texts(&self, sql: &str, params: impl Params) -> Result<Vec<String>> {
        let mut query = self.db.prepare_cached(sql)?;
        Ok(query.query_map(params, |row| row.get(0))?.collect::<Result<_, _>>()?)
    }

    fn records<T: DeserializeOwned>(&self, sql: &str, params: impl Params) -> Result<Vec<T>> {
        let parse = |json: &String| serde_json::from_str(json).map_err(Error::storage);
        self.texts(sql, params)?.iter().map(parse).collect()
    }

    fn count(&self, mailbox: &str, mail: &Mail, sign: i64) -> Result<()> {
        self.execute(
            "INSERT INTO amount VALUES (?1, ?2, ?3)
             ON CONFLICT DO UPDATE SET messages = messages + ?2, bytes = bytes + ?3",
            params![mailbox, sign, sign * mail.json.len() as i64],
        )
    }
}

fn json(record: &impl Serialize) -> Result<String> {
    serde_json::to_string(record).map_err(Error::storage)
}

impl Storage for Sqlite {
    fn begin(&mut self, writes: bool) -> Result<()> {
        self.execute(if writes { "BEGIN IMMEDIATE" } else { "BEGIN" }, [])
    }

    fn commit(&mut self) -> Result<()> {
        self.execute("COMMIT", [])?;
        let changes = self.db.total_changes();
        if std::mem::replace(&mut self.changes_rung_for, changes) != changes {
            bell::ring(&self.path);
        }
        Ok(())
    }

    fn roll_back(&mut self) {
        // It fails if the error has already ended the transaction.
        let _ = self.execute("ROLLBACK", []);
    }

    fn account(&mut self, address: &str) -> Result<Option<Account>> {
        Ok(self.records("SELECT json FROM account WHERE address = ?1", [address])?.pop())
    }

    fn accounts(&mut self) -> Result<Vec<Account>> {
        self.records("SELECT json FROM account ORDER BY number", [])
    }

    fn put_account(&mut self, account: &Account) -> Result<()> {
        self.execute(
            "INSERT INTO account (address, json) VALUES (?1, ?2) ON CONFLICT DO UPDATE SET json = ?2",
            [&account.listing.address, &json(account)?],
        )
    }

    fn forget(&mut self, name: &str) -> Result<()> {
        let removals = [
            "DELETE FROM account WHERE address = ?1",
            "DELETE FROM mail WHERE mailbox = ?1",
            "DELETE FROM amount WHERE mailbox = ?1",
            "DELETE FROM interest WHERE address = ?1",
            "DELETE FROM slot WHERE name = ?1",
        ];
        removals.into_iter().try_for_each(|sql| self.execute(sql, [name]))
    }

    fn push(&mut self, mailbox: &str, mail: &Mail) -> Result<()> {
        self.execute(
            "INSERT INTO mail VALUES (?1, ?2, ?3 IS NOT NULL, ?3, ?4, ?5)",
            params![mail.number, mailbox, mail.frozen_by, mail.id, mail.json],
        )?;
        self.count(mailbox, mail, 1)
    }

    fn scan(
        &mut self,
        mailbox: &str,
        is_frozen: bool,
        id: Option<&str>,
        visit: &mut dyn FnMut(Mail) -> bool,
    ) -> Result<()> {
        let mut query = self.db.prepare_cached(match id {
            Some(_) => {
                "SELECT number, id, json, frozen_by FROM mail INDEXED BY mail_by_id
                 WHERE mailbox = ?1 AND is_frozen = ?2 AND id = ?3 ORDER BY number"
            }
            None => {
                "SELECT number, id, json, frozen_by FROM mail INDEXED BY mail_in_order
                 WHERE mailbox = ?1 AND is_frozen = ?2 AND ?3 IS NULL ORDER BY number"
            }
        })?;
        let mut rows = query.query(params![mailbox, is_frozen, id])?;
        while let Some(row) = rows.next()? {
            let (number, id, json, frozen_by) = row.try_into()?;
            if !visit(Mail { number, id, json, frozen_by }) {
                break;
            }
        }
        Ok(())
    }

    fn remove(&mut self, mailbox: &str, mail: &Mail) -> Result<()> {
        self.execute("DELETE FROM mail WHERE number = ?1", [mail.number])?;
        self.count(mailbox, mail, -1)
    }

    fn amount(&mut self, mailbox: &str) -> Result<Amount> {
        let mut query =
            self.db.prepare_cached("SELECT messages, bytes FROM amount WHERE mailbox = ?1")?;
        let found = query.query_row([mailbox], |row| <(u32, u32)>::try_from(row)).optional()?;
        let (messages, bytes) = found.unwrap_or_default();
        Ok(Amount { messages: messages as usize, bytes: bytes as usize })
    }

    fn set_interest(
        &mut self,
        set: Interest,
        address: &str,
        word: &str,
        is_in: bool,
    ) -> Result<()> {
        let sql = match is_in {
            true => "INSERT OR IGNORE INTO interest VALUES (?1, ?2, ?3)",
            false => "DELETE FROM interest WHERE address = ?1 AND is_topic = ?2 AND word = ?3",
        };
        self.execute(sql, params![address, set == Interest::Topics, word])
    }

    fn interests(&mut self, set: Interest, address: &str) -> Result<Vec<String>> {
        self.texts(
            "SELECT word FROM interest WHERE address = ?1 AND is_topic = ?2 ORDER BY word",
            params![address, set == Interest::Topics],
        )
    }

    fn subscribers(&mut self, topic: &str) -> Result<Vec<String>> {
        self.texts("SELECT address FROM interest WHERE is_topic AND word = ?1", [topic])
    }

    fn slot(&mut self, name: &str) -> Result<Option<Slot>> {
        Ok(self.records("SELECT json FROM slot WHERE name = ?1", [name])?.pop())
    }

    fn put_slot(&mut self, slot: &Slot) -> Result<()> {
        self.execute(
            "REPLACE INTO slot VALUES (?1, ?2, ?3)",
            params![slot.name, slot.due, json(slot)?],
        )
    }

    fn slots_due(&mut self, time: i64) -> Result<Vec<Slot>> {
        self.records("SELECT json FROM slot WHERE due <= ?1", [time])
    }

    fn watch(&mut self, ring: Box<dyn Fn() + Send>) -> Duration {
        self.listener = bell::Listener::start(&self.path, ring);
        if self.listener.is_some() { SAFETY_NET } else { POLLING }
    }

    fn has_changed(&mut self) -> Result<bool> {
        let mut query = self.db.prepare_cached("PRAGMA data_version")?;
        let version = query.query_row([], |row| row.get(0))?;
        Ok(self.version_seen.replace(version) != Some(version))
    }
}
