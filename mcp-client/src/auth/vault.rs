//! Where accounts are kept, and the lock under which one is changed.

use std::{io, sync::Arc};

use serde::Deserialize;
use tokio::sync::RwLock;

use super::{
    keyring,
    record::{FORMAT, LoginStatus, Record, SecretStorage, Secrets},
};
use crate::Error;

/// Each renewal holds it for reading, from its request until the answer is kept.
pub(super) static RENEWALS: RwLock<()> = RwLock::const_new(());

/// A private place for records of logins. Keys are short, and safe as file names. Any method may
/// block.
pub trait Vault: Send + Sync {
    /// The bytes under `key`.
    fn get(&self, key: &str) -> io::Result<Option<Vec<u8>>>;

    /// Replaces them durably, so that a reader sees either the old or the new.
    fn put(&self, key: &str, bytes: &[u8]) -> io::Result<()>;

    /// Forgets them, if there are any.
    fn remove(&self, key: &str) -> io::Result<()>;

    /// The keys that have bytes.
    fn keys(&self) -> io::Result<Vec<String>>;

    /// Waits until nobody else holds `key`, in any process, and holds it until the result is
    /// dropped.
    fn lock(&self, key: &str) -> io::Result<Box<dyn Send + Sync>>;
}

/// A user's accounts with servers.
#[derive(Clone)]
pub struct Logins {
    vault: Arc<dyn Vault>,
    /// The name that secrets are under in the keyring.
    service: Arc<str>,
    uses_keyring: bool,
}

/// An account that nobody else can change while this lives.
pub(super) struct LockedAccount {
    logins: Logins,
    key: String,
    pub(super) record: Record,
    _lock: Box<dyn Send + Sync>,
}

impl Logins {
    /// Accounts that are kept in `vault`, secrets and all. `program` is what the keyring would call
    /// their owner.
    pub fn new(program: &str, vault: Arc<dyn Vault>) -> Self {
        Self { vault, service: program.into(), uses_keyring: false }
    }

    /// Keeps new secrets in the system's keyring where that works, and only otherwise in the vault.
    #[must_use]
    #[cfg(feature = "keyring")]
    pub fn with_keyring(self) -> Self {
        Self { uses_keyring: true, ..self }
    }

    /// Every account whose record can be read. It fails only if the vault cannot list its keys.
    pub fn all(&self) -> Result<Vec<LoginStatus>, Error> {
        self.starting_with("")
    }

    /// Waits for the renewals that are under way in this process. One that is cut off may have spent
    /// the only refresh token, so a program awaits this before it ends.
    pub async fn wait_for_renewals() {
        drop(RENEWALS.write().await);
    }

    /// The earlier name of [`wait_for_renewals`](Self::wait_for_renewals).
    #[deprecated = "renamed to `wait_for_renewals`"]
    pub async fn settle() {
        Self::wait_for_renewals().await;
    }

    pub(super) fn starting_with(&self, start: &str) -> Result<Vec<LoginStatus>, Error> {
        let mut all = Vec::new();
        for key in self.vault.keys().map_err(failed)?.iter().filter(|key| key.starts_with(start)) {
            all.extend(self.record(key).ok().flatten().map(|record| record.status(key)));
        }
        all.sort_by(|a, b| (&a.url, &a.profile).cmp(&(&b.url, &b.profile)));
        Ok(all)
    }

    /// The record under `key`, which is empty if there is none, and `None` if it is damaged.
    pub(super) fn record(&self, key: &str) -> Result<Option<Record>, Error> {
        #[derive(Deserialize)]
        struct FormatHeader {
            format: u32,
        }
        let Some(bytes) = self.vault.get(key).map_err(failed)? else {
            return Ok(Some(Record::default()));
        };
        match serde_json::from_slice(&bytes) {
            Ok(FormatHeader { format }) if format > FORMAT => Err(failed(format!(
                "a later version wrote them, in format {format}; upgrade to it"
            ))),
            _ => Ok(serde_json::from_slice(&bytes).ok()),
        }
    }

    pub(super) async fn secrets(&self, key: &str, record: &Record) -> Result<Secrets, Error> {
        if record.kept != Some(SecretStorage::Keyring) {
            return Ok(record.secrets.clone().unwrap_or_default());
        }
        let (service, key) = (self.service.clone(), key.to_owned());
        let text = blocking(move || keyring::get(&service, &key)).await;
        let text = text.map_err(|error| failed(format!("the keyring cannot be read: {error}")))?;
        Ok(text.and_then(|text| serde_json::from_str(&text).ok()).unwrap_or_default())
    }

    /// There is no limit on the wait: whoever has the lock may be at a keyring's prompt.
    pub(super) async fn hold(&self, key: &str) -> Result<LockedAccount, Error> {
        let (vault, locked) = (self.vault.clone(), key.to_owned());
        let lock = blocking(move || vault.lock(&locked)).await.map_err(failed)?;
        let record = match self.record(key)? {
            Some(record) => record,
            None => self.set_aside(key).map(|()| Record::default()).map_err(failed)?,
        };
        Ok(LockedAccount { logins: self.clone(), key: key.to_owned(), record, _lock: lock })
    }

    fn set_aside(&self, key: &str) -> io::Result<()> {
        let damaged = self.vault.get(key)?.unwrap_or_default();
        self.vault.put(&format!("{key}.damaged"), &damaged)?;
        self.vault.remove(key)
    }
}

impl LockedAccount {
    pub(super) async fn secrets(&self) -> Result<Secrets, Error> {
        self.logins.secrets(&self.key, &self.record).await
    }

    /// Writes the record alone.
    pub(super) fn save(&mut self) -> Result<(), Error> {
        self.record.format = FORMAT;
        let bytes = serde_json::to_vec(&self.record).map_err(failed)?;
        self.logins.vault.put(&self.key, &bytes).map_err(failed)
    }

    /// Secrets that the keyring will not take go to the vault: a spent refresh token must not stay
    /// the only one.
    pub(super) async fn save_with(&mut self, secrets: Secrets) -> Result<(), Error> {
        let text = serde_json::to_string(&secrets).map_err(failed)?;
        if self.logins.uses_keyring && self.set_in_keyring(Some(text)).await.is_ok() {
            (self.record.kept, self.record.secrets) = (Some(SecretStorage::Keyring), None);
            return self.save();
        }
        let before = self.record.kept.replace(SecretStorage::File);
        self.record.secrets = Some(secrets);
        self.save()?;
        if before == Some(SecretStorage::Keyring) {
            let _ = self.set_in_keyring(None).await;
        }
        Ok(())
    }

    pub(super) async fn erase(self) -> Result<(), Error> {
        if self.record.kept == Some(SecretStorage::Keyring) {
            let removed = self.set_in_keyring(None).await;
            removed.map_err(|error| failed(format!("the keyring cannot be changed: {error}")))?;
        }
        let keys = [format!("{}.damaged", self.key), self.key.clone()];
        keys.iter().try_for_each(|key| self.logins.vault.remove(key)).map_err(failed)
    }

    async fn set_in_keyring(&self, text: Option<String>) -> io::Result<()> {
        let (service, key) = (self.logins.service.clone(), self.key.clone());
        blocking(move || keyring::set(&service, &key, text.as_deref())).await
    }
}

async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> io::Result<T> {
    tokio::task::spawn_blocking(work).await?
}

fn failed(why: impl ToString) -> Error {
    Error::Vault(why.to_string())
}

impl std::fmt::Debug for Logins {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Logins").field("uses_keyring", &self.uses_keyring).finish_non_exhaustive()
    }
}
