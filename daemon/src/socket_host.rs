//! The far end of the socket, as the host of its request.

use futures::{FutureExt, future::BoxFuture};
use serde_json::Value;
use tokio::sync::{OnceCell, mpsc, oneshot};
use tooljig_mcp_client::{Error, Host};

/// Notifications beyond this many that a client has not yet read are dropped.
const BACKLOG: usize = 1_024;

/// Something for the client's connection to write.
pub(crate) enum Event {
    /// The sender is told once it is written.
    Accepted(oneshot::Sender<()>),
    Notification {
        method: String,
        params: Value,
    },
    Question(Value, oneshot::Sender<Value>),
}

pub(crate) struct SocketHost {
    events: mpsc::Sender<Event>,
    client_id: Option<String>,
    accepted: OnceCell<()>,
}

impl SocketHost {
    pub(crate) fn new(client_id: Option<String>) -> (Self, mpsc::Receiver<Event>) {
        let (events, receiver) = mpsc::channel(BACKLOG);
        (Self { events, client_id, accepted: OnceCell::new() }, receiver)
    }

    /// Waits until the client has been told that its request is taken, which it is told only once.
    pub(crate) async fn accept(&self) {
        let tell = async || {
            let (written, is_written) = oneshot::channel();
            let _ = self.events.send(Event::Accepted(written)).await;
            let _ = is_written.await;
        };
        self.accepted.get_or_init(tell).await;
    }
}

impl Host for SocketHost {
    fn client_id(&self) -> Option<&str> {
        self.client_id.as_deref()
    }

    fn notify(&self, method: &str, params: &Value) {
        let event = Event::Notification { method: method.to_owned(), params: params.clone() };
        let _ = self.events.try_send(event);
    }

    fn ask<'a>(&'a self, _: &'a str, params: Value) -> BoxFuture<'a, Result<Value, Error>> {
        let (answer, answered) = oneshot::channel();
        async move {
            let _ = self.events.send(Event::Question(params.clone(), answer)).await;
            answered.await.map_err(|_| Error::unanswered(&params, ""))
        }
        .boxed()
    }
}
