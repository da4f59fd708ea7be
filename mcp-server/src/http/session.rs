//! A running service, and the streams that carry what it sends.
//!
//! A request that belongs to no session gets one of its own, which ends with its response.

use std::{
    collections::VecDeque,
    io,
    sync::{Arc, Mutex},
};

use rmcp::{
    ErrorData, RoleServer,
    model::{
        ClientJsonRpcMessage, ClientNotification, ClientRequest, GetExtensions, GetMeta,
        InitializeRequestParams, JsonRpcMessage, JsonRpcRequest, ProgressToken, RequestId,
        ServerJsonRpcMessage, ServerNotification,
    },
    service::{OriginatingRequestId, RunningService},
    transport::Transport,
};
use serde::Deserialize;
use tokio::sync::{OwnedSemaphorePermit, mpsc};
use tokio_util::sync::CancellationToken;

use super::{lock, service::ObservedService};

/// How many messages may wait for a client to read them, or to open a stream for them.
const QUEUE_LENGTH: usize = 64;

type Stream = mpsc::Sender<ServerJsonRpcMessage>;

pub(super) struct Session {
    inbox: mpsc::UnboundedSender<ClientJsonRpcMessage>,
    routes: Arc<Mutex<Routes>>,
    ended: CancellationToken,
    _running: RunningService<RoleServer, ObservedService>,
}

/// What the service sends for one HTTP request. It keeps the session in use.
pub(super) struct Messages {
    session: Arc<Session>,
    receiver: mpsc::Receiver<ServerJsonRpcMessage>,
    /// The request that they end with the answer to.
    awaited: Option<RequestId>,
}

#[derive(Default)]
struct Routes {
    /// Oldest first.
    calls: Vec<Call>,
    /// The stream that the client opened with GET.
    listener: Option<Stream>,
    backlog: VecDeque<ServerJsonRpcMessage>,
}

struct Call {
    id: RequestId,
    progress: Option<ProgressToken>,
    stream: Stream,
    _place: OwnedSemaphorePermit,
}

impl Session {
    pub(super) fn start(
        service: ObservedService,
        client: Option<InitializeRequestParams>,
        ended: CancellationToken,
    ) -> Arc<Self> {
        let ((inbox, received), routes) = (mpsc::unbounded_channel(), Arc::default());
        let wire = SessionTransport { received, routes: Arc::clone(&routes) };
        let running = rmcp::service::serve_directly_with_ct(service, wire, client, ended.clone());
        Arc::new(Self { inbox, routes, ended, _running: running })
    }

    /// Starts on a request, which holds `place` until it is answered or cancelled.
    pub(super) fn ask(
        self: Arc<Self>,
        request: JsonRpcRequest<ClientRequest>,
        place: OwnedSemaphorePermit,
    ) -> Result<Messages, ErrorData> {
        let (id, progress) = (request.id.clone(), request.request.get_meta().get_progress_token());
        let (stream, receiver) = mpsc::channel(QUEUE_LENGTH);
        let mut routes = lock(&self.routes);
        if routes.calls.iter().any(|call| call.id == id) {
            return Err(ErrorData::invalid_request("a request with this id is still open", None));
        }
        routes.calls.push(Call { id: id.clone(), progress, stream, _place: place });
        drop(routes);
        self.send_notification(JsonRpcMessage::Request(request));
        Ok(Messages { session: self, receiver, awaited: Some(id) })
    }

    /// Passes on a message that gets no answer.
    pub(super) fn send_notification(&self, message: ClientJsonRpcMessage) {
        if let JsonRpcMessage::Notification(note) = &message
            && let ClientNotification::CancelledNotification(cancelled) = &note.notification
        {
            lock(&self.routes).take_call(cancelled.params.request_id.as_ref());
        }
        // The caller may have been cut off while its body came in. `Messages` then says so.
        if !self.ended.is_cancelled() {
            let _ = self.inbox.send(message);
        }
    }

    /// Opens the stream for what belongs to no request, in place of any earlier one.
    pub(super) fn listen(self: Arc<Self>) -> Messages {
        let (stream, receiver) = mpsc::channel(QUEUE_LENGTH);
        let mut routes = lock(&self.routes);
        routes.backlog.drain(..).for_each(|message| drop(stream.try_send(message)));
        routes.listener = Some(stream);
        drop(routes);
        Messages { session: self, receiver, awaited: None }
    }

    pub(super) fn end(&self) {
        self.ended.cancel();
    }
}

impl Messages {
    pub(super) async fn next(&mut self) -> Option<ServerJsonRpcMessage> {
        let message = tokio::select! {
            biased;
            // Not a 401 or a 404, on which a client would send the request again.
            () = self.session.ended.cancelled() => {
                let why = "the server ended the request, and its outcome is unknown";
                JsonRpcMessage::error(ErrorData::internal_error(why, None), Some(self.awaited.take()?))
            }
            message = self.receiver.recv() => message?,
        };
        self.awaited.take_if(|_| is_answer(&message));
        Some(message)
    }
}

pub(super) fn is_answer(message: &ServerJsonRpcMessage) -> bool {
    matches!(message, JsonRpcMessage::Response(_) | JsonRpcMessage::Error(_))
}

impl Routes {
    /// The stream for a message, unless it is to be dropped or has to wait for one.
    fn route(&mut self, message: ServerJsonRpcMessage) -> Option<(Stream, ServerJsonRpcMessage)> {
        let mut open = self.calls.iter().filter(|call| !call.stream.is_closed());
        let newest = open.clone().next_back().map(|call| &call.stream);
        let listener = self.listener.as_ref().filter(|stream| !stream.is_closed());
        let stream = match &message {
            JsonRpcMessage::Response(response) => {
                return Some((self.take_call(Some(&response.id))?.stream, message));
            }
            JsonRpcMessage::Error(error) => {
                return Some((self.take_call(error.id.as_ref())?.stream, message));
            }
            JsonRpcMessage::Request(request) => {
                let origin = request.request.extensions().get::<OriginatingRequestId>();
                let call = origin.and_then(|origin| open.find(|call| call.id == origin.0));
                call.map(|call| &call.stream).or(listener).or(newest)
            }
            JsonRpcMessage::Notification(note) => match progress_token(&note.notification) {
                Some(token) => {
                    let call = open.find(|call| call.progress.as_ref() == Some(&token));
                    Some(call.map(|call| &call.stream).or(listener)?)
                }
                // On a call's stream a log line arrives before the result that it led up to.
                None if note.notification.method() == "notifications/message" => {
                    newest.or(listener)
                }
                None => listener.or(newest),
            },
        };
        if let Some(stream) = stream {
            return Some((stream.clone(), message));
        }
        if self.backlog.len() == QUEUE_LENGTH {
            self.backlog.pop_front();
        }
        self.backlog.push_back(message);
        None
    }

    fn take_call(&mut self, id: Option<&RequestId>) -> Option<Call> {
        self.calls.extract_if(.., |call| Some(&call.id) == id).next()
    }
}

fn progress_token(notification: &ServerNotification) -> Option<ProgressToken> {
    match notification {
        ServerNotification::ProgressNotification(note) => Some(note.params.progress_token.clone()),
        ServerNotification::CustomNotification(note) => {
            ProgressToken::deserialize(note.params.as_ref()?.get("progressToken")?).ok()
        }
        _ => None,
    }
}

/// The service's side of a session.
struct SessionTransport {
    received: mpsc::UnboundedReceiver<ClientJsonRpcMessage>,
    routes: Arc<Mutex<Routes>>,
}

impl Transport<RoleServer> for SessionTransport {
    type Error = io::Error;

    fn send(
        &mut self,
        message: ServerJsonRpcMessage,
    ) -> impl Future<Output = io::Result<()>> + Send + 'static {
        let routed = lock(&self.routes).route(message);
        async {
            if let Some((stream, message)) = routed {
                // A client that has hung up is no fault of the service.
                let _ = stream.send(message).await;
            }
            Ok(())
        }
    }

    async fn receive(&mut self) -> Option<ClientJsonRpcMessage> {
        self.received.recv().await
    }

    async fn close(&mut self) -> io::Result<()> {
        *lock(&self.routes) = Routes::default();
        Ok(())
    }
}
