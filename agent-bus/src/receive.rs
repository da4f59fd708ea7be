//! Taking mail, so that a receiver that goes away loses none.

use std::{collections::VecDeque, time::Duration};

use tokio::time::Instant;
use tooljig_schema_core::limits;

use crate::{
    Envelope, Mailbox, Result,
    clerk::{Access, Desk},
    directory::check_name,
    office::{ALL, Claim, ONE, Office, time_in},
    storage::{Amount, Mail, Slot},
};

/// How long a receipt gives the same mail again.
const RECEIPT_LIFETIME: Duration = Duration::from_secs(10 * 60);

/// Which mail to take. The default is all that is queued now.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Wanted {
    /// Only the oldest message with this correlation id.
    pub id: Option<String>,
    /// How long to wait if there is none.
    pub wait: Duration,
    /// The most to take. One message is taken, however large it is.
    pub most: Amount,
    /// A word that the receiver made up, with which it can ask again for ten minutes and get the
    /// same mail. That makes it safe to repeat a call whose answer may have been lost.
    pub receipt: Option<String>,
}

impl Default for Wanted {
    fn default() -> Self {
        let most = Amount { bytes: limits::VALUE_BYTES, ..ALL };
        Self { id: None, wait: Duration::ZERO, most, receipt: None }
    }
}

impl Wanted {
    /// The next message, whenever it comes.
    pub fn next() -> Self {
        Self { most: ONE, ..Self::default() }.waiting(Duration::MAX)
    }

    /// The oldest message with this correlation id.
    pub fn by_id(id: impl Into<String>) -> Self {
        Self { id: Some(id.into()), ..Self::default() }
    }

    /// The same, waiting this long if there is none.
    #[must_use]
    pub fn waiting(self, wait: Duration) -> Self {
        Self { wait, ..self }
    }
}

/// Mail on its way to a receiver. What is still in it when it is dropped goes back to its place.
pub(crate) struct Taken {
    desk: Desk,
    /// None if a receipt stands for the mail, which must then not be given to another.
    address: Option<String>,
    pub(crate) mail: VecDeque<(Mail, Envelope)>,
}

impl Drop for Taken {
    fn drop(&mut self) {
        let Some(address) = self.address.take().filter(|_| !self.mail.is_empty()) else { return };
        let mail = std::mem::take(&mut self.mail);
        self.desk.leave(move |office| match office.storage.account(&address)? {
            Some(_) => mail.into_iter().try_for_each(|(mail, _)| office.arrive(&address, mail)),
            None => Ok(()),
        });
    }
}

impl Mailbox {
    /// Takes mail, oldest first. No other receiver gets it. If the future is dropped, it stays queued.
    pub async fn receive(&self, wanted: Wanted) -> Result<Vec<Envelope>> {
        Ok(self.take(wanted).await?.mail.drain(..).map(|(_, envelope)| envelope).collect())
    }

    /// Takes mail and hands it to `keep`. If that fails, the mail is back in its place, unless it
    /// was taken with a receipt.
    pub async fn receive_with<E>(
        &self,
        wanted: Wanted,
        keep: impl FnOnce(Vec<&Envelope>) -> Result<(), E>,
    ) -> Result<Result<(), E>> {
        let mut taken = self.take(wanted).await?;
        let kept = keep(taken.mail.iter().map(|(_, envelope)| envelope).collect());
        if kept.is_ok() {
            taken.mail.clear();
        } else {
            drop(taken);
            // Jobs are done in order, and the program may end as soon as this returns.
            self.bus.desk().ask(Access::Read, |_| Ok(())).await?;
        }
        Ok(kept)
    }

    pub(crate) async fn take(&self, wanted: Wanted) -> Result<Taken> {
        wanted.receipt.iter().try_for_each(|receipt| check_name("a receipt", receipt))?;
        let (began, mut claim) = (Instant::now(), self.claim.clone());
        loop {
            let (desk, asked, by) = (self.bus.desk().clone(), wanted.clone(), claim.clone());
            let may_go_back = wanted.receipt.is_none();
            let guarded = move |(address, mail): (String, Vec<_>)| {
                let home = may_go_back.then(|| address.clone());
                (address, Taken { desk, address: home, mail: mail.into() })
            };
            let take = move |office: &mut Office| take(office, &by, &asked);
            let taken;
            (claim.address, taken) = self.bus.desk().ask_then(Access::Write, take, guarded).await?;

            let left = wanted.wait.saturating_sub(began.elapsed());
            let (by, id) = (claim.clone(), wanted.id.clone());
            let has_mail = move |office: &mut Office| {
                office.admit(&by)?;
                Ok(!office.peek(&by.address, false, id.as_deref(), ONE)?.is_empty())
            };
            let waits = taken.mail.is_empty() && !left.is_zero();
            if !waits || !self.bus.wait_until(&claim.address, left, has_mail).await? {
                return Ok(taken);
            }
        }
    }
}

/// Also gives the qualified address.
fn take(
    office: &mut Office,
    claim: &Claim,
    Wanted { id, most, receipt, .. }: &Wanted,
) -> Result<(String, Vec<(Mail, Envelope)>)> {
    let address = office.admit(claim)?.listing.address;
    let most = if id.is_some() { ONE } else { *most };
    let Some(receipt) = receipt else {
        return office.take(&address, id.as_deref(), most).map(|mail| (address, mail));
    };
    let name = format!("_receipt:{address} {receipt}");
    let opened = |mail: Mail| Envelope::of(&mail).map(|envelope| (mail, envelope));
    let again = office.peek(&name, false, None, ALL)?;
    if !again.is_empty() {
        return Ok((address, again.into_iter().map(opened).collect::<Result<_>>()?));
    }
    let taken = office.take(&address, id.as_deref(), most)?;
    if !taken.is_empty() {
        taken.iter().try_for_each(|(mail, _)| office.storage.push(&name, mail))?;
        let due = time_in(RECEIPT_LIFETIME);
        office.storage.put_slot(&Slot {
            name,
            due,
            owner: Some(address.clone()),
            asked: None,
            is_awaited: false,
        })?;
    }
    Ok((address, taken))
}
