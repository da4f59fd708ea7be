//! A participant that is code: it is handed its mail, one message at a time.

use std::panic::AssertUnwindSafe;

use futures::FutureExt;
use tokio_util::sync::CancellationToken;
use tooljig_schema_core::{Code, Problem};

use crate::{Bus, Envelope, Error, Listing, Mailbox, ReceiveOptions, protocol::Payload};

/// Something that a [`Supervisor`](crate::Supervisor) runs at an address. An error or a panic in
/// `init`, or one that `on_error` passes on, is a crash.
#[allow(unused_variables, reason = "the names are for readers")]
pub trait Actor: Send + 'static {
    /// Gets ready, each time that it is started.
    fn init(&mut self, own: &Mailbox) -> impl Future<Output = Result<(), Problem>> + Send {
        async { Ok(()) }
    }

    /// Deals with a message. It is never given the same one again, even after a crash.
    fn handle(
        &mut self,
        envelope: &Envelope,
        own: &Mailbox,
    ) -> impl Future<Output = Result<(), Problem>> + Send;

    /// Is told that `handle` failed or panicked. `Ok` carries on with the next message.
    fn on_error(&mut self, problem: Problem) -> Result<(), Problem> {
        Err(problem)
    }

    /// Tidies up after a crash, or when it is told to stop.
    fn terminate(&mut self) -> impl Future<Output = ()> + Send {
        async {}
    }
}

/// One run of an actor. `stop` ends it between two messages, and `interruption` within one.
pub(crate) async fn run_actor(
    mut actor: impl Actor,
    bus: Bus,
    listing: Listing,
    stop: CancellationToken,
    interruption: CancellationToken,
) -> Result<(), Problem> {
    let own = bus.trusted_mailbox(&listing.address);
    let run_actor = async {
        actor.init(&own).await?;
        while !stop.is_cancelled() {
            let envelope = match stop.run_until_cancelled(own.receive(ReceiveOptions::next())).await
            {
                // The bus was cleared, or another program that had the address too has stopped.
                Some(Err(Error::NoAddress { .. })) => bus.host(listing.clone()).await.map(|_| None),
                received => received.transpose().map(|mail| mail.and_then(|mut mail| mail.pop())),
            };
            let Some(envelope) = envelope? else { continue };
            let handling = unless_it_panics(actor.handle(&envelope, &own));
            let Some(handled) = interruption.run_until_cancelled(handling).await else {
                let what = "it was stopped at work on this request, which may be partly done";
                let problem = Problem::new(Code::Interrupted, what);
                let _ = own.answer(&envelope, Payload::from(&problem)).await;
                return Ok(own.set_busy(false).await?);
            };
            if let Err(problem) = handled {
                if envelope.reply_to.is_some() {
                    // Whoever waits for the reply would otherwise wait until the time is up.
                    let _ = own.answer(&envelope, Payload::from(&problem)).await;
                }
                actor.on_error(problem)?;
            }
        }
        Ok(())
    };
    let outcome = unless_it_panics(run_actor).await;
    actor.terminate().await;
    outcome
}

pub(crate) async fn unless_it_panics<T>(
    work: impl Future<Output = Result<T, Problem>>,
) -> Result<T, Problem> {
    let panicked = |_| Err(Problem::new(Code::Internal, "it failed with an internal error"));
    AssertUnwindSafe(work).catch_unwind().await.unwrap_or_else(panicked)
}
