//! What a server sends unasked, and which waiting request hears of it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rmcp::{
    ErrorData, RoleClient, Service,
    model::{
        ClientConfig, ClientResult, CustomResult, ErrorCode, Implementation, ProtocolVersion,
        ServerNotification, ServerRequest,
    },
    service::{NotificationContext, RequestContext},
};
use serde_json::{Value, json};
use tokio::sync::{mpsc, oneshot};

use crate::Endpoint;

pub(crate) enum Event {
    Notice { method: String, params: Value },
    Question { params: Value, answer: oneshot::Sender<Value> },
}

struct Waiter {
    events: mpsc::Sender<Event>,
    progress_token: Value,
    may_be_asked: bool,
    uris: Vec<String>,
}

/// Notices beyond this many that a request has not yet taken are dropped.
const BACKLOG: usize = 1_024;

#[derive(Clone)]
pub(crate) struct Inbox {
    waiters: Arc<Mutex<Vec<Waiter>>>,
    endpoint: Endpoint,
    on_tools_changed: Arc<dyn Fn() + Send + Sync>,
}

/// A request's place among the waiters, for as long as this lives.
pub(crate) struct Seat {
    inbox: Inbox,
    sender: mpsc::Sender<Event>,
    pub(crate) events: mpsc::Receiver<Event>,
}

impl Inbox {
    pub(crate) fn new(
        endpoint: &Endpoint,
        on_tools_changed: impl Fn() + Send + Sync + 'static,
    ) -> Self {
        Self {
            waiters: Arc::default(),
            endpoint: endpoint.clone(),
            on_tools_changed: Arc::new(on_tools_changed),
        }
    }

    pub(crate) fn seat(&self, may_be_asked: bool, uris: &[String]) -> Seat {
        let (sender, events) = mpsc::channel(BACKLOG);
        self.waiters().push(Waiter {
            events: sender.clone(),
            progress_token: Value::Null,
            may_be_asked,
            uris: uris.to_vec(),
        });
        Seat { inbox: self.clone(), sender, events }
    }

    pub(crate) fn is_watched(&self, uri: &str) -> bool {
        self.waiters().iter().any(|waiter| waiter.uris.iter().any(|watched| watched == uri))
    }

    /// Passes on a notification that came on one request's own stream.
    pub(crate) fn hand_to(&self, seat: &Seat, notification: &ServerNotification) {
        let (method, params) = self.take_in(notification);
        let _ = seat.sender.try_send(Event::Notice { method: method.to_owned(), params });
    }

    fn take_in<'n>(&self, notification: &'n ServerNotification) -> (&'n str, Value) {
        if notification.method() == "notifications/tools/list_changed" {
            (self.on_tools_changed)();
        }
        (notification.method(), json!(notification)["params"].take())
    }

    fn deliver(&self, notification: &ServerNotification) {
        let (method, params) = self.take_in(notification);
        let is_for = |waiter: &&Waiter| match method {
            "notifications/progress" => waiter.progress_token == params["progressToken"],
            "notifications/resources/updated" => waiter
                .uris
                .iter()
                .any(|uri| params["uri"].as_str().is_some_and(|u| u.starts_with(uri))),
            // A task may be another caller's; whoever waits for one asks for its state.
            "notifications/tasks/status" | "notifications/cancelled" => false,
            _ => true,
        };
        for waiter in self.waiters().iter().filter(is_for) {
            let _ = waiter
                .events
                .try_send(Event::Notice { method: method.to_owned(), params: params.clone() });
        }
    }

    /// Before 2026 a question does not say which request it belongs to. One caller's answer must
    /// not go to another's question, so it is passed on only if there is no doubt.
    async fn ask(&self, params: Value) -> Result<Value, ErrorData> {
        let candidates: Vec<_> = self
            .waiters()
            .iter()
            .filter(|waiter| waiter.may_be_asked)
            .map(|waiter| waiter.events.clone())
            .collect();
        let [only] = candidates.as_slice() else {
            return Err(ErrorData::invalid_request(
                "there is no one call that this question belongs to",
                None,
            ));
        };
        let (answer, answered) = oneshot::channel();
        let _ = only.send(Event::Question { params, answer }).await;
        Ok(answered.await.unwrap_or_else(|_| json!({"action": "cancel"})))
    }

    fn waiters(&self) -> MutexGuard<'_, Vec<Waiter>> {
        self.waiters.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Seat {
    pub(crate) fn expect_progress(&self, token: Value) {
        if let Some(waiter) =
            self.inbox.waiters().iter_mut().find(|waiter| waiter.events.same_channel(&self.sender))
        {
            waiter.progress_token = token;
        }
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.inbox.waiters().retain(|waiter| !waiter.events.same_channel(&self.sender));
    }
}

impl Service<RoleClient> for Inbox {
    async fn handle_request(
        &self,
        request: ServerRequest,
        _: RequestContext<RoleClient>,
    ) -> Result<ClientResult, ErrorData> {
        let result = match request.method() {
            "ping" => json!({}),
            "roots/list" => self.endpoint.roots(),
            "elicitation/create" => self.ask(json!(request)["params"].take()).await?,
            other => {
                return Err(ErrorData::new(ErrorCode::METHOD_NOT_FOUND, other.to_owned(), None));
            }
        };
        Ok(ClientResult::CustomResult(CustomResult(result)))
    }

    async fn handle_notification(
        &self,
        notification: ServerNotification,
        _: NotificationContext<RoleClient>,
    ) -> Result<(), ErrorData> {
        self.deliver(&notification);
        Ok(())
    }

    fn get_info(&self) -> ClientConfig {
        let mut capabilities = json!({"elicitation": {"form": {}}, "extensions": {"io.modelcontextprotocol/tasks": {}}});
        // A file server may put a client's roots in place of the folders that it was started with.
        if !self.endpoint.roots.is_empty() {
            capabilities["roots"] = json!({});
        }
        ClientConfig::new(
            serde_json::from_value(capabilities).unwrap_or_default(),
            Implementation::new("tooljig", env!("CARGO_PKG_VERSION")),
        )
        .with_protocol_version(ProtocolVersion::LATEST_WITH_INITIALIZE)
    }
}
