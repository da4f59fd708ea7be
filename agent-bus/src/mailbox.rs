//! What the owner of an address can do, apart from sending and receiving.

use std::{fmt, time::Duration};

use serde::{Deserialize, Serialize};

use crate::{
    Bus, Error, Listing, Result,
    hooks::Step,
    limits::check_name,
    state::{ALL, BusState, Claim, ONE},
    storage::{Access, Account, Interest, Mail, MailSize, MailState, TemporaryMailbox},
};

/// An address, and the means to act as it. Clones are cheap.
///
/// Each method first checks that claim, and may fail with [`Error::NoAddress`],
/// [`Error::Ambiguous`], [`Error::BadToken`] or [`Error::Hosted`], besides what any method of the
/// [`Bus`] may. A topic, an id or a receipt that is not 1 to 200 printable characters is
/// [`Error::Invalid`].
#[derive(Clone)]
pub struct Mailbox {
    pub(crate) bus: Bus,
    pub(crate) claim: Claim,
}

/// A message without its payload.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The id by which it is received, frozen or thawed.
    pub correlation_id: String,
    /// Its sender.
    pub from: String,
    /// What it is about.
    pub subject: String,
    /// When it was sent.
    pub timestamp: String,
    /// Who or what froze it, if it is frozen.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frozen_by: Option<String>,
}

impl Mailbox {
    pub(crate) fn new(bus: Bus, claim: Claim) -> Self {
        Self { bus, claim }
    }

    /// Its address, as it was given.
    pub fn address(&self) -> &str {
        &self.claim.address
    }

    /// The bus that it is on.
    pub fn bus(&self) -> &Bus {
        &self.bus
    }

    /// Its listing, if the token is right.
    pub async fn listing(&self) -> Result<Listing> {
        self.with_account(Access::Read, |_, account| Ok(account.listing)).await
    }

    /// Gives up the address, with its mail, and says how many messages that were.
    pub async fn unregister(&self) -> Result<usize> {
        self.with_address(Access::Write, |state, address| {
            let held = state.storage.amount(address)?;
            // The next owner of the address must get nothing that was meant for this one.
            for slot in state.storage.slots_due(i64::MAX)? {
                match slot.asked() {
                    _ if slot.owner.as_deref() != Some(address) => {}
                    Some(_) => state.storage.put_slot(&TemporaryMailbox { owner: None, ..slot })?,
                    None => state.forget(&slot.name)?,
                }
            }
            state.forget(address).map(|()| held.messages)
        })
        .await
    }

    /// Shows in the directory whether it is at work.
    pub async fn set_busy(&self, busy: bool) -> Result<()> {
        self.with_account(Access::Write, move |state, mut account| {
            account.listing.busy = busy;
            state.storage.put_account(&account)
        })
        .await
    }

    /// Up to `limit` of the queued messages, oldest first. They stay queued.
    pub async fn inbox(&self, limit: usize) -> Result<Vec<Summary>> {
        self.summaries(MailState::Queued, limit).await
    }

    /// Up to `limit` of the frozen messages, oldest first.
    pub async fn frozen(&self, limit: usize) -> Result<Vec<Summary>> {
        self.summaries(MailState::Frozen, limit).await
    }

    /// How many messages are queued.
    pub async fn pending(&self) -> Result<usize> {
        self.with_address(Access::Read, |state, address| {
            let frozen = state.peek(address, MailState::Frozen, None, ALL)?.len();
            Ok(state.storage.amount(address)?.messages.saturating_sub(frozen))
        })
        .await
    }

    /// Keeps the oldest queued message with this id from being received, until it is thawed.
    /// `by` says who or what it waits for. If there is none, that is [`Error::NoMessage`].
    pub async fn freeze(&self, id: &str, by: &str) -> Result<()> {
        let (id, frozen_by) = (id.to_owned(), Some(by.to_owned()));
        self.with_address(Access::Write, move |state, address| {
            let mail = Mail { frozen_by, ..find(state, address, MailState::Queued, id)? };
            state.storage.remove(address, &mail)?;
            state.storage.push(address, &mail)?;
            state.note(Step::Freeze, address, &mail);
            Ok(())
        })
        .await
    }

    /// Puts the oldest frozen message with this id at the back of the queue. If there is none, that
    /// is [`Error::NoMessage`].
    pub async fn thaw(&self, id: &str) -> Result<()> {
        let id = id.to_owned();
        self.with_address(Access::Write, |state, address| {
            let mail = find(state, address, MailState::Frozen, id)?;
            thaw(state, address, mail)
        })
        .await
    }

    /// Thaws all frozen messages, and says how many there were.
    pub async fn thaw_all(&self) -> Result<usize> {
        self.with_address(Access::Write, |state, address| {
            let frozen = state.peek(address, MailState::Frozen, None, ALL)?;
            let count = frozen.len();
            frozen.into_iter().try_for_each(|mail| thaw(state, address, mail)).map(|()| count)
        })
        .await
    }

    /// Gets a copy of what is published to `topic` from now on. Gives all of its topics.
    pub async fn subscribe(&self, topic: &str) -> Result<Vec<String>> {
        check_name("a topic", topic)?;
        self.add_interest(Interest::Topics, topic).await
    }

    /// Gets no more of `topic`. Gives the topics that are left.
    pub async fn unsubscribe(&self, topic: &str) -> Result<Vec<String>> {
        self.remove_interest(Interest::Topics, topic).await
    }

    /// Expects a message with this id, unless one is here already. Gives all that are expected.
    pub async fn expect(&self, id: &str) -> Result<Vec<String>> {
        check_name("a correlation id", id)?;
        self.add_interest(Interest::Replies, id).await
    }

    /// Expects this id no longer. Gives those that are left.
    pub async fn stop_expecting(&self, id: &str) -> Result<Vec<String>> {
        self.remove_interest(Interest::Replies, id).await
    }

    /// The ids that are expected, and have not arrived.
    pub async fn outstanding(&self) -> Result<Vec<String>> {
        let expected = |state: &mut BusState, address: &str| {
            state.storage.interests(Interest::Replies, address)
        };
        self.with_address(Access::Read, expected).await
    }

    /// Waits until nothing is outstanding. False means that the time ran out first.
    pub async fn await_outstanding(&self, limit: Duration) -> Result<bool> {
        let address = self.listing().await?.address;
        let claim = Claim { address: address.clone(), ..self.claim.clone() };
        let all_met = move |state: &mut BusState| {
            state.authenticate(&claim)?;
            Ok(state.storage.interests(Interest::Replies, &claim.address)?.is_empty())
        };
        let is_met = self.bus.wait_until(&address, limit, all_met).await?;
        Ok(is_met || self.outstanding().await?.is_empty())
    }

    async fn add_interest(&self, set: Interest, word: &str) -> Result<Vec<String>> {
        let word = word.to_owned();
        self.with_address(Access::Write, move |state, address| {
            let mut has =
                |mail_state| Ok(!state.peek(address, mail_state, Some(&word), ONE)?.is_empty());
            let has_come =
                set == Interest::Replies && (has(MailState::Queued)? || has(MailState::Frozen)?);
            if !has_come {
                state.storage.add_interest(set, address, &word)?;
            }
            state.storage.interests(set, address)
        })
        .await
    }

    async fn remove_interest(&self, set: Interest, word: &str) -> Result<Vec<String>> {
        let word = word.to_owned();
        self.with_address(Access::Write, move |state, address| {
            state.storage.remove_interest(set, address, &word)?;
            state.touch(address);
            state.storage.interests(set, address)
        })
        .await
    }

    async fn summaries(&self, mail_state: MailState, limit: usize) -> Result<Vec<Summary>> {
        let most = MailSize { messages: limit, ..ALL };
        let peek =
            move |state: &mut BusState, address: &str| state.peek(address, mail_state, None, most);
        let summary = |mail: Mail| {
            let summary = serde_json::from_str(&mail.json).map_err(Error::storage)?;
            Ok(Summary { frozen_by: mail.frozen_by, ..summary })
        };
        self.with_address(Access::Read, peek).await?.into_iter().map(summary).collect()
    }

    async fn with_account<T: Send + 'static>(
        &self,
        access: Access,
        work: impl FnOnce(&mut BusState, Account) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let claim = self.claim.clone();
        let admitted = move |state: &mut BusState| {
            let account = state.authenticate(&claim)?;
            work(state, account)
        };
        self.bus.worker().submit(access, admitted).await
    }

    pub(crate) async fn with_address<T: Send + 'static>(
        &self,
        access: Access,
        work: impl FnOnce(&mut BusState, &str) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.with_account(access, |state, account| work(state, &account.listing.address)).await
    }
}

fn find(state: &mut BusState, address: &str, mail_state: MailState, id: String) -> Result<Mail> {
    let found = state.peek(address, mail_state, Some(&id), ONE)?.pop();
    found.ok_or_else(|| Error::NoMessage {
        address: address.to_owned(),
        id,
        is_frozen: mail_state == MailState::Frozen,
    })
}

fn thaw(state: &mut BusState, address: &str, frozen: Mail) -> Result<()> {
    state.storage.remove(address, &frozen)?;
    let mail = Mail { number: None, frozen_by: None, ..frozen };
    state.storage.push(address, &mail)?;
    state.note(Step::Thaw, address, &mail);
    Ok(())
}

/// Does not show the token.
impl fmt::Debug for Mailbox {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Mailbox").field("address", &self.address()).finish_non_exhaustive()
    }
}
