//! A bus in a file, which any number of processes share.

use std::{
    collections::HashMap,
    ops::ControlFlow,
    path::{Path, PathBuf},
    time::Duration,
};

use rusqlite::{CachedStatement, Connection, OptionalExtension, Params, params};
use serde::{Serialize, de::DeserializeOwned};

use super::{
    Access, Account, Interest, Mail, MailSize, MailState, Storage, TemporaryMailbox, format, notify,
};
use crate::{Error, Result};

/// How often a waiter looks for others' changes where it cannot be woken.
const POLL_INTERVAL: Duration = Duration::from_millis(10);
/// And where it can, in case a writer died between its commit and its notification.
const FALLBACK_POLL_INTERVAL: Duration = Duration::from_secs(1);

/// How many addresses are remembered. A listing may be large, and callers choose the names.
const MOST_REMEMBERED: usize = 64;

/// A storage in a SQLite file.
#[derive(Debug)]
pub struct Sqlite {
    db: Connection,
    path: PathBuf,
    listener: Option<notify::Listener>,
    changes_rung_for: u64,
    version_seen: Option<i64>,
    /// The file's `data_version` when its format was last checked, since which `accounts` hold.
    version_checked: Option<i64>,
    /// Each message looks up four addresses, which seldom change.
    accounts: HashMap<String, Option<Account>>,
}

impl Sqlite {
    /// Opens the bus at `path`, creating it for its owner alone if there is none. An older format is
    /// migrated. A [newer one](Error::NewerFormat), or a file that is something else, is refused
    /// untouched.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        // SQLite would take a relative path such as `:memory:` for something other than a file.
        let path = std::path::absolute(path).map_err(Error::storage)?;
        let db = super::open::open(&path)?;
        let (listener, version_seen, version_checked, accounts) = Default::default();
        Ok(Self {
            db,
            path,
            listener,
            changes_rung_for: 0,
            version_seen,
            version_checked,
            accounts,
        })
    }

    fn with_statement<T>(
        &self,
        sql: &str,
        run: impl FnOnce(&mut CachedStatement) -> rusqlite::Result<T>,
    ) -> Result<T> {
        self.db.prepare_cached(sql).and_then(|mut it| run(&mut it)).map_err(Error::storage)
    }

    fn execute(&self, sql: &str, params: impl Params) -> Result<()> {
        self.with_statement(sql, |statement| statement.execute(params).map(drop))
    }

    fn texts(&self, sql: &str, params: impl Params) -> Result<Vec<String>> {
        self.with_statement(sql, |query| query.query_map(params, |row| row.get(0))?.collect())
    }

    /// It changes when another connection commits.
    fn data_version(&self) -> Result<i64> {
        self.with_statement("PRAGMA data_version", |query| query.query_row([], |row| row.get(0)))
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
    fn begin(&mut self, access: Access) -> Result<()> {
        self.execute(if access == Access::Write { "BEGIN IMMEDIATE" } else { "BEGIN" }, [])?;
        let version = Some(self.data_version()?);
        if version != self.version_checked {
            // The other writer may be a later release, which has migrated the file.
            format::of(&self.db)?;
            self.accounts.clear();
            self.version_checked = version;
        }
        Ok(())
    }

    fn commit(&mut self) -> Result<()> {
        self.execute("COMMIT", [])?;
        let changes = self.db.total_changes();
        if std::mem::replace(&mut self.changes_rung_for, changes) != changes {
            notify::notify(&self.path);
        }
        Ok(())
    }

    fn roll_back(&mut self) {
        // It fails if the error has already ended the transaction.
        let _ = self.execute("ROLLBACK", []);
        self.accounts.clear();
    }

    fn account(&mut self, address: &str) -> Result<Option<Account>> {
        if let Some(known) = self.accounts.get(address) {
            return Ok(known.clone());
        }
        let found = self.records("SELECT json FROM account WHERE address = ?1", [address])?.pop();
        if self.accounts.len() >= MOST_REMEMBERED {
            self.accounts.clear();
        }
        self.accounts.insert(address.to_owned(), found.clone());
        Ok(found)
    }

    fn accounts(&mut self) -> Result<Vec<Account>> {
        self.records("SELECT json FROM account ORDER BY number", [])
    }

    fn put_account(&mut self, account: &Account) -> Result<()> {
        self.accounts.remove(account.address());
        self.execute(
            "INSERT INTO account (address, json) VALUES (?1, ?2) ON CONFLICT DO UPDATE SET json = ?2",
            [&account.listing.address, &json(account)?],
        )
    }

    fn forget(&mut self, name: &str) -> Result<()> {
        self.accounts.remove(name);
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
        mail_state: MailState,
        id: Option<&str>,
        visit: &mut dyn FnMut(Mail) -> ControlFlow<()>,
    ) -> Result<()> {
        let sql = match id {
            Some(_) => {
                "SELECT number, id, json, frozen_by FROM mail INDEXED BY mail_by_id
                 WHERE mailbox = ?1 AND is_frozen = ?2 AND id = ?3 ORDER BY number"
            }
            None => {
                "SELECT number, id, json, frozen_by FROM mail INDEXED BY mail_in_order
                 WHERE mailbox = ?1 AND is_frozen = ?2 AND ?3 IS NULL ORDER BY number"
            }
        };
        self.with_statement(sql, |query| {
            let mut rows = query.query(params![mailbox, mail_state == MailState::Frozen, id])?;
            while let Some(row) = rows.next()? {
                let (number, id, json, frozen_by) = row.try_into()?;
                if visit(Mail { number, id, json, frozen_by }).is_break() {
                    break;
                }
            }
            Ok(())
        })
    }

    fn remove(&mut self, mailbox: &str, mail: &Mail) -> Result<()> {
        self.execute("DELETE FROM mail WHERE number = ?1", [mail.number])?;
        self.count(mailbox, mail, -1)
    }

    fn amount(&mut self, mailbox: &str) -> Result<MailSize> {
        let select = "SELECT messages, bytes FROM amount WHERE mailbox = ?1";
        let found = self.with_statement(select, |query| {
            query.query_row([mailbox], |row| <(u32, u32)>::try_from(row)).optional()
        })?;
        let (messages, bytes) = found.unwrap_or_default();
        Ok(MailSize { messages: messages as usize, bytes: bytes as usize })
    }

    fn add_interest(&mut self, set: Interest, address: &str, word: &str) -> Result<()> {
        self.execute(
            "INSERT OR IGNORE INTO interest VALUES (?1, ?2, ?3)",
            [address, set.as_str(), word],
        )
    }

    fn remove_interest(&mut self, set: Interest, address: &str, word: &str) -> Result<()> {
        // Without the `+`, each new value would have it prepared again, for the partial index.
        let delete = "DELETE FROM interest WHERE address = ?1 AND kind = +?2 AND word = ?3";
        self.execute(delete, [address, set.as_str(), word])
    }

    fn interests(&mut self, set: Interest, address: &str) -> Result<Vec<String>> {
        let select = "SELECT word FROM interest WHERE address = ?1 AND kind = +?2 ORDER BY word";
        self.texts(select, [address, set.as_str()])
    }

    fn subscribers(&mut self, topic: &str) -> Result<Vec<String>> {
        self.texts("SELECT address FROM interest WHERE kind = 'topics' AND word = ?1", [topic])
    }

    fn slot(&mut self, name: &str) -> Result<Option<TemporaryMailbox>> {
        Ok(self.records("SELECT json FROM slot WHERE name = ?1", [name])?.pop())
    }

    fn put_slot(&mut self, slot: &TemporaryMailbox) -> Result<()> {
        self.execute(
            "REPLACE INTO slot VALUES (?1, ?2, ?3)",
            params![slot.name, slot.due, json(slot)?],
        )
    }

    fn slots_due(&mut self, time: i64) -> Result<Vec<TemporaryMailbox>> {
        self.records("SELECT json FROM slot WHERE due <= ?1", [time])
    }

    fn watch(&mut self, notify: Box<dyn Fn() + Send>) -> Duration {
        self.listener = notify::Listener::start(&self.path, notify);
        if self.listener.is_some() { FALLBACK_POLL_INTERVAL } else { POLL_INTERVAL }
    }

    fn has_changed(&mut self) -> Result<bool> {
        let version = self.data_version()?;
        Ok(self.version_seen.replace(version) != Some(version))
    }
}
