//! What a provider has sent, as JSON or as an error that holds none of the caller's secrets.

use reqwest::{StatusCode, header::HeaderMap};
use serde_json::Value;
use tooljig_schema_core::text;

use super::{refusal, surrogates::SurrogateJoiner};
use crate::{Error, Refusal};

/// A shorter key is a placeholder, and hiding it would garble messages.
const SHORTEST_SECRET: usize = 5;

/// Reads the body of one answer, or its events in turn.
#[derive(Default)]
pub(super) struct Parser<'s> {
    secrets: &'s [String],
    joiner: SurrogateJoiner,
}

impl<'s> Parser<'s> {
    pub(super) fn hiding(secrets: &'s [String]) -> Self {
        Self { secrets, ..Self::default() }
    }

    pub(super) fn whole(&mut self, body: &[u8]) -> Result<Value, Error> {
        self.json(String::from_utf8_lossy(body).trim_start_matches('\u{feff}'))
    }

    /// An answer or an event, unless it reports an error.
    pub(super) fn json(&mut self, json: &str) -> Result<Value, Error> {
        match self.joiner.parse(json) {
            Ok(answer) if refusal::is_reported_in(&answer) => Err(self.reported(json)),
            Ok(answer) => Ok(answer),
            Err(error) if error.is_eof() => {
                Err(Error::BrokenOff("it ended in the middle of its JSON".to_owned()))
            }
            Err(_) => {
                let sent = text::one_line(&self.conceal(json));
                Err(Error::Malformed(format!("it is not JSON: {}", text::shorten(&sent, 200))))
            }
        }
    }

    /// An error in an answer whose status was good.
    pub(super) fn reported(&self, body: &str) -> Error {
        self.refusal(StatusCode::OK, &HeaderMap::new(), body).into()
    }

    pub(super) fn refusal(&self, status: StatusCode, headers: &HeaderMap, body: &str) -> Refusal {
        let refusal = refusal::read(status, headers, self.conceal(body));
        // Once more, since JSON may spell the key with escapes.
        Refusal { message: self.conceal(&refusal.message), ..refusal }
    }

    /// Providers quote the key that they refuse.
    fn conceal(&self, text: &str) -> String {
        let secrets = self.secrets.iter().filter(|secret| secret.len() >= SHORTEST_SECRET);
        secrets.fold(text.to_owned(), |text, secret| text.replace(secret, "***"))
    }
}
