//! What a server sends unasked, and which waiting request receives it.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use rmcp::{
    ErrorData, RoleClient, Service,
    model::{
        ClientConfig, ClientResult, CustomResult, ErrorCode, Implementation, ProtocolVersion,
        ServerNotification, ServerRequest,
    },
    service::{NotificationContext, RequestContext},
};
use serde_json::{Value, json};
use tokio::sync::{Notify, mpsc, oneshot};

use crate::{Endpoint, Host, capabilities};

pub(crate) enum Event {
    Notice { method: String, params: Value },
    Question { method: String, params: Value, answer: oneshot::Sender<Result<Value, ErrorData>> },
}

/// What a request waits for.
#[derive(Clone, PartialEq)]
pub(crate) enum Purpose {
    /// A result, during which it may be asked questions.
    Conversation,
    /// A result.
    Answer,
    /// Notifications, and changes to these resources.
    Listening(Vec<String>),
}

struct Waiter {
    events: mpsc::Sender<Event>,
    progress_token: Value,
    purpose: Purpose,
    client_id: Option<String>,
    /// How many it has yet to answer.
    questions: usize,
}

/// Notices beyond this many that a request has not yet taken are dropped.
const BACKLOG: usize = 1_024;

/// A server asks for roots as soon as it is open, before its client has had time to listen.
const LISTENER_TIMEOUT: Duration = Duration::from_secs(5);

/// How long a server may be taken to go on with a call that was given up.
const CANCELLATION_GRACE: Duration = Duration::from_secs(30);

/// The client of a call that was given up, and when that was.
type Abandoned = (Option<String>, Instant);

#[derive(Clone)]
pub(crate) struct Inbox {
    abandoned: Arc<Mutex<Vec<Abandoned>>>,
    /// Last is the one that has last begun, or answered a question.
    waiters: Arc<Mutex<Vec<Waiter>>>,
    seated: Arc<Notify>,
    pub(crate) endpoint: Endpoint,
    /// The capabilities of the host that opened the session, if it has stated any.
    stated: Option<Value>,
    on_tools_changed: Arc<dyn Fn() + Send + Sync>,
}

/// A request's place among the waiters, for as long as this lives.
pub(crate) struct Registration {
    inbox: Inbox,
    sender: mpsc::Sender<Event>,
    pub(crate) events: mpsc::Receiver<Event>,
    pub(crate) is_answered: bool,
}

impl Inbox {
    pub(crate) fn new(
        endpoint: &Endpoint,
        opener: &dyn Host,
        on_tools_changed: impl Fn() + Send + Sync + 'static,
    ) -> Self {
        Self {
            abandoned: Arc::default(),
            waiters: Arc::default(),
            seated: Arc::default(),
            endpoint: endpoint.clone(),
            stated: opener.capabilities().cloned(),
            on_tools_changed: Arc::new(on_tools_changed),
        }
    }

    pub(crate) fn register(&self, purpose: Purpose, host: &dyn Host) -> Registration {
        let (sender, events) = mpsc::channel(BACKLOG);
        self.waiters().push(Waiter {
            events: sender.clone(),
            progress_token: Value::Null,
            purpose,
            client_id: host.client_id().map(str::to_owned),
            questions: 0,
        });
        self.seated.notify_waiters();
        Registration { inbox: self.clone(), sender, events, is_answered: false }
    }

    pub(crate) fn is_watched(&self, uri: &str) -> bool {
        self.waiters().iter().any(|waiter| waiter.uris().iter().any(|watched| watched == uri))
    }

    /// Passes on a notification that came on one request's own stream.
    pub(crate) fn forward_to(
        &self,
        registration: &Registration,
        notification: &ServerNotification,
    ) {
        let (method, mut params) = self.observe(notification);
        // The id is that of this stream, and means nothing to the host.
        capabilities::take(&mut params, "io.modelcontextprotocol/subscriptionId");
        let _ = registration.sender.try_send(Event::Notice { method: method.to_owned(), params });
    }

    fn observe<'n>(&self, notification: &'n ServerNotification) -> (&'n str, Value) {
        if notification.method() == "notifications/tools/list_changed" {
            (self.on_tools_changed)();
        }
        (notification.method(), json!(notification)["params"].take())
    }

    fn deliver(&self, notification: &ServerNotification) {
        let (method, params) = self.observe(notification);
        let waiters = self.waiters();
        let is_for = |waiter: &&Waiter| match method {
            "notifications/progress" => waiter.progress_token == params["progressToken"],
            "notifications/resources/updated" => waiter
                .uris()
                .iter()
                .any(|uri| params["uri"].as_str().is_some_and(|u| u.starts_with(uri))),
            // A task may be another caller's; whoever waits for one asks for its state.
            "notifications/tasks/status" | "notifications/cancelled" => false,
            _ => method.ends_with("/list_changed") || waiter.receives_for_its_client(&waiters),
        };
        for waiter in waiters.iter().filter(is_for) {
            let _ = waiter
                .events
                .try_send(Event::Notice { method: method.to_owned(), params: params.clone() });
        }
    }

    async fn ask(&self, method: &str, params: Value) -> Result<Value, ErrorData> {
        let seated = async {
            loop {
                let next = self.seated.notified();
                match self.addressee() {
                    None if method == "roots/list" => next.await,
                    found => return found,
                }
            }
        };
        let addressee = tokio::time::timeout(LISTENER_TIMEOUT, seated).await.ok().flatten();
        let addressee = addressee.ok_or_else(|| {
            ErrorData::invalid_request("there is no one call that this question belongs to", None)
        })?;
        let (answer, answered) = oneshot::channel();
        let _ = addressee.send(Event::Question { method: method.to_owned(), params, answer }).await;
        let answered = answered.await;
        let mut waiters = self.waiters();
        let answerer =
            waiters.extract_if(.., |waiter| waiter.events.same_channel(&addressee)).next();
        waiters.extend(answerer.map(|it| Waiter { questions: it.questions - 1, ..it }));
        answered.unwrap_or_else(|_| match method {
            "elicitation/create" => Ok(json!({"action": "cancel"})),
            _ => Err(ErrorData::internal_error("the request was cancelled", None)),
        })
    }

    /// Before 2026 a question does not say which request it belongs to. One caller's answer must
    /// not go to another's question, so it is passed on only if there is no doubt whose it is.
    fn addressee(&self) -> Option<mpsc::Sender<Event>> {
        let mut waiters = self.waiters();
        let is_in_call = waiters.iter().any(|waiter| waiter.purpose == Purpose::Conversation);
        let is_candidate = |waiter: &&mut Waiter| match is_in_call {
            true => waiter.purpose == Purpose::Conversation,
            false => waiter.client_id.is_some() && waiter.purpose == Purpose::Listening(Vec::new()),
        };
        let mut candidates: Vec<_> = waiters.iter_mut().filter(is_candidate).collect();
        let latest = candidates.pop()?;
        if self.stated.is_some() {
            // One host has the session to itself. A call of its that has waited for an answer since
            // before another began may never get one, which must not silence the other.
            candidates.retain(|waiter| waiter.questions == 0);
        } else if self.abandoned().iter().any(|(client_id, _)| *client_id != latest.client_id) {
            return None;
        }
        candidates.push(latest);
        let is_one_party = |pair: &[&mut Waiter]| {
            pair[0].client_id.is_some() && pair[0].client_id == pair[1].client_id
        };
        candidates.windows(2).all(is_one_party).then_some(())?;
        // A request takes one question at a time, so they are spread.
        let chosen = candidates.into_iter().rev().min_by_key(|waiter| waiter.questions)?;
        chosen.questions += 1;
        Some(chosen.events.clone())
    }

    fn abandoned(&self) -> MutexGuard<'_, Vec<Abandoned>> {
        let mut abandoned = self.abandoned.lock().unwrap_or_else(PoisonError::into_inner);
        abandoned.retain(|(_, since)| since.elapsed() < CANCELLATION_GRACE);
        abandoned
    }

    fn waiters(&self) -> MutexGuard<'_, Vec<Waiter>> {
        self.waiters.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Waiter {
    fn uris(&self) -> &[String] {
        if let Purpose::Listening(uris) = &self.purpose { uris } else { &[] }
    }

    /// A client receives each message once: through a request if it has one, so that the message comes
    /// before the result.
    fn receives_for_its_client(&self, all: &[Self]) -> bool {
        let rank = |waiter: &&Self| match &waiter.purpose {
            Purpose::Conversation => 0,
            Purpose::Answer => 1,
            Purpose::Listening(uris) => 2 + uris.len(),
        };
        let first =
            || all.iter().filter(|other| other.client_id == self.client_id).min_by_key(rank);
        self.client_id.is_none() || first().is_some_and(|first| std::ptr::eq(first, self))
    }
}

impl Registration {
    pub(crate) fn expect_progress(&self, token: Value) {
        if let Some(waiter) =
            self.inbox.waiters().iter_mut().find(|waiter| waiter.events.same_channel(&self.sender))
        {
            waiter.progress_token = token;
        }
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        let own = |waiter: &mut Waiter| waiter.events.same_channel(&self.sender);
        let Some(waiter) = self.inbox.waiters().extract_if(.., own).next() else { return };
        // One that leaves a question open has told the server so by its answer.
        if !self.is_answered && waiter.purpose == Purpose::Conversation && waiter.questions == 0 {
            self.inbox.abandoned().push((waiter.client_id, Instant::now()));
        }
    }
}

impl Service<RoleClient> for Inbox {
    async fn handle_request(
        &self,
        request: ServerRequest,
        _: RequestContext<RoleClient>,
    ) -> Result<ClientResult, ErrorData> {
        let result = match request.method() {
            method if capabilities::is_for_host(method, self.stated.as_ref(), &self.endpoint) => {
                self.ask(method, json!(request)["params"].take()).await?
            }
            "ping" => json!({}),
            "roots/list" => self.endpoint.roots(),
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
        let capabilities = capabilities::declared(self.stated.as_ref(), &self.endpoint);
        ClientConfig::new(
            serde_json::from_value(capabilities).unwrap_or_default(),
            Implementation::new(&self.endpoint.identity.name, &self.endpoint.identity.version),
        )
        .with_protocol_version(ProtocolVersion::LATEST_WITH_INITIALIZE)
    }
}
