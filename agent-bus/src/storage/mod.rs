//! Where a bus keeps its state. The rules are the bus's own, so a storage only has to keep things.

mod bell;
mod memory;
mod open;
mod sqlite;

use std::time::Duration;

use serde::{Deserialize, Serialize};

pub use self::{memory::Memory, sqlite::Sqlite};
use crate::{Listing, Result};

/// A registered address.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Account {
    /// What others see of it.
    pub listing: Listing,
    /// A salted hash of its token, if it has one.
    pub token: Option<String>,
    /// Whether a [`Supervisor`](crate::Supervisor) answers for it.
    pub is_hosted: bool,
}

/// A message as it is kept.
#[derive(Debug, Clone, PartialEq, Eq)]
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

/// How much mail there is, or may be.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Amount {
    /// The number of messages.
    pub messages: usize,
    /// The sum of the lengths of their JSON.
    pub bytes: usize,
}

/// A mailbox that lasts for one exchange: that of a reply, or of a receipt.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Slot {
    /// The mailbox's name.
    pub name: String,
    /// When the bus has to look at it again, in Unix milliseconds.
    pub due: i64,
    /// The address that asked, or that received. It gets a reply for which nobody waits any more.
    pub owner: Option<String>,
    /// The address that was asked, if this is a request's.
    pub asked: Option<String>,
    /// Whether somebody waits for the reply.
    #[serde(default)]
    pub is_awaited: bool,
}

/// A set of words that each address has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Interest {
    /// The topics that it subscribes to.
    Topics,
    /// The correlation ids that it expects.
    Replies,
}

/// The state of a bus. One thread calls it, and always between `begin` and `commit` or `roll_back`,
/// apart from the last two methods. Any error is followed by `roll_back`.
pub trait Storage: Send + 'static {
    /// Starts a transaction. One that writes excludes all others that do.
    fn begin(&mut self, writes: bool) -> Result<()>;
    /// Ends it. What it wrote must last from now on.
    fn commit(&mut self) -> Result<()>;
    /// Ends it as if it had never begun.
    fn roll_back(&mut self);

    /// The account of a qualified address.
    fn account(&mut self, address: &str) -> Result<Option<Account>>;
    /// All accounts, oldest first.
    fn accounts(&mut self) -> Result<Vec<Account>>;
    /// Adds an account, or changes one in its place.
    fn put_account(&mut self, account: &Account) -> Result<()>;
    /// Removes whatever has this name: an account or a slot, with its mail and interests.
    fn forget(&mut self, name: &str) -> Result<()>;

    /// Adds mail at its number, or at the back if it has none.
    fn push(&mut self, mailbox: &str, mail: &Mail) -> Result<()>;
    /// Shows `visit` the queued or the frozen mail in order, until it returns false.
    fn scan(
        &mut self,
        mailbox: &str,
        is_frozen: bool,
        id: Option<&str>,
        visit: &mut dyn FnMut(Mail) -> bool,
    ) -> Result<()>;
    /// Removes mail that `scan` has shown.
    fn remove(&mut self, mailbox: &str, mail: &Mail) -> Result<()>;
    /// How much a mailbox holds. It is asked for each delivery, so it should not have to count.
    fn amount(&mut self, mailbox: &str) -> Result<Amount>;

    /// Adds a word to an address's set, or takes it out.
    fn set_interest(&mut self, set: Interest, address: &str, word: &str, is_in: bool)
    -> Result<()>;
    /// An address's set, in order.
    fn interests(&mut self, set: Interest, address: &str) -> Result<Vec<String>>;
    /// The addresses that have this among their topics.
    fn subscribers(&mut self, topic: &str) -> Result<Vec<String>>;

    /// The slot of this name.
    fn slot(&mut self, name: &str) -> Result<Option<Slot>>;
    /// Adds or replaces a slot.
    fn put_slot(&mut self, slot: &Slot) -> Result<()>;
    /// The slots that are due by `time`.
    fn slots_due(&mut self, time: i64) -> Result<Vec<Slot>>;

    /// For a storage that others write too: from now on calls `ring` when they may have, if it can
    /// tell, and says how often to ask [`has_changed`](Self::has_changed) regardless.
    fn watch(&mut self, ring: Box<dyn Fn() + Send>) -> Duration {
        drop(ring);
        Duration::MAX
    }

    /// Whether others have written since this was last asked.
    fn has_changed(&mut self) -> Result<bool> {
        Ok(false)
    }
}
