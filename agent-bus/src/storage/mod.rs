//! Where a bus keeps its state. The rules are the bus's own, so a storage only has to keep things.

mod format;
mod memory;
mod notify;
mod open;
mod records;
mod sqlite;

use std::{ops::ControlFlow, time::Duration};

pub(crate) use self::records::Purpose;
pub use self::{
    memory::Memory,
    records::{Account, Interest, Mail, MailSize, TemporaryMailbox},
    sqlite::Sqlite,
};
use crate::Result;

// Not a type alias, through which variants could not be imported.
#[deprecated = "renamed to `MailState`"]
pub use self::MailState as Shelf;

/// The earlier name of [`MailSize`].
#[deprecated = "renamed to `MailSize`"]
pub type Amount = MailSize;

/// The earlier name of [`TemporaryMailbox`].
#[deprecated = "renamed to `TemporaryMailbox`"]
pub type Slot = TemporaryMailbox;

/// What a transaction does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// It changes nothing.
    Read,
    /// It may write, and so excludes all others that do.
    Write,
}

/// Whether mail can be received.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MailState {
    /// The mail that can be received.
    Queued,
    /// The mail that has a [`frozen_by`](Mail::frozen_by).
    Frozen,
}

/// The state of a bus.
///
/// One thread calls it, and always between `begin` and `commit` or `roll_back`, apart from `watch`
/// and `has_changed`. A method that fails returns [`Error::storage`](crate::Error::storage), and is
/// followed by `roll_back`. Later releases add fields to the records, so keep them in a format that
/// names its fields, such as JSON.
pub trait Storage: Send + 'static {
    /// Starts a transaction.
    fn begin(&mut self, access: Access) -> Result<()>;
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
    /// Removes whatever has this name: an account or a temporary mailbox, with its mail and interests.
    fn forget(&mut self, name: &str) -> Result<()>;

    /// Adds mail at its number, or at the back if it has none.
    fn push(&mut self, mailbox: &str, mail: &Mail) -> Result<()>;
    /// Shows `visit` the mail of one state in order, until it breaks. With an `id`, only the mail that
    /// has it.
    fn scan(
        &mut self,
        mailbox: &str,
        mail_state: MailState,
        id: Option<&str>,
        visit: &mut dyn FnMut(Mail) -> ControlFlow<()>,
    ) -> Result<()>;
    /// Removes mail that `scan` has shown.
    fn remove(&mut self, mailbox: &str, mail: &Mail) -> Result<()>;
    /// How much a mailbox holds, queued or frozen. It is asked for each delivery, so it should not
    /// have to count.
    fn amount(&mut self, mailbox: &str) -> Result<MailSize>;

    /// Adds a word to an address's set, unless it is there.
    fn add_interest(&mut self, set: Interest, address: &str, word: &str) -> Result<()>;
    /// Takes a word out of an address's set, if it is there.
    fn remove_interest(&mut self, set: Interest, address: &str, word: &str) -> Result<()>;
    /// An address's set, sorted.
    fn interests(&mut self, set: Interest, address: &str) -> Result<Vec<String>>;
    /// The addresses that have this among their topics.
    fn subscribers(&mut self, topic: &str) -> Result<Vec<String>>;

    /// The temporary mailbox of this name.
    fn slot(&mut self, name: &str) -> Result<Option<TemporaryMailbox>>;
    /// Adds or replaces a temporary mailbox.
    fn put_slot(&mut self, slot: &TemporaryMailbox) -> Result<()>;
    /// The temporary mailboxes that are [due](TemporaryMailbox::due) by `time`.
    fn slots_due(&mut self, time: i64) -> Result<Vec<TemporaryMailbox>>;

    /// For a storage that others write too: from now on calls `notify` when they may have, if it can
    /// tell, and says how often to ask [`has_changed`](Self::has_changed) regardless.
    fn watch(&mut self, notify: Box<dyn Fn() + Send>) -> Duration {
        drop(notify);
        Duration::MAX
    }

    /// Whether others have written since this was last asked.
    fn has_changed(&mut self) -> Result<bool> {
        Ok(false)
    }
}
