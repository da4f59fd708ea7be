//! One open session: requests with their timeouts, questions and cancellations.

use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use rmcp::{
    ErrorData, Peer, RoleClient, ServiceError,
    model::{
        CancelledNotificationParam, CustomNotification, CustomRequest, ErrorCode, RequestId,
        ServerResult, SubscriptionFilter,
    },
    service::PeerRequestOptions,
};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::{task::JoinSet, time::Instant};
use tooljig_schema_core::{Object, limits};

use crate::{
    Error, Host, LISTENING, LogLevel, Refusal, Request, capabilities,
    host::NoopHost,
    inbox::{Event, Inbox, Purpose},
    opening::{self, Era, Opened, Service},
    transport::Process,
};

const CLOSE_TIMEOUT: Duration = Duration::from_secs(1);

/// The requests during which a server may ask a question.
const MAY_ASK: [&str; 4] = ["tools/call", "tasks/result", "prompts/get", "resources/read"];

/// What rmcp answers in the server's name to a request whose session ended after it was taken.
const SESSION_LOST: [&str; 2] = [
    "Session expired (HTTP 404)",
    "streamable HTTP session was re-initialized before the response arrived",
];

pub(crate) struct Session {
    peer: Peer<RoleClient>,
    service: Mutex<Option<Service>>,
    pub(crate) process: Option<Process>,
    pub(crate) era: Era,
    inbox: Inbox,
    /// The last log level that a server of before 2026 was set to.
    log_level: Mutex<Option<LogLevel>>,
    /// Cancellations and unsubscriptions that are on their way.
    cleanups: Mutex<JoinSet<()>>,
}

impl Session {
    pub(crate) fn new(Opened { service, process, era }: Opened) -> Self {
        let (peer, inbox) = (service.peer().clone(), service.service().clone());
        Self {
            peer,
            service: Mutex::new(Some(service)),
            process,
            era,
            inbox,
            log_level: Mutex::default(),
            cleanups: Mutex::default(),
        }
    }

    pub(crate) fn is_alive(&self) -> bool {
        !self.peer.is_transport_closed() && self.process.as_ref().is_none_or(Process::is_running)
    }

    pub(crate) fn info(&self) -> Value {
        json!(self.peer.peer_info().as_deref())
    }

    pub(crate) async fn perform(
        &self,
        request: &Request,
        timeout: Duration,
        host: &dyn Host,
    ) -> Result<Value, Error> {
        let outcome = match request {
            Request::Info => Ok(self.info()),
            Request::Send { method, params } => self.request(method, params, timeout, host).await,
            Request::Notify { method, params } => self.notify(method, params).await,
            Request::Listen { uris } => self.listen(uris, timeout, host).await,
        };
        match (outcome, &self.process) {
            (Err(error), Some(process)) => Err(process.with_exit_details(error).await),
            (outcome, _) => outcome,
        }
    }

    pub(crate) async fn close(&self) {
        let cleanups =
            std::mem::take(&mut *self.cleanups.lock().unwrap_or_else(PoisonError::into_inner));
        let _ = tokio::time::timeout(CLOSE_TIMEOUT, cleanups.join_all()).await;
        let service = self.service.lock().unwrap_or_else(PoisonError::into_inner).take();
        if let Some(mut service) = service {
            let _ = service.close_with_timeout(CLOSE_TIMEOUT).await;
        }
        if let Some(process) = &self.process {
            process.stop().await;
        }
    }

    /// Sends a request whose `_meta` may state capabilities and a log level, in the way of the era.
    async fn request(
        &self,
        method: &str,
        params: &Value,
        timeout: Duration,
        host: &dyn Host,
    ) -> Result<Value, Error> {
        let (mut params, mut options) = (params.clone(), PeerRequestOptions::no_options());
        let stated = capabilities::take(&mut params, capabilities::CAPABILITIES);
        if self.era == Era::Discover {
            let capabilities = capabilities::declared(stated.as_ref(), &self.inbox.endpoint);
            let meta = Object::from_iter([(capabilities::CAPABILITIES.to_owned(), capabilities)]);
            options.meta = stated.map(|_| meta.into());
        } else {
            let wanted = capabilities::take(&mut params, capabilities::LOG_LEVEL);
            if method == "logging/setLevel" {
                *self.log_level() = severity(&params["level"]);
            } else if let Some(level) = wanted.filter(|level| self.must_log_more(level)) {
                let (params, options) = (json!({"level": level}), PeerRequestOptions::no_options());
                match self.send("logging/setLevel", params, options, timeout, &NoopHost).await {
                    Ok(_) | Err(Error::Refused(_)) => *self.log_level() = severity(&level),
                    Err(error) => return Err(error),
                }
            }
        }
        self.send(method, params, options, timeout, host).await
    }

    /// Others may share the session, so a request only ever lowers its level.
    fn must_log_more(&self, level: &Value) -> bool {
        let is_lower = self.log_level().is_none_or(|set| severity(level) < Some(set));
        is_lower && !self.info()["capabilities"]["logging"].is_null()
    }

    fn log_level(&self) -> MutexGuard<'_, Option<LogLevel>> {
        self.log_level.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn notify(&self, method: &str, params: &Value) -> Result<Value, Error> {
        if self.era != Era::Discover {
            let params = Some(params.clone()).filter(Value::is_object);
            let sent = self.peer.send_notification(CustomNotification::new(method, params).into());
            sent.await.map_err(|error| explain(error, false))?;
        }
        Ok(Value::Null)
    }

    async fn send(
        &self,
        method: &str,
        params: Value,
        options: PeerRequestOptions,
        timeout: Duration,
        host: &dyn Host,
    ) -> Result<Value, Error> {
        tracing::debug!(method, "sending");
        let is_call = method == "tools/call";
        let purpose =
            if MAY_ASK.contains(&method) { Purpose::Conversation } else { Purpose::Answer };
        let mut registration = self.inbox.register(purpose, host);
        let request = CustomRequest::new(method, Some(params).filter(Value::is_object));
        let sent = self.peer.send_cancellable_request(request.into(), options).await;
        let handle = sent.map_err(|_| Error::gone(false, ""))?;
        registration.expect_progress(json!(handle.progress_token));
        let mut pending = Pending { session: self, id: Some(handle.id.clone()) };
        let mut answer = std::pin::pin!(handle.await_response());
        let mut deadline = Instant::now() + timeout;
        let answer = loop {
            tokio::select! {
                // What came before the answer is delivered before it.
                biased;
                Some(event) = registration.events.recv() => {
                    if handle_event(event, host).await? {
                        deadline = Instant::now() + timeout;
                    }
                }
                answer = &mut answer => break answer,
                () = tokio::time::sleep_until(deadline) => return Err(Error::timeout(timeout, is_call)),
            }
        };
        (pending.id, registration.is_answered) = (None, true);
        tracing::debug!(method, "answered");
        let result = match answer.map_err(|error| explain(error, is_call))? {
            ServerResult::CustomResult(raw) => raw.0,
            typed => json!(typed),
        };
        #[cfg(feature = "http")]
        let result = crate::transport::verbatim::unwrapped(result);
        // It may be there twice, as text and as structure.
        let mut parts = result.as_object().into_iter().flatten().map(|(_, part)| part);
        if parts.any(limits::is_too_large) { Err(Error::TooLarge) } else { Ok(result) }
    }

    async fn listen(
        &self,
        uris: &[String],
        timeout: Duration,
        host: &dyn Host,
    ) -> Result<Value, Error> {
        // Dropped after the registration, by which it tells whether anyone else still watches.
        let _subscribed = (self.era != Era::Discover).then(|| Subscribed { session: self, uris });
        let mut registration = self.inbox.register(Purpose::Listening(uris.to_vec()), host);
        let mut stream = None;
        if self.era == Era::Discover {
            let mut filter = SubscriptionFilter::new();
            (
                filter.tools_list_changed,
                filter.prompts_list_changed,
                filter.resources_list_changed,
            ) = (Some(true), Some(true), Some(true));
            filter.resource_subscriptions = Some(uris.to_vec()).filter(|uris| !uris.is_empty());
            let opened = self.peer.listen(filter).await.map_err(|error| explain(error, false))?;
            if !uris.is_empty() && opened.acknowledged().resource_subscriptions.is_none() {
                return Err(Error::refused("it does not report changes to resources"));
            }
            stream = Some(opened);
        } else {
            for uri in uris {
                self.request("resources/subscribe", &json!({"uri": uri}), timeout, &NoopHost)
                    .await?;
            }
        }
        host.notify(LISTENING, &json!({}));
        while self.is_alive() {
            let streamed = async { Some(stream.as_mut()?.next().await) };
            tokio::select! {
                Some(event) = registration.events.recv() => drop(handle_event(event, host).await?),
                Some(next) = streamed => match next {
                    Ok(Some(notification)) => self.inbox.forward_to(&registration, &notification),
                    _ => break,
                },
                () = tokio::time::sleep(Duration::from_secs(1)) => {}
            }
        }
        Err(Error::gone(false, ""))
    }

    fn spawn_cleanup(&self, cleanup: impl Future<Output = ()> + Send + 'static) {
        let Ok(runtime) = tokio::runtime::Handle::try_current() else { return };
        let mut cleanups = self.cleanups.lock().unwrap_or_else(PoisonError::into_inner);
        while cleanups.try_join_next().is_some() {}
        cleanups.spawn_on(cleanup, &runtime);
    }
}

/// Passes an event on, and says whether it shows that the request is getting somewhere.
async fn handle_event(event: Event, host: &dyn Host) -> Result<bool, Error> {
    match event {
        Event::Notice { method, params } => {
            host.notify(&method, &params);
            Ok(method == "notifications/progress")
        }
        Event::Question { method, params, answer } => {
            let _ = answer.send(match host.ask(&method, params).await {
                Err(Error::Refused(Refusal { code: Some(code), message, data, .. })) => {
                    Err(ErrorData::new(ErrorCode(code), message, data))
                }
                answered => Ok(answered?),
            });
            Ok(true)
        }
    }
}

fn severity(level: &Value) -> Option<LogLevel> {
    LogLevel::deserialize(level).ok()
}

fn explain(error: ServiceError, during_call: bool) -> Error {
    match error {
        ServiceError::McpError(error) if SESSION_LOST.contains(&&*error.message) => {
            Error::gone(during_call, "its session ended")
        }
        ServiceError::McpError(error) => opening::refusal(error),
        ServiceError::TransportSend(error) => opening::transport_failure(&error, during_call),
        ServiceError::TransportClosed | ServiceError::Cancelled { .. } => {
            Error::gone(during_call, "")
        }
        other => Error::Protocol(other.to_string()),
    }
}

/// Tells the server when nobody waits for a request any more.
struct Pending<'s> {
    session: &'s Session,
    id: Option<RequestId>,
}

impl Drop for Pending<'_> {
    fn drop(&mut self) {
        let Some(id) = self.id.take() else { return };
        let peer = self.session.peer.clone();
        self.session.spawn_cleanup(async move {
            drop(peer.notify_cancelled(CancelledNotificationParam::new(Some(id), None)).await)
        });
    }
}

/// Tells a server of before 2026 when nobody watches a resource any more.
struct Subscribed<'s> {
    session: &'s Session,
    uris: &'s [String],
}

impl Drop for Subscribed<'_> {
    fn drop(&mut self) {
        for uri in self.uris.iter().filter(|uri| !self.session.inbox.is_watched(uri)) {
            let (peer, request) = (
                self.session.peer.clone(),
                CustomRequest::new("resources/unsubscribe", Some(json!({"uri": uri}))),
            );
            self.session
                .spawn_cleanup(async move { drop(peer.send_request(request.into()).await) });
        }
    }
}
