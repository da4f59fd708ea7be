//! One message a line.
//!
//! rmcp's own transport rounds large integers, and drops a request that it cannot parse without
//! an answer, which leaves the client waiting. Here such a request gets an error that names why.

use std::{collections::HashSet, io, sync::Arc};

use futures::StreamExt;
use rmcp::{
    ErrorData, RoleServer,
    model::{
        ClientJsonRpcMessage, ClientNotification, JsonRpcMessage, RequestId, ServerJsonRpcMessage,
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
use tooljig_schema_core::{document, limits};

pub(crate) struct Lines<R, W> {
    input: FramedRead<R, AnyDelimiterCodec>,
    output: Arc<Mutex<W>>,
    unanswered: watch::Sender<HashSet<RequestId>>,
}

impl<R: AsyncRead + Unpin, W: AsyncWrite + Send + Unpin + 'static> Lines<R, W> {
    pub(crate) fn new(input: R, output: W) -> Self {
        let (output, unanswered) = (Arc::new(Mutex::new(output)), watch::Sender::default());
        let lines =
            AnyDelimiterCodec::new_with_max_length(b"\n".into(), Vec::new(), limits::MESSAGE_BYTES);
        Self { input: FramedRead::new(input, lines), output, unanswered }
    }

    /// Writes in a task of its own, so that a message is never left half written.
    fn write(&self, message: ServerJsonRpcMessage) -> tokio::task::JoinHandle<io::Result<()>> {
        let (output, unanswered) = (self.output.clone(), self.unanswered.clone());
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
            unanswered.send_if_modified(|ids| answered.is_some_and(|id| ids.remove(&id)));
            written
        })
    }

    fn refuse(&self, id: Option<RequestId>, why: String) {
        self.unanswered.send_modify(|ids| ids.extend(id.clone()));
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
                    self.unanswered.send_modify(|ids| track(ids, &message));
                    return Some(message);
                }
                // Without an id nobody waits, and an answer to junk can start an endless exchange.
                Err(why) => {
                    id_in(&line).into_iter().for_each(|id| self.refuse(Some(id), why.clone()))
                }
            }
        }
        // A client may send all its requests, close the pipe, and still want the answers.
        let _ = self.unanswered.subscribe().wait_for(HashSet::is_empty).await;
        None
    }

    async fn close(&mut self) -> io::Result<()> {
        self.output.lock().await.flush().await
    }
}

fn track(unanswered: &mut HashSet<RequestId>, message: &ClientJsonRpcMessage) {
    match message {
        JsonRpcMessage::Request(request) => drop(unanswered.insert(request.id.clone())),
        JsonRpcMessage::Notification(note) => {
            if let ClientNotification::CancelledNotification(cancelled) = &note.notification {
                unanswered.retain(|id| cancelled.params.request_id.as_ref() != Some(id));
            }
        }
        _ => {}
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
    serde_json::from_value(message).map_err(|_| "this is not a JSON-RPC 2.0 request".to_owned())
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
