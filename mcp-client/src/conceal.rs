//! Keeping an entry's secrets from someone who is handed what its server says.

use serde_json::Value;

use crate::{Connection, error::each_text};

/// A shorter value, such as the password `postgres`, is too likely to be plain data as well.
const SHORTEST_CREDENTIAL: usize = 12;

impl Connection {
    /// Blanks out the entry's credentials, where a server has echoed them in a result. One that
    /// reports a failure loses all that [`redact`](Self::redact) takes out.
    #[doc(hidden)]
    pub fn conceal(&self, result: &mut Value) {
        match result["isError"] == true {
            true => self.redact_all(result),
            false => blank_out(&self.shared.endpoint.credentials(), result),
        }
    }

    /// Blanks out the credentials in what a server says of itself.
    pub(crate) fn conceal_in_definitions<'v>(&self, values: impl Iterator<Item = &'v mut Value>) {
        let credentials = self.shared.endpoint.certain_credentials();
        values.for_each(|value| blank_out(&credentials, value));
    }

    /// `text` without the entry's secrets.
    #[doc(hidden)]
    pub fn redact(&self, text: &str) -> String {
        self.shared.endpoint.redact(text)
    }

    /// [Redacts](Self::redact) every text in `value`.
    #[doc(hidden)]
    pub fn redact_all(&self, value: &mut Value) {
        each_text(value, &|text| *text = self.redact(text));
    }
}

fn blank_out(credentials: &[String], value: &mut Value) {
    for credential in credentials.iter().filter(|it| it.len() >= SHORTEST_CREDENTIAL) {
        each_text(value, &|text| {
            if text.contains(credential) {
                *text = text.replace(credential, "***");
            }
        });
    }
}
