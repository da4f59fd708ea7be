//! Sending: mail, requests and their replies, and topics.

use std::time::Duration;

use serde::Serialize;

use crate::{
    Bus, Envelope, Error, Kind, Listing, Mailbox, Ordering, Result,
    limits::check_name,
    protocol::Payload,
    state::{BusState, Claim, ONE, time_in},
    storage::{Access, Interest, Purpose, TemporaryMailbox},
    worker::WorkerHandle,
};

const REPLY: &str = "_reply:";

/// How long after its reply or its deadline an asker that has not come back is taken to have died.
const COLLECT_TIMEOUT: Duration = Duration::from_secs(2);

/// What came of delivering a message.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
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
pub(crate) struct SendOptions {
    pub(crate) ordering: Ordering,
    pub(crate) wait: Duration,
    /// Whether a sender that does not wait expects the reply.
    pub(crate) expects: bool,
}

impl Mailbox {
    /// Queues a message, and gives its correlation id.
    ///
    /// It fails with [`Error::NoAddress`] or [`Error::Ambiguous`] for its `to`, with
    /// [`Error::Full`] or [`Error::TooLarge`], and with [`Error::NoRequest`] for a reply that
    /// nobody takes any more.
    pub async fn send(&self, envelope: Envelope) -> Result<String> {
        self.queue(envelope, false).await
    }

    /// The same, and [expects](Self::expect) the reply.
    pub async fn send_expecting(&self, envelope: Envelope) -> Result<String> {
        self.queue(envelope, true).await
    }

    /// [Sends](Self::send) a message and waits for the reply. If none comes in time, that is
    /// [`Error::NoReply`], and one that comes later goes to this mailbox.
    pub async fn request(&self, envelope: Envelope, wait: Duration) -> Result<Envelope> {
        let options = SendOptions { ordering: Ordering::Sync, wait, expects: false };
        match self.dispatch(envelope, options).await? {
            Delivery::Replied(reply) => Ok(reply),
            Delivery::Queued(_) => Err(reply_cannot_wait()),
        }
    }

    /// [Sends](Self::send) or [requests](Self::request), as the envelope's ordering says.
    pub async fn deliver(&self, envelope: Envelope, wait: Duration) -> Result<Delivery> {
        let options = SendOptions { ordering: envelope.ordering, wait, expects: false };
        self.dispatch(envelope, options).await
    }

    /// Sends a copy to each present subscriber of `topic`. An empty subject becomes the topic.
    /// A full mailbox is no failure, but a message that is [`Error::TooLarge`] is.
    pub async fn publish(&self, topic: &str, envelope: Envelope) -> Result<Published> {
        check_name("a topic", topic)?;
        let (claim, topic) = (self.claim.clone(), topic.to_owned());
        let mut envelope = envelope.stamped(self.address())?;
        if envelope.subject.is_empty() {
            envelope.subject.clone_from(&topic);
        }
        let publish = move |state: &mut BusState| {
            sender(state, &claim)?;
            let (mut published, mut subscribers) =
                (Published::default(), state.storage.subscribers(&topic)?);
            // If the largest copy is not too large, none is.
            subscribers.sort_by_key(|address| std::cmp::Reverse(address.len()));
            for address in subscribers {
                let to = state.resolve(&address)?.listing;
                envelope.to = address;
                match state.post(&to, envelope.to_mail()?) {
                    Err(Error::Full { address, .. }) => published.refused.push(address),
                    posted => posted.map(|()| published.delivered += 1)?,
                }
            }
            Ok(published)
        };
        self.bus.worker().submit(Access::Write, publish).await
    }

    /// An actor's answer. The work is done and nobody would send this again, so it goes over the
    /// asker's capacity.
    pub(crate) async fn answer(&self, request: &Envelope, payload: Payload) -> Result<()> {
        let (claim, reply) = (self.claim.clone(), request.reply(payload.into()));
        if reply.to.starts_with(REPLY) {
            return self.send(reply).await.map(drop);
        }
        let reply = reply.stamped(self.address())?;
        let post = move |state: &mut BusState| {
            let (from, to) = (sender(state, &claim)?, state.resolve_as_before(&reply.to)?.listing);
            match answered_by(state, &reply, from.as_deref(), &to)? {
                Some(slot) => deliver_reply(state, slot, &reply),
                None => state.post(&without_limit(to), reply.to_mail()?),
            }
        };
        self.bus.worker().submit(Access::Write, post).await
    }

    async fn queue(&self, envelope: Envelope, expects: bool) -> Result<String> {
        let options = SendOptions { ordering: Ordering::Async, wait: Duration::ZERO, expects };
        Ok(match self.dispatch(envelope, options).await? {
            Delivery::Queued(id) | Delivery::Replied(Envelope { correlation_id: id, .. }) => id,
        })
    }

    pub(crate) async fn dispatch(
        &self,
        envelope: Envelope,
        options: SendOptions,
    ) -> Result<Delivery> {
        let (claim, mut envelope) = (self.claim.clone(), envelope.stamped(self.address())?);
        if envelope.to.is_empty() {
            return Err(Error::Invalid("the message has no `to`".to_owned()));
        }
        if let Some(id) = envelope.to.strip_prefix(REPLY) {
            envelope.correlation_id = id.to_owned();
        }
        let (to, id) = (envelope.to.clone(), envelope.correlation_id.clone());
        let worker = self.bus.worker().clone();
        let post = move |state: &mut BusState| post(state, &claim, envelope, options);
        let guarded = |slot: Option<TemporaryMailbox>| {
            slot.map(|slot| PendingRequest { worker, slot, is_over: false })
        };
        match self.bus.worker().submit_then(Access::Write, post, guarded).await? {
            None => Ok(Delivery::Queued(id)),
            Some(pending) => match pending.reply(&self.bus, options.wait).await? {
                Some(reply) => Ok(Delivery::Replied(reply)),
                None => Err(Error::NoReply { to, id, waited: options.wait }),
            },
        }
    }
}

/// The qualified address of a sender that gave one.
fn sender(state: &mut BusState, claim: &Claim) -> Result<Option<String>> {
    let named = (!claim.address.is_empty()).then(|| state.authenticate(claim));
    Ok(named.transpose()?.map(|account| account.listing.address))
}

fn reply_cannot_wait() -> Error {
    Error::Invalid("a reply cannot wait for a reply; send it with the ordering async".to_owned())
}

/// Gives the temporary mailbox in which the reply will be, if the sender is to wait.
fn post(
    state: &mut BusState,
    claim: &Claim,
    mut envelope: Envelope,
    SendOptions { ordering, wait, expects }: SendOptions,
) -> Result<Option<TemporaryMailbox>> {
    let (from, id) = (sender(state, claim)?, envelope.correlation_id.clone());
    if expects && from.is_none() {
        return Err(Error::Invalid("only a sender with a `from` can expect a reply".to_owned()));
    }
    let name = format!("{REPLY}{id}");
    if envelope.to == name {
        if ordering == Ordering::Sync {
            return Err(reply_cannot_wait());
        }
        let slot = state.storage.slot(&name)?.ok_or(Error::NoRequest(id))?;
        may_answer(state, &slot, from.as_deref())?;
        return deliver_reply(state, slot, &envelope).map(|()| None);
    }
    let to = state.resolve(&envelope.to)?.listing;
    if ordering != Ordering::Sync
        && let Some(slot) = answered_by(state, &envelope, from.as_deref(), &to)?
    {
        return deliver_reply(state, slot, &envelope).map(|()| None);
    }

    let waits = match ordering {
        Ordering::Auto => to.kind == Kind::Service && !expects,
        _ => ordering == Ordering::Sync,
    };
    if waits && state.storage.slot(&name)?.is_some() {
        return Err(Error::Invalid(format!(
            "a request with the id {id:?} has no reply yet; give another id, or none"
        )));
    }
    if waits {
        envelope.reply_to = Some(name.clone());
    }
    state.post(&to, envelope.to_mail()?)?;
    if waits {
        let due = time_in(wait.saturating_add(COLLECT_TIMEOUT));
        let slot = TemporaryMailbox {
            name,
            due,
            owner: from,
            purpose: Purpose::Reply { asked: to.address },
        };
        return state.storage.put_slot(&slot).map(|()| Some(slot));
    }
    let expecting = from.filter(|_| expects);
    expecting.map_or(Ok(()), |from| state.storage.add_interest(Interest::Replies, &from, &id))?;
    Ok(None)
}

/// The request that a message to the asker's own address answers: one with its id, to its sender.
fn answered_by(
    state: &mut BusState,
    envelope: &Envelope,
    from: Option<&str>,
    to: &Listing,
) -> Result<Option<TemporaryMailbox>> {
    let slot = state.storage.slot(&format!("{REPLY}{}", envelope.correlation_id))?;
    match slot.filter(|slot| slot.owner.as_ref() == Some(&to.address)) {
        Some(TemporaryMailbox { purpose: Purpose::Reply { asked }, .. }) if from.is_none() => {
            Err(Error::Invalid(format!(
                "{} waits for the reply with this id, which needs {asked} as its `from`",
                to.address
            )))
        }
        slot => Ok(slot.filter(|slot| slot.asked() == from)),
    }
}

/// Nobody answers for an address that they could not send from.
fn may_answer(state: &mut BusState, slot: &TemporaryMailbox, from: Option<&str>) -> Result<()> {
    let Some(asked) = slot.asked().filter(|asked| Some(*asked) != from) else {
        return Ok(());
    };
    match state.storage.account(asked)? {
        Some(account) if account.token.is_some() || account.is_hosted => Err(Error::Invalid(
            format!("only {asked} can answer this request; give it as `from`, with its token"),
        )),
        _ => Ok(()),
    }
}

/// Gives a reply to whoever waits for it, or else to the asker's mailbox.
fn deliver_reply(state: &mut BusState, mut slot: TemporaryMailbox, reply: &Envelope) -> Result<()> {
    let mail = reply.to_mail()?;
    if !slot.is_awaited() {
        let asker = slot.owner.map(|asker| state.resolve(&asker)).transpose()?;
        let posted =
            asker.map(|asker| state.post(&without_limit(asker.listing), mail)).transpose()?;
        state.forget(&slot.name)?;
        return posted.ok_or_else(|| Error::NoRequest(reply.correlation_id.clone()));
    }
    if let Some(asker) = &slot.owner {
        state.storage.remove_interest(Interest::Replies, asker, &mail.id)?;
        state.touch(asker);
        slot.due = slot.due.min(time_in(COLLECT_TIMEOUT));
        state.storage.put_slot(&slot)?;
    }
    state.enqueue(&slot.name, mail)
}

fn without_limit(listing: Listing) -> Listing {
    Listing { capacity: Some(usize::MAX), ..listing }
}

/// A request whose reply is waited for. Once it is dropped, the reply goes to the asker's mailbox.
struct PendingRequest {
    worker: WorkerHandle,
    slot: TemporaryMailbox,
    is_over: bool,
}

impl PendingRequest {
    async fn reply(mut self, bus: &Bus, wait: Duration) -> Result<Option<Envelope>> {
        let TemporaryMailbox { name, owner, .. } = self.slot.clone();
        let watched = name.clone();
        let has_come = move |state: &mut BusState| {
            let is_passed_on = state.storage.slot(&watched)?.is_none();
            Ok(is_passed_on || state.storage.amount(&watched)?.messages > 0)
        };
        bus.wait_until(&name, wait, has_come).await?;
        let collect = move |state: &mut BusState| {
            let reply = match (state.storage.slot(&name)?, owner) {
                // It was so slow that it was taken for dead.
                (None, Some(own)) => state.take(&own, name.strip_prefix(REPLY), ONE)?.pop(),
                _ => state.take(&name, None, ONE)?.pop(),
            };
            match reply.is_some() && state.storage.amount(&name)?.messages == 0 {
                true => state.forget(&name)?,
                false => stop_waiting(state, &name)?,
            }
            Ok(reply.map(|(_, envelope)| envelope))
        };
        let reply = self.worker.submit(Access::Write, collect).await?;
        self.is_over = true;
        Ok(reply)
    }
}

impl Drop for PendingRequest {
    fn drop(&mut self) {
        if !self.is_over {
            let name = std::mem::take(&mut self.slot.name);
            self.worker.submit_detached(move |state| stop_waiting(state, &name));
        }
    }
}

fn stop_waiting(state: &mut BusState, name: &str) -> Result<()> {
    let open = state.storage.slot(name)?.filter(TemporaryMailbox::is_awaited);
    open.map_or(Ok(()), |slot| state.close(slot))
}
