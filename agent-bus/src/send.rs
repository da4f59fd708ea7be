//! Sending: mail, requests and their replies, and topics.

use std::time::Duration;

use serde::Serialize;

use crate::{
    Bus, Envelope, Error, Kind, Mailbox, Ordering, Result,
    clerk::{Access, Desk},
    directory::check_name,
    office::{Claim, ONE, Office, time_in},
    storage::{Interest, Slot},
};

const REPLY: &str = "_reply:";

/// How long after its deadline an asker that has not come back is taken to have died.
const TIME_TO_COLLECT: Duration = Duration::from_secs(2);

/// What came of delivering a message.
#[derive(Debug, Clone, PartialEq)]
pub enum Delivery {
    /// It is queued, with this correlation id.
    Queued(String),
    /// It was answered.
    Replied(Envelope),
}

/// What came of publishing.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Published {
    /// How many subscribers got a copy.
    pub delivered: usize,
    /// Those who got none, as their mailboxes are full.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub refused: Vec<String>,
}

/// How a message is sent.
#[derive(Clone, Copy)]
pub(crate) struct Manner {
    pub(crate) ordering: Ordering,
    pub(crate) wait: Duration,
    /// Whether a sender that does not wait expects the reply.
    pub(crate) expects: bool,
}

impl Mailbox {
    /// Queues a message, and gives its correlation id.
    pub async fn send(&self, envelope: Envelope) -> Result<String> {
        self.queue(envelope, false).await
    }

    /// The same, and [expects](Self::expect) the reply.
    pub async fn send_expecting(&self, envelope: Envelope) -> Result<String> {
        self.queue(envelope, true).await
    }

    /// Sends a message and waits for the reply. One that comes too late goes to this mailbox.
    pub async fn request(&self, envelope: Envelope, wait: Duration) -> Result<Envelope> {
        let manner = Manner { ordering: Ordering::Sync, wait, expects: false };
        match self.dispatch(envelope, manner).await? {
            Delivery::Replied(reply) => Ok(reply),
            Delivery::Queued(_) => Err(reply_cannot_wait()),
        }
    }

    /// Sends or requests, as the envelope's ordering says.
    pub async fn deliver(&self, envelope: Envelope, wait: Duration) -> Result<Delivery> {
        let manner = Manner { ordering: envelope.ordering, wait, expects: false };
        self.dispatch(envelope, manner).await
    }

    /// Sends a copy to each present subscriber of `topic`. An empty subject becomes the topic.
    pub async fn publish(&self, topic: &str, envelope: Envelope) -> Result<Published> {
        check_name("a topic", topic)?;
        let (claim, topic) = (self.claim.clone(), topic.to_owned());
        let mut envelope = envelope.stamped(self.address())?;
        if envelope.subject.is_empty() {
            envelope.subject.clone_from(&topic);
        }
        let publish = move |office: &mut Office| {
            sender(office, &claim)?;
            let (mut published, mut subscribers) =
                (Published::default(), office.storage.subscribers(&topic)?);
            // If the largest copy is not too large, none is.
            subscribers.sort_by_key(|address| std::cmp::Reverse(address.len()));
            for address in subscribers {
                let to = office.resolve(&address)?.listing;
                envelope.to = address;
                match office.post(&to, envelope.to_mail()?) {
                    Err(Error::Full { address, .. }) => published.refused.push(address),
                    posted => posted.map(|()| published.delivered += 1)?,
                }
            }
            Ok(published)
        };
        self.bus.desk().ask(Access::Write, publish).await
    }

    async fn queue(&self, envelope: Envelope, expects: bool) -> Result<String> {
        let manner = Manner { ordering: Ordering::Async, wait: Duration::ZERO, expects };
        Ok(match self.dispatch(envelope, manner).await? {
            Delivery::Queued(id) | Delivery::Replied(Envelope { correlation_id: id, .. }) => id,
        })
    }

    pub(crate) async fn dispatch(&self, envelope: Envelope, manner: Manner) -> Result<Delivery> {
        let (claim, mut envelope) = (self.claim.clone(), envelope.stamped(self.address())?);
        if envelope.to.is_empty() {
            return Err(Error::Invalid("the message has no `to`".to_owned()));
        }
        if let Some(id) = envelope.to.strip_prefix(REPLY) {
            envelope.correlation_id = id.to_owned();
        }
        let (to, id) = (envelope.to.clone(), envelope.correlation_id.clone());
        let desk = self.bus.desk().clone();
        let post = move |office: &mut Office| post(office, &claim, envelope, manner);
        let guarded = |slot: Option<String>| slot.map(|slot| Asking { desk, slot: Some(slot) });
        match self.bus.desk().ask_then(Access::Write, post, guarded).await? {
            None => Ok(Delivery::Queued(id)),
            Some(asking) => match asking.reply(&self.bus, manner.wait).await? {
                Some(reply) => Ok(Delivery::Replied(reply)),
                None => Err(Error::NoReply { to, id, waited: manner.wait }),
            },
        }
    }
}

/// The qualified address of a sender that gave one.
fn sender(office: &mut Office, claim: &Claim) -> Result<Option<String>> {
    let named = (!claim.address.is_empty()).then(|| office.admit(claim));
    Ok(named.transpose()?.map(|account| account.listing.address))
}

fn reply_cannot_wait() -> Error {
    Error::Invalid("a reply cannot wait for a reply; send it with the ordering async".to_owned())
}

/// Gives the slot in which the reply will be, if the sender is to wait.
fn post(
    office: &mut Office,
    claim: &Claim,
    mut envelope: Envelope,
    Manner { ordering, wait, expects }: Manner,
) -> Result<Option<String>> {
    let (from, id) = (sender(office, claim)?, envelope.correlation_id.clone());
    if expects && from.is_none() {
        return Err(Error::Invalid("only a sender with a `from` can expect a reply".to_owned()));
    }
    let name = format!("{REPLY}{id}");
    let slot = office.storage.slot(&name)?;
    let is_to_slot = envelope.to == name;
    if is_to_slot && ordering == Ordering::Sync {
        return Err(reply_cannot_wait());
    }
    let to = match &slot {
        Some(Slot { awaited: Some(_), .. }) if is_to_slot => None,
        Some(Slot { owner: Some(asker), .. }) if is_to_slot => Some(office.resolve(asker)?.listing),
        _ if is_to_slot => return Err(Error::NoAddress { address: name, alike: Vec::new() }),
        _ => Some(office.resolve(&envelope.to)?.listing),
    };
    let open = slot.filter(|slot| slot.awaited.is_some());
    // Whoever was asked may also answer to the asker's own address, with the request's id.
    let is_answer = |to: &str| {
        open.as_ref().is_some_and(|slot| slot.awaited == from && slot.owner.as_deref() == Some(to))
    };
    let Some(to) = to.filter(|to| ordering == Ordering::Sync || !is_answer(&to.address)) else {
        return office.arrive(&name, envelope.to_mail()?).map(|()| None);
    };

    let waits = match ordering {
        Ordering::Auto => to.kind == Kind::Service && !is_to_slot && !expects,
        _ => ordering == Ordering::Sync,
    };
    if waits && open.is_some() {
        return Err(Error::Invalid(format!("a request with the id {id:?} is still open")));
    }
    if waits {
        envelope.reply_to = Some(name.clone());
    }
    office.post(&to, envelope.to_mail()?)?;
    if waits {
        let due = time_in(wait.saturating_add(TIME_TO_COLLECT));
        let slot = Slot { name: name.clone(), due, owner: from, awaited: Some(to.address) };
        return office.storage.put_slot(&slot).map(|()| Some(name));
    }
    let expecting = from.filter(|_| expects);
    expecting
        .map_or(Ok(()), |from| office.storage.set_interest(Interest::Replies, &from, &id, true))?;
    Ok(None)
}

/// A request whose reply is waited for. Once it is dropped, the reply goes to the asker's mailbox.
struct Asking {
    desk: Desk,
    slot: Option<String>,
}

impl Asking {
    async fn reply(mut self, bus: &Bus, wait: Duration) -> Result<Option<Envelope>> {
        let name = self.slot.clone().unwrap_or_default();
        let (watched, collected) = (name.clone(), name.clone());
        let has_come = move |office: &mut Office| Ok(office.storage.amount(&watched)?.messages > 0);
        bus.wait_until(&name, wait, has_come).await?;
        let collect = move |office: &mut Office| {
            let reply = office.take(&collected, None, ONE)?.pop();
            let has_more = office.storage.amount(&collected)?.messages > 0;
            match reply.is_some() && !has_more {
                true => office.forget(&collected)?,
                false => stop_waiting(office, &collected)?,
            }
            Ok(reply.map(|(_, envelope)| envelope))
        };
        let reply = self.desk.ask(Access::Write, collect).await?;
        self.slot = None;
        Ok(reply)
    }
}

impl Drop for Asking {
    fn drop(&mut self) {
        if let Some(name) = self.slot.take() {
            self.desk.leave(move |office| stop_waiting(office, &name));
        }
    }
}

fn stop_waiting(office: &mut Office, name: &str) -> Result<()> {
    let open = office.storage.slot(name)?.filter(|slot| slot.awaited.is_some());
    open.map_or(Ok(()), |slot| office.close(slot))
}
