//! Keeping actors running.

use std::{collections::VecDeque, fmt, pin::pin, sync::Arc, time::Duration};

use futures::{FutureExt, future::BoxFuture};
use tokio::{task::JoinSet, time::Instant};
use tokio_util::sync::CancellationToken;
use tooljig_schema_core::Problem;

use crate::{Actor, Bus, Error, Listing, Result, actor};

/// Who is started again when an actor crashes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Strategy {
    /// That actor.
    #[default]
    OneForOne,
    /// All of them, once the others have finished the message in hand.
    OneForAll,
}

type RunActor = dyn Fn(
        Bus,
        Listing,
        CancellationToken,
        CancellationToken,
    ) -> BoxFuture<'static, Result<(), Problem>>
    + Send
    + Sync;

struct Child {
    listing: Listing,
    run_actor: Arc<RunActor>,
    restarts: VecDeque<Instant>,
}

/// The lives that are going on, each with the index of its child.
type Running = JoinSet<(usize, Result<(), Problem>)>;

/// Ends a [`Supervisor`]'s run without waiting for its actors. Clones are cheap.
#[derive(Debug, Clone)]
pub struct Interrupter(CancellationToken);

impl Interrupter {
    /// Stops the actors at once. Each message in hand is answered with an `error`.
    pub fn interrupt(&self) {
        self.0.cancel();
    }
}

/// Runs actors, and makes them anew when they crash. Their mail outlives them.
pub struct Supervisor {
    bus: Bus,
    strategy: Strategy,
    most_restarts: usize,
    period: Duration,
    children: Vec<Child>,
    interruption: CancellationToken,
}

impl Supervisor {
    /// A supervisor that restarts an actor up to three times in five seconds.
    pub fn new(bus: &Bus, strategy: Strategy) -> Self {
        let (bus, children, interruption) = (bus.clone(), Vec::new(), CancellationToken::new());
        let period = Duration::from_secs(5);
        Self { bus, strategy, most_restarts: 3, period, children, interruption }
    }

    /// Gives up once an actor needs more than this many restarts within `period`.
    #[must_use]
    pub fn with_restart_limit(self, most_restarts: usize, period: Duration) -> Self {
        Self { most_restarts, period, ..self }
    }

    /// A handle that stops the actors in the middle of their work.
    pub fn interrupter(&self) -> Interrupter {
        Interrupter(self.interruption.clone())
    }

    /// Lists an actor at once, in the place of any earlier owner of its address that has no token.
    /// `make` is called for each start. It fails as [`Bus::register`] does.
    pub async fn add<A: Actor>(
        &mut self,
        listing: Listing,
        make: impl Fn() -> A + Send + Sync + 'static,
    ) -> Result<()> {
        let listing = listing.qualified()?;
        if self.children.iter().any(|child| child.listing.address == listing.address) {
            return Err(Error::Taken(listing.address));
        }
        self.bus.host(listing.clone()).await?;
        let run_actor = Arc::new(move |bus, listing, stop, interruption| {
            actor::run_actor(make(), bus, listing, stop, interruption).boxed()
        });
        self.children.push(Child { listing, run_actor, restarts: VecDeque::new() });
        Ok(())
    }

    /// Runs the actors until `stop` is ready, or until one is over the restart limit, which is
    /// [`Error::GaveUp`]. Each then finishes the message in hand, and is unlisted unless it has mail.
    pub async fn run(mut self, stop: impl Future<Output = ()>) -> Result<()> {
        let (mut running, mut stop) = (Running::new(), pin!(stop));
        let mut stopping = self.start_all(&mut running);
        let outcome = loop {
            let (index, problem) = tokio::select! {
                () = &mut stop => break Ok(()),
                () = self.interruption.cancelled() => break Ok(()),
                Some(Ok((index, Err(problem)))) = running.join_next() => (index, problem),
            };
            if let Err(error) = self.count_restart(index, problem) {
                break Err(error);
            }
            match self.strategy {
                Strategy::OneForOne => self.start(index, &mut running, &stopping),
                Strategy::OneForAll => {
                    end(&mut running, &stopping).await;
                    stopping = self.start_all(&mut running);
                }
            }
        };
        end(&mut running, &stopping).await;
        let own: Vec<_> = self.children.into_iter().map(|child| child.listing.address).collect();
        let unlisted = self.bus.unhost(move |address| own.iter().any(|it| it == address)).await;
        outcome.and(unlisted)
    }

    fn start_all(&self, running: &mut Running) -> CancellationToken {
        let stopping = self.interruption.child_token();
        (0..self.children.len()).for_each(|index| self.start(index, running, &stopping));
        stopping
    }

    fn start(&self, index: usize, running: &mut Running, stopping: &CancellationToken) {
        let Child { listing, run_actor, .. } = &self.children[index];
        let (run_actor, bus, listing, stopping) =
            (Arc::clone(run_actor), self.bus.clone(), listing.clone(), stopping.clone());
        let interruption = self.interruption.clone();
        // Making the actor and ending it may panic too.
        let lived = actor::unless_it_panics(async move {
            run_actor(bus, listing, stopping, interruption).await
        });
        running.spawn(lived.map(move |outcome| (index, outcome)));
    }

    fn count_restart(&mut self, index: usize, last: Problem) -> Result<()> {
        let Child { listing, restarts, .. } = &mut self.children[index];
        restarts.retain(|restart| restart.elapsed() < self.period);
        if restarts.len() >= self.most_restarts {
            let (address, restarts) = (listing.address.clone(), restarts.len());
            return Err(Error::GaveUp { address, restarts, last: Box::new(last) });
        }
        restarts.push_back(Instant::now());
        Ok(())
    }
}

async fn end(running: &mut Running, stopping: &CancellationToken) {
    stopping.cancel();
    while running.join_next().await.is_some() {}
}

impl fmt::Debug for Supervisor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Supervisor").field("strategy", &self.strategy).finish_non_exhaustive()
    }
}
