//! One message a line.
//!
//! rmcp's own transport rounds large integers, and drops a request that it cannot parse without
//! an answer, which leaves the client waiting. Here such a request gets an error that names why.

use std::{collections::HashSet, io, sync::Arc};

use futures::{
    FutureExt, StreamExt,
    future::{BoxFuture, Shared},
};
use rmcp::{
    ErrorData, RoleServer, Service,
    model::{
        CancelledNotification, CancelledNotificationParam, ClientJsonRpcMessage,
        ClientNotification, ClientRequest, ClientResult, CustomResult, GetExtensions,
        JsonRpcMessage, RequestId, ServerJsonRpcMessage,
    },
    transport::Transport,
};
use serde::Deserialize;
use serde_json::Value;
use tokio::{
    io::{AsyncRead, AsyncWrite, AsyncWriteExt},
    sync::{Mutex, watch},
};
use tokio_util::codec::{AnyDelimiterCodec, FramedRead};
use tooljig_schema_core::{Code, Problem, document, limits};

/// A request's parameters as they were sent, with the fields that rmcp has no type for.
#[derive(Clone)]
pub(crate) struct Verbatim(pub(crate) Value);

/// Serves one client until its input ends. `output_closed` is ready once nobody reads the output.
pub(crate) async fn serve(
    service: impl Service<RoleServer>,
    input: impl AsyncRead + Send + Unpin + 'static,
    output: impl AsyncWrite + Send + Unpin + 'static,
    output_closed: impl Future<Output = ()> + Send + 'static,
) -> Result<(), Problem> {
    let lines = Lines::new(input, output, output_closed.boxed());
    // Without rmcp's opening exchange, requests of either era are answered in any order.
    let running = rmcp::service::serve_directly(service, lines, None);
    let stopped = |error| Problem::new(Code::Internal, "the server stopped").because(error);
    running.waiting().await.map(drop).map_err(stopped)
}

/// The requests that have no answer yet.
#[derive(Default)]
struct Open {
    calls: HashSet<RequestId>,
    /// These have no end of their own.
    subscriptions: HashSet<RequestId>,
    /// The server's own.
    questions: HashSet<RequestId>,
}

struct Lines<R, W> {
    input: FramedRead<R, AnyDelimiterCodec>,
    output: Arc<Mutex<W>>,
    open: watch::Sender<Open>,
    output_closed: Shared<BoxFuture<'static, ()>>,
}

impl<R: AsyncRead + Unpin, W: AsyncWrite + Send + Unpin + 'static> Lines<R, W> {
    fn new(input: R, output: W, output_closed: BoxFuture<'static, ()>) -> Self {
        let (output, open) = (Arc::new(Mutex::new(output)), watch::Sender::default());
        let lines =
            AnyDelimiterCodec::new_with_max_length(b"\n".into(), Vec::new(), limits::MESSAGE_BYTES);
        Self {
            input: FramedRead::new(input, lines),
            output,
            open,
            output_closed: output_closed.shared(),
        }
    }

    /// Writes in a task of its own, so that a message is never left half written.
    fn write(&self, message: ServerJsonRpcMessage) -> tokio::task::JoinHandle<io::Result<()>> {
        let (output, open) = (self.output.clone(), self.open.clone());
        if let JsonRpcMessage::Request(question) = &message {
            open.send_modify(|open| _ = open.questions.insert(question.id.clone()));
        }
        tokio::spawn(async move {
            let mut line = serde_json::to_vec(&message)?;
            line.push(b'\n');
            let mut output = output.lock().await;
            let written = async { output.write_all(&line).await.and(output.flush().await) }.await;
            let answered = match message {
                JsonRpcMessage::Response(response) => Some(response.id),
                JsonRpcMessage::Error(error) => error.id,
                _ => None,
            };
            open.send_modify(|open| open.end(answered.as_ref()));
            written
        })
    }

    fn refuse(&self, id: Option<RequestId>, why: String) {
        self.open.send_modify(|open| open.calls.extend(id.clone()));
        self.write(ServerJsonRpcMessage::error(ErrorData::invalid_request(why, None), id));
    }
}

impl<R, W> Transport<RoleServer> for Lines<R, W>
where
    R: AsyncRead + Send + Unpin,
    W: AsyncWrite + Send + Unpin + 'static,
{
    type Error = io::Error;

    fn send(
        &mut self,
        message: ServerJsonRpcMessage,
    ) -> impl Future<Output = io::Result<()>> + Send + 'static {
        let written = self.write(message);
        async { written.await? }
    }

    async fn receive(&mut self) -> Option<ClientJsonRpcMessage> {
        while let Some(line) = self.input.next().await {
            // After a line that is too long the stream ends, and with it the session.
            let Ok(line) = line else {
                let why = format!("the request {}", document::Error::TooLarge(limits::VALUE_BYTES));
                self.refuse(id_in(self.input.read_buffer()), why);
                continue;
            };
            match parse(&line) {
                Ok(message) => {
                    self.open.send_modify(|open| open.track(&message));
                    return Some(message);
                }
                // Without an id nobody waits, and an answer to junk can start an endless exchange.
                Err(why) => {
                    id_in(&line).into_iter().for_each(|id| self.refuse(Some(id), why.clone()))
                }
            }
        }
        // A client may send all its requests, close the pipe, and still want the answers.
        let is_due = |open: &Open| open.calls.is_empty() || !open.questions.is_empty();
        let mut open = self.open.subscribe();
        tokio::select! {
            biased;
            _ = open.wait_for(is_due) => {}
            // One that has died wants none, and a call that went on could take what is another's.
            () = self.output_closed.clone() => {}
        }
        let final_message = open.borrow().final_message()?;
        self.open.send_modify(|open| open.track(&final_message));
        Some(final_message)
    }

    async fn close(&mut self) -> io::Result<()> {
        self.output.lock().await.flush().await
    }
}

impl Open {
    fn track(&mut self, message: &ClientJsonRpcMessage) {
        match message {
            JsonRpcMessage::Request(request) => {
                let is_endless =
                    matches!(request.request, ClientRequest::SubscriptionsListenRequest(_));
                let kind = if is_endless { &mut self.subscriptions } else { &mut self.calls };
                kind.insert(request.id.clone());
            }
            JsonRpcMessage::Notification(note) => {
                if let ClientNotification::CancelledNotification(cancelled) = &note.notification {
                    self.end(cancelled.params.request_id.as_ref());
                }
            }
            JsonRpcMessage::Response(response) => _ = self.questions.remove(&response.id),
            JsonRpcMessage::Error(error) => {
                self.questions.retain(|id| error.id.as_ref() != Some(id))
            }
        }
    }

    fn end(&mut self, request: Option<&RequestId>) {
        request.inspect(|id| _ = self.calls.remove(id) || self.subscriptions.remove(id));
    }

    /// What a client that has closed its pipe would still have to say for everything to end.
    fn final_message(&self) -> Option<ClientJsonRpcMessage> {
        if let Some(question) = self.questions.iter().next() {
            let gone = ErrorData::internal_error("the client has gone", None);
            return Some(JsonRpcMessage::error(gone, Some(question.clone())));
        }
        let id = self.calls.iter().chain(&self.subscriptions).next()?.clone();
        let cancelled = CancelledNotification::new(CancelledNotificationParam::new(Some(id), None));
        Some(JsonRpcMessage::notification(cancelled.into()))
    }
}

pub(crate) fn parse(line: &[u8]) -> Result<ClientJsonRpcMessage, String> {
    let text = std::str::from_utf8(line).map_err(|_| "the request is not UTF-8")?;
    let mut message = document::parse_json(text.trim_start_matches('\u{feff}'))
        .map_err(|error| format!("the request {error}"))?;
    // Some hosts send no arguments as null, or all of them as one string.
    if let Some(arguments) = message.pointer_mut("/params/arguments") {
        match arguments {
            Value::Null => *arguments = Value::Object(Default::default()),
            Value::String(text) => {
                *arguments =
                    document::parse_json(text).map_err(|error| format!("`arguments` {error}"))?
            }
            _ => {}
        }
        if !arguments.is_object() {
            return Err("`arguments` must be an object".to_owned());
        }
    }
    let mut typed = ClientJsonRpcMessage::deserialize(&message)
        .map_err(|_| "this is not a JSON-RPC 2.0 request")?;
    match &mut typed {
        JsonRpcMessage::Request(typed) => {
            typed.request.extensions_mut().insert(Verbatim(message["params"].take()));
        }
        JsonRpcMessage::Response(typed) => {
            typed.result = ClientResult::CustomResult(CustomResult(message["result"].take()));
        }
        _ => {}
    }
    Ok(typed)
}

/// The id of a request that may be too deep, ill-typed or cut short.
pub(crate) fn id_in(line: &[u8]) -> Option<RequestId> {
    #[derive(Deserialize)]
    struct Envelope {
        id: RequestId,
    }
    let before_params = || {
        let end = line.windows(8).take(1_000).position(|bytes| bytes == b"\"params\"")?;
        serde_json::from_slice::<Envelope>(&[&line[..end], b"\"\":0}"].concat()).ok()
    };
    before_params().or_else(|| serde_json::from_slice(line).ok()).map(|envelope| envelope.id)
}
