//! A message, and how it is to travel.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Error, Result, limits::nests_deeper, storage::Mail};

/// The largest message, as JSON.
pub(crate) const MESSAGE_BYTES: usize = 8 << 20;

/// Most parsers stop at 128 levels, and a payload is read inside envelopes, lists and results.
const NESTING: usize = 120;

/// Whether a sender waits for a reply.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Ordering {
    /// It waits.
    Sync,
    /// It does not.
    Async,
    /// It waits for a service, and not for an agent. Any unknown word means this.
    #[default]
    #[serde(other)]
    Auto,
}

/// A message. Its JSON may be 8 MiB long, and its payload may nest 120 levels.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Envelope {
    /// The sender's address, which the bus has checked; empty if the sender gave none.
    pub from: String,
    /// The receiver's address.
    pub to: String,
    /// What it is about.
    pub subject: String,
    /// Its content.
    pub payload: Value,
    /// Shared by a message and its replies. The bus makes one up if it is empty.
    pub correlation_id: String,
    /// Where a reply goes, if not to the sender.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reply_to: Option<String>,
    /// Whether the sender waits for a reply.
    #[serde(skip_serializing_if = "is_auto")]
    pub ordering: Ordering,
    /// When the bus took it, in RFC 3339.
    pub timestamp: String,
}

fn is_auto(ordering: &Ordering) -> bool {
    *ordering == Ordering::Auto
}

impl Envelope {
    /// A message for this address.
    pub fn new(to: impl Into<String>, payload: Value) -> Self {
        Self { to: to.into(), payload, ..Self::default() }
    }

    /// Says what it is about.
    #[must_use]
    pub fn with_subject(self, subject: impl Into<String>) -> Self {
        Self { subject: subject.into(), ..self }
    }

    /// The reply to this message, with its subject and its correlation id.
    #[must_use]
    pub fn reply(&self, payload: Value) -> Self {
        Self {
            subject: self.subject.clone(),
            correlation_id: self.correlation_id.clone(),
            ..Self::new(self.reply_to.as_ref().unwrap_or(&self.from), payload)
        }
    }

    /// Fills in what the bus decides.
    pub(crate) fn stamped(mut self, from: &str) -> Result<Self> {
        if nests_deeper(&self.payload, NESTING) {
            let what = format!("the payload nests deeper than the limit of {NESTING} levels");
            return Err(Error::TooLarge(what));
        }
        let now = jiff::Timestamp::now();
        match self.correlation_id.is_empty() {
            true => self.correlation_id = crate::id::for_message(now)?,
            false => crate::limits::check_name("a correlation id", &self.correlation_id)?,
        }
        self.reply_to.take_if(|address| address.is_empty());
        let timestamp = format!("{now:.3}");
        Ok(Self { from: from.to_owned(), timestamp, ..self })
    }

    pub(crate) fn to_mail(&self) -> Result<Mail> {
        let json = serde_json::to_string(self).map_err(Error::storage)?;
        if json.len() > MESSAGE_BYTES {
            let limit = MESSAGE_BYTES >> 20;
            return Err(Error::TooLarge(format!("the message is over the limit of {limit} MiB")));
        }
        Ok(Mail::new(&self.correlation_id, json))
    }

    pub(crate) fn of(mail: &Mail) -> Result<Self> {
        serde_json::from_str(&mail.json).map_err(Error::storage)
    }
}
