//! The daemon's process, from binding the socket to exiting.

use std::{
    path::Path,
    sync::Arc,
    time::{Duration, Instant},
};

use tokio::task::JoinSet;
use tooljig_config::Home;
use tooljig_schema_core::Problem;

use crate::{
    connection,
    handler::Handler,
    socket::{self, BoundSocket},
    state::State,
};

/// How often idle servers are ended.
const TICK: Duration = Duration::from_millis(500);

/// How long it stays with no server and no client.
const LINGER: Duration = Duration::from_secs(5);

/// Serves until it is idle, stopped or replaced. `ready` is given the socket's path once a daemon,
/// this one or another, answers there.
pub async fn run(
    home: &Home,
    handler: Box<dyn Handler>,
    ready: impl FnOnce(&Path) -> Result<(), Problem>,
) -> Result<(), Problem> {
    let path = socket::path(home)?;
    let bound = BoundSocket::bind(&path).await?.map(Arc::new);
    ready(&path)?;
    let Some(bound) = bound else { return Ok(()) };
    let state = Arc::new(State::new(home, handler, bound.clone()));
    let (mut connections, mut sweeps) = (JoinSet::new(), JoinSet::new());
    let (mut ticks, mut last_busy) = (tokio::time::interval(TICK), Instant::now());
    while !(state.released.is_cancelled() && connections.is_empty()) {
        tokio::select! {
            accepted = bound.listener.accept() => match accepted {
                Ok((stream, _)) if socket::is_own(&stream) => drop(connections.spawn(connection::serve(stream, state.clone()))),
                Ok(_) => {}
                // Out of file descriptors, most likely, until some connections end.
                Err(_) => tokio::time::sleep(TICK / 10).await,
            },
            Some(_) = connections.join_next() => last_busy = Instant::now(),
            Some(_) = sweeps.join_next() => {}
            () = state.stopped.cancelled() => break,
            _ = ticks.tick() => {
                if !(state.pool.is_empty() && connections.is_empty()) {
                    last_busy = Instant::now();
                }
                if last_busy.elapsed() > LINGER || !bound.is_reachable() {
                    state.release_socket();
                }
                let pool = state.pool.clone();
                sweeps.spawn(async move { pool.sweep().await });
            }
        }
    }
    connections.shutdown().await;
    state.shut_down().await;
    sweeps.join_all().await;
    Ok(())
}
