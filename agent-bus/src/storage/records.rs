//! What a storage keeps.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Listing;

/// A registered address. A storage keeps it whole, by way of serde, under its
/// [`address`](Self::address).
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Account {
    pub(crate) listing: Listing,
    /// A salted hash.
    pub(crate) token: Option<String>,
    /// Whether a supervisor answers for it.
    pub(crate) is_hosted: bool,
}

impl Account {
    /// Its qualified address.
    pub fn address(&self) -> &str {
        &self.listing.address
    }
}

/// Does not show the token's hash.
impl fmt::Debug for Account {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Account").field("listing", &self.listing).finish_non_exhaustive()
    }
}

/// A message as it is kept. A storage keeps it whole, by way of serde, and sets only its number.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Mail {
    /// Its place in the queue, once it is stored. Numbers rise, and none is given twice.
    pub number: Option<i64>,
    /// Its correlation id, which other messages may share.
    pub id: String,
    /// Its envelope.
    pub json: String,
    /// Who or what froze it, if it is frozen.
    pub frozen_by: Option<String>,
}

impl Mail {
    /// Mail that has no number yet, and is not frozen.
    pub fn new(id: impl Into<String>, json: impl Into<String>) -> Self {
        Self { number: None, id: id.into(), json: json.into(), frozen_by: None }
    }
}

/// How much mail there is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct MailSize {
    /// The number of messages.
    pub messages: usize,
    /// The sum of the lengths of their [`json`](Mail::json).
    pub bytes: usize,
}

impl MailSize {
    /// So many messages, of so many bytes in all.
    pub const fn new(messages: usize, bytes: usize) -> Self {
        Self { messages, bytes }
    }
}

/// A mailbox that lasts for one exchange, such as a request's. A storage keeps it whole, by way of
/// serde, under its [`name`](Self::name).
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct TemporaryMailbox {
    pub(crate) name: String,
    pub(crate) due: i64,
    /// The address that asked, or that received. It gets a reply for which nobody waits any more.
    pub(crate) owner: Option<String>,
    #[serde(flatten)]
    pub(crate) purpose: Purpose,
}

impl TemporaryMailbox {
    /// The mailbox's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// When the bus has to look at it again, in Unix milliseconds.
    pub fn due(&self) -> i64 {
        self.due
    }

    /// The address that was asked, if this is a request's.
    pub(crate) fn asked(&self) -> Option<&str> {
        match &self.purpose {
            Purpose::Reply { asked } | Purpose::LateReply { asked } => Some(asked),
            Purpose::Receipt | Purpose::Lease => None,
        }
    }

    pub(crate) fn is_awaited(&self) -> bool {
        matches!(self.purpose, Purpose::Reply { .. })
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "purpose", rename_all = "snake_case")]
pub(crate) enum Purpose {
    /// Somebody waits for the reply of `asked`.
    Reply { asked: String },
    /// Nobody does any more.
    LateReply { asked: String },
    /// It has a copy of mail that was received, to give it again.
    Receipt,
    /// It has mail that goes back to the owner's mailbox unless the receiver confirms it.
    #[serde(rename = "loan")]
    Lease,
}

/// A set of words that each address has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Interest {
    /// The topics that it subscribes to.
    Topics,
    /// The correlation ids that it expects.
    Replies,
}

impl Interest {
    /// A word to keep the set under, which will not change.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Topics => "topics",
            Self::Replies => "replies",
        }
    }
}
