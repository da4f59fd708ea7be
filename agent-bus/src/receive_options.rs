//! Which mail a receiver asks for.

use std::time::Duration;

use tooljig_schema_core::limits;

use crate::storage::MailSize;

/// Which mail to [receive](crate::Mailbox::receive). The default is all that is queued now, up to
/// 64 MiB.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ReceiveOptions {
    pub(crate) id: Option<String>,
    pub(crate) wait: Duration,
    pub(crate) most: MailSize,
    pub(crate) receipt: Option<String>,
}

impl Default for ReceiveOptions {
    fn default() -> Self {
        let most = MailSize::new(usize::MAX, limits::VALUE_BYTES);
        Self { id: None, wait: Duration::ZERO, most, receipt: None }
    }
}

impl ReceiveOptions {
    /// The next message, whenever it comes.
    pub fn next() -> Self {
        Self::default().with_limit(1).waiting(Duration::MAX)
    }

    /// The oldest message with this correlation id.
    pub fn by_id(id: impl Into<String>) -> Self {
        Self { id: Some(id.into()), ..Self::default() }
    }

    /// Waits this long if there is none.
    #[must_use]
    pub fn waiting(self, wait: Duration) -> Self {
        Self { wait, ..self }
    }

    /// Takes at most this many messages, and at least one.
    #[must_use]
    pub fn with_limit(mut self, messages: usize) -> Self {
        self.most.messages = messages.max(1);
        self
    }

    /// Takes at most this much JSON, up to 64 MiB. One message is taken, however large it is.
    #[must_use]
    pub fn with_max_bytes(mut self, bytes: usize) -> Self {
        self.most.bytes = bytes.min(limits::VALUE_BYTES);
        self
    }

    /// Gives a word that the receiver made up, with which it can ask again for ten minutes and get
    /// the same mail. That makes it safe to repeat a call whose answer may have been lost.
    #[must_use]
    pub fn with_receipt(self, receipt: impl Into<String>) -> Self {
        Self { receipt: Some(receipt.into()), ..self }
    }
}
