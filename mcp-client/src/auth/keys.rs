//! Keys for other services than servers, which are kept wherever logins are.

use super::{Logins, SecretStorage, record::Secrets};
use crate::Error;

#[doc(hidden)]
impl Logins {
    /// Where the key called `name` is, if there is one. The keyring is not asked.
    pub fn place_of_key(&self, name: &str) -> Result<Option<SecretStorage>, Error> {
        Ok(self.record(&file(name))?.and_then(|record| record.kept))
    }

    /// The key called `name`.
    pub async fn key(&self, name: &str) -> Result<Option<String>, Error> {
        let record = self.record(&file(name))?.unwrap_or_default();
        Ok(self.secrets(&file(name), &record).await?.key)
    }

    /// Replaces the key called `name`, or with `None` forgets it.
    pub async fn set_key(&self, name: &str, key: Option<String>) -> Result<(), Error> {
        let mut locked = self.hold(&file(name)).await?;
        match key {
            Some(_) => locked.save_with(Secrets { key, ..Secrets::default() }).await,
            None => locked.erase().await,
        }
    }
}

fn file(name: &str) -> String {
    let allowed = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '-' | '.');
    format!("{}.key", tooljig_schema_core::names::restrict(name, 64, allowed))
}
