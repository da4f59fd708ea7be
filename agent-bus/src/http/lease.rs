//! Mail that is pushed to a socket stays in the storage until the client confirms it, so that not
//! even a server that is killed loses it.

use std::time::Duration;

use crate::{
    Mailbox, ReceiveOptions, Result, id,
    state::{BusState, time_in},
    storage::{Access, Mail, MailSize, Purpose, TemporaryMailbox},
    worker::WorkerHandle,
};

/// How much is taken from the mailbox at once, and so shares a sync of the disk.
const BATCH: MailSize = MailSize::new(16, 64 << 10);

/// A client that confirms nothing for this long is gone.
pub(super) const CONFIRM_TIMEOUT: Duration = Duration::from_secs(30);

/// When any process may take the mail back, as the server must have died.
const LEASE_DURATION: Duration = CONFIRM_TIMEOUT.saturating_add(Duration::from_secs(5));

/// The mail goes back to its place when this is dropped.
pub(super) struct Lease {
    worker: WorkerHandle,
    /// The temporary mailbox that has the mail, until it is confirmed.
    slot: Option<String>,
    pub(super) mail: Vec<Mail>,
}

impl Lease {
    /// Waits for mail.
    pub(super) async fn next(mailbox: Mailbox) -> Result<Self> {
        let (name, worker) = (format!("_lease:{}", id::random()?), mailbox.bus.worker().clone());
        let slot_name = name.clone();
        let lease = move |state: &mut BusState, address: &str| {
            let mail = state.take(address, None, BATCH)?;
            let mail: Vec<_> = mail.into_iter().map(|(mail, _)| mail).collect();
            state
                .keep_temporarily(&slot_name, address, Purpose::Lease, LEASE_DURATION, &mail)
                .map(|()| mail)
        };
        let guard = move |_, mail: Vec<Mail>| Self {
            worker: worker.clone(),
            slot: (!mail.is_empty()).then(|| name.clone()),
            mail,
        };
        mailbox.wait_and_take(&ReceiveOptions::next(), lease, guard).await
    }

    pub(super) fn confirm(mut self) {
        if let Some(name) = self.slot.take() {
            self.worker.submit_detached(move |state| state.storage.forget(&name));
        }
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some(name) = self.slot.take() {
            self.worker.submit_detached(move |state| {
                state.storage.slot(&name)?.map_or(Ok(()), |slot| state.close(slot))
            });
        }
    }
}

/// Puts back what earlier sockets of the address never confirmed.
pub(super) async fn release_all(mailbox: &Mailbox) -> Result<()> {
    let release_all = |state: &mut BusState, address: &str| {
        let is_own = |slot: &TemporaryMailbox| {
            slot.purpose == Purpose::Lease && slot.owner.as_deref() == Some(address)
        };
        let mut leases =
            state.storage.slots_due(time_in(LEASE_DURATION))?.into_iter().filter(is_own);
        leases.try_for_each(|slot| state.close(slot))
    };
    mailbox.with_address(Access::Write, release_all).await
}
