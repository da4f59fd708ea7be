//! Taking mail, so that a receiver that goes away loses none.

use std::time::Duration;

use tokio::time::Instant;

use crate::{
    Envelope, Mailbox, ReceiveOptions, Result,
    limits::check_name,
    state::{ALL, BusState, ONE},
    storage::{Access, Mail, MailState, Purpose},
    worker::WorkerHandle,
};

/// How long a receipt gives the same mail again.
const RECEIPT_LIFETIME: Duration = Duration::from_secs(10 * 60);

/// Mail on its way to a receiver. What is still in it when it is dropped goes back to its place.
struct InFlight {
    worker: WorkerHandle,
    /// None if a receipt stands for the mail, which must then not be given to another.
    address: Option<String>,
    mail: Vec<(Mail, Envelope)>,
}

impl Drop for InFlight {
    fn drop(&mut self) {
        let Some(address) = self.address.take().filter(|_| !self.mail.is_empty()) else { return };
        let mail = std::mem::take(&mut self.mail).into_iter().map(|(mail, _)| mail);
        self.worker.submit_detached(move |state| state.requeue(&address, mail));
    }
}

impl Mailbox {
    /// Takes mail, oldest first. No other receiver gets it. If the future is dropped, it stays
    /// queued. If the time to wait runs out, the list is empty.
    pub async fn receive(&self, options: ReceiveOptions) -> Result<Vec<Envelope>> {
        Ok(self.take(options).await?.mail.drain(..).map(|(_, envelope)| envelope).collect())
    }

    /// Takes mail and hands it to `keep`. If that fails, the mail is back in its place, unless it
    /// was taken with a receipt.
    #[doc(hidden)]
    pub async fn receive_with<E>(
        &self,
        options: ReceiveOptions,
        keep: impl FnOnce(Vec<&Envelope>) -> Result<(), E>,
    ) -> Result<Result<(), E>> {
        let mut taken = self.take(options).await?;
        let kept = keep(taken.mail.iter().map(|(_, envelope)| envelope).collect());
        if kept.is_ok() {
            taken.mail.clear();
        } else {
            drop(taken);
            // Jobs are done in order, and the program may end as soon as this returns.
            self.bus.worker().submit(Access::Read, |_| Ok(())).await?;
        }
        Ok(kept)
    }

    async fn take(&self, options: ReceiveOptions) -> Result<InFlight> {
        options.receipt.iter().try_for_each(|receipt| check_name("a receipt", receipt))?;
        let (worker, asked, may_go_back) =
            (self.bus.worker().clone(), options.clone(), options.receipt.is_none());
        let take = move |state: &mut BusState, address: &str| take(state, address, &asked);
        let guard = move |address, mail| InFlight {
            worker: worker.clone(),
            address: may_go_back.then_some(address),
            mail,
        };
        self.wait_and_take(&options, take, guard).await
    }

    /// Runs `take` on the qualified address, and again whenever there is mail, until it gets some
    /// or the time to wait is over. `guard` gets what was taken even if the future is dropped.
    pub(crate) async fn wait_and_take<T: 'static, Guard: Send + 'static>(
        &self,
        options: &ReceiveOptions,
        take: impl Fn(&mut BusState, &str) -> Result<Vec<T>> + Clone + Send + 'static,
        guard: impl Fn(String, Vec<T>) -> Guard + Clone + Send + 'static,
    ) -> Result<Guard> {
        let (began, mut claim) = (Instant::now(), self.claim.clone());
        loop {
            let (by, take, guard) = (claim.clone(), take.clone(), guard.clone());
            let take = move |state: &mut BusState| {
                let address = state.authenticate(&by)?.listing.address;
                take(state, &address).map(|mail| (address, mail))
            };
            let guarded = move |(address, mail): (String, Vec<T>)| {
                (address.clone(), mail.is_empty(), guard(address, mail))
            };
            let (is_empty, taken);
            (claim.address, is_empty, taken) =
                self.bus.worker().submit_then(Access::Write, take, guarded).await?;

            let left = options.wait.saturating_sub(began.elapsed());
            let (by, id) = (claim.clone(), options.id.clone());
            let has_mail = move |state: &mut BusState| {
                state.authenticate(&by)?;
                Ok(!state.peek(&by.address, MailState::Queued, id.as_deref(), ONE)?.is_empty())
            };
            let waits = is_empty && !left.is_zero();
            if !waits || !self.bus.wait_until(&claim.address, left, has_mail).await? {
                return Ok(taken);
            }
        }
    }
}

fn take(
    state: &mut BusState,
    address: &str,
    ReceiveOptions { id, most, receipt, .. }: &ReceiveOptions,
) -> Result<Vec<(Mail, Envelope)>> {
    let most = if id.is_some() { ONE } else { *most };
    let Some(receipt) = receipt else { return state.take(address, id.as_deref(), most) };
    let name = format!("_receipt:{address} {receipt}");
    let opened = |mail: Mail| Envelope::of(&mail).map(|envelope| (mail, envelope));
    let again = state.peek(&name, MailState::Queued, None, ALL)?;
    if !again.is_empty() {
        return again.into_iter().map(opened).collect();
    }
    let taken = state.take(address, id.as_deref(), most)?;
    let copies = taken.iter().map(|(mail, _)| mail);
    state.keep_temporarily(&name, address, Purpose::Receipt, RECEIPT_LIFETIME, copies)?;
    Ok(taken)
}
