//! The steps that the bus's operations are made of. They run on the worker's thread, in a transaction.

use std::{
    collections::HashSet,
    ops::ControlFlow,
    time::{Duration, Instant},
};

use tooljig_schema_core::names;

use crate::{
    Envelope, Error, Event, Hooks, Kind, Listing, Result,
    hooks::Step,
    storage::{
        Access, Account, Interest, Mail, MailSize, MailState, Purpose, Storage, TemporaryMailbox,
    },
    token,
};

/// The most that a mailbox holds, however few its messages.
const MAILBOX_BYTES: usize = 256 << 20;

/// How long the reply address of an unanswered request still leads to the asker.
const LATE_REPLY_LIFETIME: Duration = Duration::from_secs(7 * 24 * 60 * 60);

const SWEEP_INTERVAL: Duration = Duration::from_secs(1);

pub(crate) const ONE: MailSize = MailSize { messages: 1, bytes: usize::MAX };
pub(crate) const ALL: MailSize = MailSize { messages: usize::MAX, bytes: usize::MAX };

/// Somebody's claim to an address.
#[derive(Clone)]
pub(crate) struct Claim {
    pub(crate) address: String,
    pub(crate) credential: Credential,
}

#[derive(Clone)]
pub(crate) enum Credential {
    Token(Option<String>),
    /// It comes from the program that has the storage, and so could do anything.
    Owner,
}

pub(crate) struct BusState {
    pub(crate) storage: Box<dyn Storage>,
    hooks: Option<Box<dyn Hooks>>,
    touched: HashSet<String>,
    /// What the hooks are to be told after the commit.
    events: Vec<Event>,
    swept: Option<Instant>,
}

impl BusState {
    pub(crate) fn new(storage: Box<dyn Storage>, hooks: Option<Box<dyn Hooks>>) -> Self {
        Self { storage, hooks, touched: HashSet::new(), events: Vec::new(), swept: None }
    }

    pub(crate) fn begin(&mut self, access: Access) -> Result<()> {
        self.storage.begin(access)?;
        if access == Access::Write && self.is_time_to_sweep() {
            self.swept = Some(Instant::now());
            for slot in self.storage.slots_due(time_in(Duration::ZERO))? {
                self.close(slot)?;
            }
        }
        Ok(())
    }

    fn is_time_to_sweep(&self) -> bool {
        self.swept.is_none_or(|swept| swept.elapsed() >= SWEEP_INTERVAL)
    }

    /// Whether a transaction that writes would close a temporary mailbox. It is asked outside of any.
    pub(crate) fn needs_sweeping(&mut self) -> bool {
        if !self.is_time_to_sweep() {
            return false;
        }
        let now = time_in(Duration::ZERO);
        let due = self.storage.begin(Access::Read).and_then(|()| self.storage.slots_due(now));
        self.storage.roll_back();
        due.is_ok_and(|slots| !slots.is_empty())
    }

    /// After a commit: tells the hooks, and gives the mailboxes that have changed.
    pub(crate) fn announce(&mut self) -> HashSet<String> {
        if let Some(hooks) = &mut self.hooks {
            self.events.drain(..).for_each(|event| event.dispatch(hooks.as_mut()));
        }
        std::mem::take(&mut self.touched)
    }

    pub(crate) fn roll_back(&mut self) {
        self.storage.roll_back();
        self.touched.clear();
        self.events.clear();
    }

    pub(crate) fn note(&mut self, step: Step, mailbox: &str, mail: &Mail) {
        self.touch(mailbox);
        if self.hooks.is_some() {
            self.events.push(Event { step, mailbox: mailbox.to_owned(), mail: mail.clone() });
        }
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
    pub(crate) fn authenticate(&mut self, claim: &Claim) -> Result<Account> {
        let account = self.resolve(&claim.address)?;
        let address = || account.listing.address.clone();
        match (&claim.credential, &account.token) {
            (Credential::Token(_), _) if account.is_hosted => Err(Error::Hosted(address())),
            (Credential::Token(given), Some(kept)) if !token::fits(given.as_deref(), kept) => {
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
            return self.enqueue(&to.address, mail);
        };
        Err(Error::Full { address: to.address.clone(), limit })
    }

    pub(crate) fn enqueue(&mut self, mailbox: &str, mail: Mail) -> Result<()> {
        self.storage.push(mailbox, &mail)?;
        self.storage.remove_interest(Interest::Replies, mailbox, &mail.id)?;
        self.note(Step::Deliver, mailbox, &mail);
        Ok(())
    }

    /// Adds mail that was accepted earlier, even to a full mailbox, unless the address is gone.
    pub(crate) fn requeue(
        &mut self,
        address: &str,
        mail: impl IntoIterator<Item = Mail>,
    ) -> Result<()> {
        match self.storage.account(address)? {
            Some(_) => mail.into_iter().try_for_each(|mail| self.enqueue(address, mail)),
            None => Ok(()),
        }
    }

    /// Keeps mail that was taken from `owner`, if there is any, in a temporary mailbox for a while.
    pub(crate) fn keep_temporarily<'m>(
        &mut self,
        name: &str,
        owner: &str,
        purpose: Purpose,
        term: Duration,
        mail: impl IntoIterator<Item = &'m Mail>,
    ) -> Result<()> {
        let mut mail = mail.into_iter().peekable();
        if mail.peek().is_none() {
            return Ok(());
        }
        mail.try_for_each(|mail| self.storage.push(name, mail))?;
        let (name, owner) = (name.to_owned(), Some(owner.to_owned()));
        self.storage.put_slot(&TemporaryMailbox { name, due: time_in(term), owner, purpose })
    }

    /// The oldest of the queued or the frozen mail. The first message may be over `most.bytes`.
    pub(crate) fn peek(
        &mut self,
        mailbox: &str,
        mail_state: MailState,
        id: Option<&str>,
        most: MailSize,
    ) -> Result<Vec<Mail>> {
        let (mut found, mut bytes) = (Vec::new(), 0);
        self.storage.scan(mailbox, mail_state, id, &mut |mail| {
            bytes += mail.json.len();
            if found.len() < most.messages && (found.is_empty() || bytes <= most.bytes) {
                found.push(mail);
            }
            match found.len() < most.messages && bytes < most.bytes {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            }
        })?;
        Ok(found)
    }

    /// Removes the oldest of the queued mail, and gives each message with its envelope.
    pub(crate) fn take(
        &mut self,
        mailbox: &str,
        id: Option<&str>,
        most: MailSize,
    ) -> Result<Vec<(Mail, Envelope)>> {
        let mut taken = Vec::new();
        for mail in self.peek(mailbox, MailState::Queued, id, most)? {
            let envelope = Envelope::of(&mail)?;
            self.storage.remove(mailbox, &mail)?;
            self.note(Step::Consume, mailbox, &mail);
            taken.push((mail, envelope));
        }
        Ok(taken)
    }

    /// Ends a temporary mailbox's present use. A reply that is in it, or comes later, goes to the asker, and
    /// leased mail goes back to its place.
    pub(crate) fn close(&mut self, slot: TemporaryMailbox) -> Result<()> {
        let held = self.peek(&slot.name, MailState::Queued, None, ALL)?;
        self.forget(&slot.name)?;
        match (slot.purpose, &slot.owner) {
            // Even with no asker, so that a late reply cannot pass for that to another request.
            (Purpose::Reply { asked }, _) if held.is_empty() => {
                let (due, purpose) = (time_in(LATE_REPLY_LIFETIME), Purpose::LateReply { asked });
                self.storage.put_slot(&TemporaryMailbox { due, purpose, ..slot })
            }
            (Purpose::Reply { .. }, Some(asker)) => {
                self.requeue(asker, held.into_iter().map(|mail| Mail { number: None, ..mail }))
            }
            (Purpose::Lease, Some(owner)) => self.requeue(owner, held),
            _ => Ok(()),
        }
    }
}

/// The time after `delay`, in Unix milliseconds.
pub(crate) fn time_in(delay: Duration) -> i64 {
    let delay = i64::try_from(delay.as_millis()).unwrap_or(i64::MAX);
    jiff::Timestamp::now().as_millisecond().saturating_add(delay)
}
