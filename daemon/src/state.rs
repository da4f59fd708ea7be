//! What all connections to the daemon share.

use std::sync::{Arc, Mutex, PoisonError};

use tokio_util::sync::CancellationToken;
use tooljig_config::Home;
use tooljig_mcp_client::Pool;

use crate::{handler::Handler, protocol, socket::BoundSocket};

pub(crate) struct State {
    pub(crate) home: Arc<Home>,
    pub(crate) build: Option<String>,
    pub(crate) pool: Pool,
    pub(crate) handler: Box<dyn Handler>,
    /// It takes no more requests, and exits once those under way are done.
    pub(crate) released: CancellationToken,
    /// It exits now.
    pub(crate) stopped: CancellationToken,
    socket: Mutex<Option<Arc<BoundSocket>>>,
}

impl State {
    pub(crate) fn new(home: &Home, handler: Box<dyn Handler>, socket: Arc<BoundSocket>) -> Self {
        Self {
            home: Arc::new(home.clone()),
            build: protocol::build(),
            pool: Pool::default(),
            handler,
            released: CancellationToken::new(),
            stopped: CancellationToken::new(),
            socket: Mutex::new(Some(socket)),
        }
    }

    /// Frees the socket for a successor, before returning.
    pub(crate) fn release_socket(&self) {
        if let Some(socket) = self.socket.lock().unwrap_or_else(PoisonError::into_inner).take() {
            socket.release();
        }
        self.released.cancel();
    }

    /// Leaves nothing unwritten and no server running.
    pub(crate) async fn shut_down(&self) {
        self.release_socket();
        self.pool.close(None).await;
        self.handler.flush().await;
    }
}
