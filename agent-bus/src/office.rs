//! The steps that the bus's operations are made of. They run on the clerk's thread, in a transaction.

use std::{
    collections::HashSet,
    time::{Duration, Instant},
};

use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use tooljig_schema_core::names;

use crate::{
    Envelope, Error, Hooks, Kind, Listing, Result,
    storage::{Account, Amount, Interest, Mail, Slot, Storage},
};

/// The most that a mailbox holds, however few its messages.
const MAILBOX_BYTES: usize = 256 << 20;

/// How long the reply address of an unanswered request still leads to the asker.
const TIME_FOR_LATE_REPLIES: Duration = Duration::from_secs(7 * 24 * 60 * 60);

const SWEEPING: Duration = Duration::from_secs(1);

pub(crate) const ONE: Amount = Amount { messages: 1, bytes: usize::MAX };
pub(crate) const ALL: Amount = Amount { messages: usize::MAX, bytes: usize::MAX };

/// Somebody's claim to an address.
#[derive(Clone)]
pub(crate) struct Claim {
    pub(crate) address: String,
    pub(crate) proof: Proof,
}

#[derive(Clone)]
pub(crate) enum Proof {
    Token(Option<String>),
    /// It comes from the program that has the storage, and so could do anything.
    Owner,
}

/// A call of a hook, which waits for the commit.
pub(crate) struct Event {
    hook: fn(&mut dyn Hooks, &str, &Mail),
    mailbox: String,
    mail: Mail,
}

impl Event {
    pub(crate) fn tell(&self, hooks: &mut dyn Hooks) {
        (self.hook)(hooks, &self.mailbox, &self.mail);
    }
}

pub(crate) struct Office {
    pub(crate) storage: Box<dyn Storage>,
    touched: HashSet<String>,
    events: Vec<Event>,
    swept: Option<Instant>,
}

impl Office {
    pub(crate) fn new(storage: Box<dyn Storage>) -> Self {
        Self { storage, touched: HashSet::new(), events: Vec::new(), swept: None }
    }

    pub(crate) fn begin(&mut self, writes: bool) -> Result<()> {
        self.storage.begin(writes)?;
        if writes && self.is_time_to_sweep() {
            self.swept = Some(Instant::now());
            for slot in self.storage.slots_due(time_in(Duration::ZERO))? {
                self.close(slot)?;
            }
        }
        Ok(())
    }

    fn is_time_to_sweep(&self) -> bool {
        self.swept.is_none_or(|swept| swept.elapsed() >= SWEEPING)
    }

    /// Whether a transaction that writes would close a slot. It is asked outside of any.
    pub(crate) fn needs_sweeping(&mut self) -> bool {
        if !self.is_time_to_sweep() {
            return false;
        }
        let now = time_in(Duration::ZERO);
        let due = self.storage.begin(false).and_then(|()| self.storage.slots_due(now));
        self.storage.roll_back();
        due.is_ok_and(|slots| !slots.is_empty())
    }

    /// The mailboxes that have changed since this was last asked, and what hooks are to hear.
    pub(crate) fn take_news(&mut self) -> (HashSet<String>, Vec<Event>) {
        (std::mem::take(&mut self.touched), std::mem::take(&mut self.events))
    }

    pub(crate) fn note(
        &mut self,
        hook: fn(&mut dyn Hooks, &str, &Mail),
        mailbox: &str,
        mail: Mail,
    ) {
        self.touch(mailbox);
        self.events.push(Event { hook, mailbox: mailbox.to_owned(), mail });
    }

    pub(crate) fn touch(&mut self, mailbox: &str) {
        self.touched.insert(mailbox.to_owned());
    }

    /// The account that a bare or a qualified address means.
    pub(crate) fn resolve(&mut self, address: &str) -> Result<Account> {
        let (name, kind) = Kind::split(address);
        let mut found = Vec::new();
        for kind in Kind::ALL.into_iter().filter(|one| kind.is_none_or(|kind| kind == *one)) {
            found.extend(self.storage.account(&kind.qualify(name))?);
        }
        match found.pop() {
            Some(account) if found.is_empty() => Ok(account),
            Some(_) => Err(Error::Ambiguous(address.to_owned())),
            None => {
                let accounts = self.storage.accounts()?;
                let known = accounts.iter().map(|account| Kind::split(&account.listing.address).0);
                let alike = names::suggest(name, known).into_iter().map(str::to_owned).collect();
                let address = tooljig_schema_core::text::shorten(address, 250).into_owned();
                Err(Error::NoAddress { address, alike })
            }
        }
    }

    /// The account that an address meant when it was written. If it has become ambiguous since,
    /// that is the older of the two.
    pub(crate) fn resolve_as_before(&mut self, address: &str) -> Result<Account> {
        match self.resolve(address) {
            Err(error @ Error::Ambiguous(_)) => {
                let mut accounts = self.storage.accounts()?.into_iter();
                accounts.find(|it| Kind::split(&it.listing.address).0 == address).ok_or(error)
            }
            resolved => resolved,
        }
    }

    /// The account that is claimed, if the claim is good.
    pub(crate) fn admit(&mut self, claim: &Claim) -> Result<Account> {
        let account = self.resolve(&claim.address)?;
        let address = || account.listing.address.clone();
        match (&claim.proof, &account.token) {
            (Proof::Token(_), _) if account.is_hosted => Err(Error::Hosted(address())),
            (Proof::Token(given), Some(kept)) if !fits(given.as_deref(), kept) => {
                Err(Error::BadToken(address()))
            }
            _ => Ok(account),
        }
    }

    pub(crate) fn forget(&mut self, name: &str) -> Result<()> {
        self.touch(name);
        self.storage.forget(name)
    }

    /// Adds mail to an account's mailbox, if there is room.
    pub(crate) fn post(&mut self, to: &Listing, mail: Mail) -> Result<()> {
        let (held, capacity) =
            (self.storage.amount(&to.address)?, to.capacity.unwrap_or(Listing::CAPACITY));
        let limit = if held.messages >= capacity {
            format!("{capacity} message{}", if capacity == 1 { "" } else { "s" })
        } else if held.bytes + mail.json.len() > MAILBOX_BYTES {
            format!("{} MiB", MAILBOX_BYTES >> 20)
        } else {
            return self.arrive(&to.address, mail);
        };
        Err(Error::Full { address: to.address.clone(), limit })
    }

    pub(crate) fn arrive(&mut self, mailbox: &str, mail: Mail) -> Result<()> {
        self.storage.push(mailbox, &mail)?;
        self.storage.set_interest(Interest::Replies, mailbox, &mail.id, false)?;
        self.note(|hooks, mailbox, mail| hooks.on_deliver(mailbox, mail), mailbox, mail);
        Ok(())
    }

    /// The oldest of the queued or the frozen mail. The first message may be over `most.bytes`.
    pub(crate) fn peek(
        &mut self,
        mailbox: &str,
        is_frozen: bool,
        id: Option<&str>,
        most: Amount,
    ) -> Result<Vec<Mail>> {
        let (mut found, mut bytes) = (Vec::new(), 0);
        self.storage.scan(mailbox, is_frozen, id, &mut |mail| {
            bytes += mail.json.len();
            if found.is_empty() || bytes <= most.bytes {
                found.push(mail);
            }
            found.len() < most.messages && bytes < most.bytes
        })?;
        Ok(found)
    }

    /// Removes the oldest of the queued mail, and gives each message with its envelope.
    pub(crate) fn take(
        &mut self,
        mailbox: &str,
        id: Option<&str>,
        most: Amount,
    ) -> Result<Vec<(Mail, Envelope)>> {
        let mut taken = Vec::new();
        for mail in self.peek(mailbox, false, id, most)? {
            let envelope = Envelope::of(&mail)?;
            self.storage.remove(mailbox, &mail)?;
            self.note(
                |hooks, mailbox, mail| hooks.on_consume(mailbox, mail),
                mailbox,
                mail.clone(),
            );
            taken.push((mail, envelope));
        }
        Ok(taken)
    }

    /// Ends a slot's present use. A reply that is in it, or comes later, goes to the asker.
    pub(crate) fn close(&mut self, slot: Slot) -> Result<()> {
        let replies = self.peek(&slot.name, false, None, ALL)?;
        self.forget(&slot.name)?;
        match &slot.owner {
            _ if !slot.is_awaited => Ok(()),
            // Even with no asker, so that a late reply cannot pass for that to another request.
            _ if replies.is_empty() => {
                let due = time_in(TIME_FOR_LATE_REPLIES);
                self.storage.put_slot(&Slot { due, is_awaited: false, ..slot })
            }
            // They were accepted, so they go in even if the mailbox is full.
            Some(asker) if self.storage.account(asker)?.is_some() => replies
                .into_iter()
                .try_for_each(|mail| self.arrive(asker, Mail { number: None, ..mail })),
            _ => Ok(()),
        }
    }
}

/// The time after `delay`, in Unix milliseconds.
pub(crate) fn time_in(delay: Duration) -> i64 {
    let delay = i64::try_from(delay.as_millis()).unwrap_or(i64::MAX);
    jiff::Timestamp::now().as_millisecond().saturating_add(delay)
}

/// `SALT:HASH`. Every request is checked, so the hash cannot be a slow one.
pub(crate) fn hash(salt: &str, token: &str) -> String {
    let digest = Sha256::new().chain_update(salt).chain_update(token).finalize();
    let digits = digest.iter().flat_map(|byte| [byte >> 4, byte & 15]);
    salt.chars().chain([':']).chain(digits.flat_map(|it| char::from_digit(it.into(), 16))).collect()
}

fn fits(given: Option<&str>, kept: &str) -> bool {
    let salt = kept.split(':').next().unwrap_or_default();
    given.is_some_and(|given| hash(salt, given).as_bytes().ct_eq(kept.as_bytes()).into())
}
