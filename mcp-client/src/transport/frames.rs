//! A transport over any stream of whole messages: lines, events or WebSocket frames.
//!
//! Unlike rmcp's own transport, this one hands results on as they came, with the fields that rmcp
//! has no type for; fails a request whose answer cannot be parsed, where rmcp would wait on; and
//! gives up on the probe sooner.

use std::{
    collections::HashSet,
    sync::{Arc, Mutex as SyncMutex, MutexGuard, PoisonError},
    time::Duration,
};

use futures::{Stream, StreamExt, stream::BoxStream};
use rmcp::{
    ErrorData, RoleClient,
    model::{
        ClientJsonRpcMessage, ClientRequest, CustomRequest, CustomResult, ErrorCode,
        JsonRpcMessage, RequestId, ServerJsonRpcMessage, ServerResult,
    },
    transport::Transport,
};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::{
    sync::{Mutex, mpsc, oneshot},
    time::{Instant, timeout_at},
};
use tokio_util::bytes::Bytes;
use tooljig_schema_core::{document, text};

use super::{lenient, repair};
use crate::Error;

/// Marks an error that stands in for an answer that could not be read.
pub(crate) const UNREADABLE: ErrorCode = ErrorCode(i32::MIN);

/// The same for one that was over the limit.
pub(crate) const TOO_LONG: ErrorCode = ErrorCode(i32::MIN + 1);

/// How long `server/discover` may go unanswered before `initialize` is tried too.
const PROBE_TIMEOUT: Duration = Duration::from_secs(2);

/// A message, and where to say whether it was written.
type Outgoing = (String, oneshot::Sender<Result<(), Error>>);

/// A message was over the limit, which ends the stream.
pub(super) struct TooLong;

/// Clones share the stream, so that an opening can be tried again on it.
#[derive(Clone)]
pub(crate) struct Frames {
    input: Arc<Mutex<BoxStream<'static, Result<Bytes, TooLong>>>>,
    output: Option<mpsc::UnboundedSender<Outgoing>>,
    exchange: Arc<SyncMutex<Exchange>>,
    has_probe_timeout: bool,
}

#[derive(Default)]
pub(super) struct Exchange {
    /// The requests whose results go on untyped.
    raw: HashSet<RequestId>,
    /// The probe that is being waited for, and until when.
    probe: Option<(RequestId, Instant)>,
    abandoned_probe: Option<RequestId>,
    /// The request that opens the session, until it is answered.
    opening: Option<RequestId>,
    was_probe_answered_late: bool,
    was_initialize_sent: bool,
}

impl Frames {
    /// `write` sends messages until there are no more, when the last clone has been closed.
    pub(super) fn new<F>(
        incoming: impl Stream<Item = Result<Bytes, TooLong>> + Send + 'static,
        write: impl FnOnce(mpsc::UnboundedReceiver<Outgoing>) -> F,
    ) -> Self
    where
        F: Future<Output = ()> + Send + 'static,
    {
        let (output, outgoing) = mpsc::unbounded_channel();
        tokio::spawn(write(outgoing));
        Self {
            input: Arc::new(Mutex::new(incoming.boxed())),
            output: Some(output),
            exchange: Arc::default(),
            has_probe_timeout: false,
        }
    }

    /// Whether to take silence after `server/discover` for a refusal.
    pub(crate) fn with_probe_timeout(self, has_probe_timeout: bool) -> Self {
        Self { has_probe_timeout, ..self }
    }

    pub(crate) fn was_probe_answered_late(&self) -> bool {
        self.exchange().was_probe_answered_late
    }

    pub(crate) fn was_initialize_sent(&self) -> bool {
        self.exchange().was_initialize_sent
    }

    fn exchange(&self) -> MutexGuard<'_, Exchange> {
        self.exchange.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Transport<RoleClient> for Frames {
    type Error = Error;

    fn send(
        &mut self,
        message: ClientJsonRpcMessage,
    ) -> impl Future<Output = Result<(), Error>> + Send + 'static {
        self.exchange().note_sent(&message, self.has_probe_timeout);
        let (done, written) = oneshot::channel();
        if let (Ok(text), Some(output)) = (serde_json::to_string(&message), &self.output) {
            let _ = output.send((text, done));
        }
        async { written.await.unwrap_or_else(|_| Err(Error::gone(true, ""))) }
    }

    async fn receive(&mut self) -> Option<ServerJsonRpcMessage> {
        let mut input = self.input.lock().await;
        loop {
            let probe = self.exchange().probe.clone();
            let line = match probe {
                None => input.next().await?,
                Some((id, deadline)) => match timeout_at(deadline, input.next()).await {
                    Ok(line) => line?,
                    Err(_) => return Some(self.exchange().abandon_probe(id)),
                },
            };
            // After a line that is too long the stream ends, and with it the session.
            let Ok(line) = line else { return self.exchange().fail_the_only_request() };
            if let Some(message) = self.exchange().interpret(&line) {
                return Some(message);
            }
        }
    }

    async fn close(&mut self) -> Result<(), Error> {
        self.output = None;
        Ok(())
    }
}

impl Exchange {
    /// As it is once the request `id` has been sent.
    pub(super) fn awaiting(id: RequestId) -> Self {
        Self { raw: HashSet::from([id]), ..Self::default() }
    }

    fn note_sent(&mut self, message: &ClientJsonRpcMessage, has_probe_timeout: bool) {
        match message {
            JsonRpcMessage::Request(sent) => match (&sent.request, sent.id.clone()) {
                (ClientRequest::DiscoverRequest(_), id) => {
                    self.probe =
                        has_probe_timeout.then(|| (id.clone(), Instant::now() + PROBE_TIMEOUT));
                    self.opening = Some(id);
                }
                (ClientRequest::InitializeRequest(_), id) => {
                    (self.opening, self.was_initialize_sent) = (Some(id), true);
                }
                (ClientRequest::CustomRequest(_), id) => _ = self.raw.insert(id),
                _ => {}
            },
            JsonRpcMessage::Notification(sent) => {
                if let rmcp::model::ClientNotification::CancelledNotification(cancelled) =
                    &sent.notification
                {
                    self.raw.retain(|id| cancelled.params.request_id.as_ref() != Some(id));
                }
            }
            _ => {}
        }
    }

    fn abandon_probe(&mut self, id: RequestId) -> ServerJsonRpcMessage {
        (self.probe, self.abandoned_probe) = (None, Some(id.clone()));
        ServerJsonRpcMessage::error(
            ErrorData::new(ErrorCode::METHOD_NOT_FOUND, "no answer", None),
            Some(id),
        )
    }

    /// The id of an answer that is too long may be at its far end, but if only one request is
    /// waiting, it is that one's.
    fn fail_the_only_request(&self) -> Option<ServerJsonRpcMessage> {
        Some(too_long(self.only_request().or(self.opening.as_ref())?.clone()))
    }

    fn only_request(&self) -> Option<&RequestId> {
        self.raw.iter().next().filter(|_| self.raw.len() == 1)
    }

    /// The message in a line. Banners and logs that servers print to stdout are not messages.
    pub(super) fn interpret(&mut self, line: &[u8]) -> Option<ServerJsonRpcMessage> {
        // A prompt or a byte-order mark without a line end may stand before the message.
        let line = &line[line.iter().position(|byte| *byte == b'{')?..];
        let mut message = match lenient::parse(line) {
            Ok(message) => message,
            Err(error) => {
                let id = serde_json::from_slice::<Answer>(line).ok()?.id;
                let is_deep = error.to_string().starts_with("recursion limit");
                let why = if is_deep {
                    format!("it {}", document::Error::TooDeep)
                } else {
                    format!("it is not valid JSON: {error}")
                };
                return self.raw.remove(&id).then(|| unreadable(id, why));
            }
        };
        // A server that could not read a request does not know its id.
        if message["id"].is_null() && message["error"]["code"] == ErrorCode::PARSE_ERROR.0 {
            message["id"] = json!(self.only_request());
        }
        let is_answer = message.get("method").is_none()
            && ["result", "error"].iter().any(|key| message.get(key).is_some());
        let Some(id) =
            message.get("id").filter(|_| is_answer).and_then(|id| RequestId::deserialize(id).ok())
        else {
            self.probe = self.probe.take().filter(|_| !is_answer);
            return question_in(&message).or_else(|| serde_json::from_value(message).ok());
        };
        self.probe = None;
        if self.opening.take_if(|opening| *opening == id).is_some() {
            message = repair::initialize_result(message);
        }
        if self.abandoned_probe.take_if(|probe| *probe == id).is_some() {
            self.was_probe_answered_late = message.get("result").is_some();
            return None;
        }
        if self.raw.remove(&id) && message["error"].is_null() {
            return Some(ServerJsonRpcMessage::response(
                ServerResult::CustomResult(CustomResult(message["result"].take())),
                id,
            ));
        }
        let why = match &message["error"] {
            Value::Null => "it is not JSON-RPC 2.0".to_owned(),
            error => {
                format!("its error is not JSON-RPC 2.0: {}", text::shorten(&text::word(error), 500))
            }
        };
        Some(serde_json::from_value(message).unwrap_or_else(|_| unreadable(id, why)))
    }
}

/// A request of the server, untyped like the results.
fn question_in(message: &Value) -> Option<ServerJsonRpcMessage> {
    let request = CustomRequest::new(message["method"].as_str()?, message.get("params").cloned());
    Some(JsonRpcMessage::request(request.into(), RequestId::deserialize(&message["id"]).ok()?))
}

pub(super) fn too_long(id: RequestId) -> ServerJsonRpcMessage {
    ServerJsonRpcMessage::error(ErrorData::new(TOO_LONG, "too long", None), Some(id))
}

fn unreadable(id: RequestId, why: String) -> ServerJsonRpcMessage {
    ServerJsonRpcMessage::error(ErrorData::new(UNREADABLE, why, None), Some(id))
}

/// What can be read of an answer whose other parts cannot.
#[derive(Deserialize)]
struct Answer {
    id: RequestId,
}
