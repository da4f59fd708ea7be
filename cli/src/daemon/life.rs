//! The daemon's process, from taking the socket to leaving.

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tooljig_argparse::{Context, Problem};
use tooljig_config::cache;
use tooljig_mcp_client::{Cache, Pool};

use super::{
    conversation, protocol,
    socket::{self, Claim},
};
use crate::{history::Journal, home};

/// How often idle servers are ended and the history is written.
const TICK: Duration = Duration::from_millis(500);

/// How long it stays with no server and no client.
const LINGER: Duration = Duration::from_secs(5);

/// What all conversations share.
pub(super) struct Shared {
    pub(super) context: Context,
    pub(super) build: Option<String>,
    pub(super) pool: Pool,
    pub(super) cache: Arc<dyn Cache>,
    pub(super) journal: Journal,
    /// It takes no more requests, and leaves once those under way are done.
    pub(super) retired: CancellationToken,
    /// It leaves now.
    pub(super) stopped: CancellationToken,
    claim: Mutex<Option<Arc<Claim>>>,
}

impl Shared {
    /// Frees the socket for a successor, before returning.
    pub(super) fn retire(&self) {
        if let Some(claim) = self.claim.lock().unwrap_or_else(PoisonError::into_inner).take() {
            claim.release();
        }
        self.retired.cancel();
    }

    /// Leaves nothing unwritten and no server running.
    pub(super) async fn wind_up(&self) {
        self.retire();
        self.pool.close(None).await;
        self.journal.flush().await;
    }
}

/// Serves until it is idle, stopped or replaced. It prints the socket's path once a daemon, this
/// one or another, answers there.
pub(crate) async fn run(context: Context) -> Result<(), Problem> {
    let path = socket::path(&context)?;
    let claim = Claim::take(&path).await?.map(Arc::new);
    context.print_line(&path.to_string_lossy())?;
    let Some(claim) = claim else { return Ok(()) };
    let shared = Arc::new(Shared {
        build: protocol::build(),
        pool: Pool::default(),
        cache: cache::of_servers(home::environment(&context).home())?,
        journal: Journal::new(&context)?,
        retired: CancellationToken::new(),
        stopped: CancellationToken::new(),
        claim: Mutex::new(Some(claim.clone())),
        context,
    });
    let (mut conversations, mut chores) = (JoinSet::new(), JoinSet::new());
    let (mut ticks, mut last_busy) = (tokio::time::interval(TICK), Instant::now());
    while !(shared.retired.is_cancelled() && conversations.is_empty()) {
        tokio::select! {
            accepted = claim.listener.accept() => match accepted {
                Ok((stream, _)) if socket::is_own(&stream) => drop(conversations.spawn(conversation::hold(stream, shared.clone()))),
                Ok(_) => {}
                // Out of file descriptors, most likely, until some conversations end.
                Err(_) => tokio::time::sleep(TICK / 10).await,
            },
            Some(_) = conversations.join_next() => last_busy = Instant::now(),
            Some(_) = chores.join_next() => {}
            () = shared.stopped.cancelled() => break,
            _ = ticks.tick() => {
                if !(shared.pool.is_empty() && conversations.is_empty()) {
                    last_busy = Instant::now();
                }
                if last_busy.elapsed() > LINGER || !claim.holds() {
                    shared.retire();
                }
                let shared = shared.clone();
                chores.spawn(async move { tokio::join!(shared.pool.sweep(), shared.journal.flush()) });
            }
        }
    }
    conversations.shutdown().await;
    shared.wind_up().await;
    chores.join_all().await;
    Ok(())
}
