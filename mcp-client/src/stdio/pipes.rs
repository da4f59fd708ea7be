//! One message a line, over a child's stdin and stdout.
//!
//! Unlike rmcp's own transport, this one hands results on as they came, with the fields that rmcp
//! has no type for; fails a request whose answer cannot be parsed, where rmcp would wait on; and
//! gives up on the probe sooner.

use std::{
    collections::HashSet,
    io,
    sync::{Arc, Mutex as SyncMutex, MutexGuard, PoisonError},
    time::Duration,
};

use futures::StreamExt;
use rmcp::{
    ErrorData, RoleClient,
    model::{
        ClientJsonRpcMessage, ClientRequest, CustomResult, ErrorCode, JsonRpcMessage, RequestId,
        ServerJsonRpcMessage, ServerResult,
    },
    transport::Transport,
};
use serde::Deserialize;
use serde_json::Value;
use tokio::{
    io::AsyncWriteExt,
    process::{ChildStdin, ChildStdout},
    sync::{Mutex, mpsc, oneshot},
    time::{Instant, timeout_at},
};
use tokio_util::codec::{AnyDelimiterCodec, FramedRead};
use tooljig_schema_core::{document, limits};

/// Marks an error that stands in for an answer that could not be read.
pub(crate) const UNREADABLE: ErrorCode = ErrorCode(i32::MIN);

/// How long `server/discover` may go unanswered before `initialize` is tried too.
const PROBE_PATIENCE: Duration = Duration::from_secs(2);

type Outgoing = (Vec<u8>, oneshot::Sender<io::Result<()>>);

/// Clones share the pipes, so that an opening can be tried again on the same process.
#[derive(Clone)]
pub(crate) struct Pipes {
    input: Arc<Mutex<Input>>,
    output: Option<mpsc::UnboundedSender<Outgoing>>,
    exchange: Arc<SyncMutex<Exchange>>,
}

type Input = FramedRead<ChildStdout, AnyDelimiterCodec>;

#[derive(Default)]
struct Exchange {
    /// The requests whose results go on untyped.
    raw: HashSet<RequestId>,
    /// The probe that is being waited for, and until when.
    probe: Option<(RequestId, Instant)>,
    abandoned_probe: Option<RequestId>,
    was_probe_answered_late: bool,
    was_initialize_sent: bool,
}

impl Pipes {
    pub(super) fn new(mut stdin: ChildStdin, stdout: ChildStdout) -> Self {
        let (output, mut outgoing) = mpsc::unbounded_channel::<Outgoing>();
        // One writer keeps messages whole and in order. It closes stdin when the last sender goes.
        tokio::spawn(async move {
            while let Some((line, done)) = outgoing.recv().await {
                let _ = done.send(stdin.write_all(&line).await);
            }
        });
        let lines =
            AnyDelimiterCodec::new_with_max_length(b"\n".into(), Vec::new(), limits::MESSAGE_BYTES);
        let input = FramedRead::with_capacity(stdout, lines, 1 << 16);
        Self { input: Arc::new(Mutex::new(input)), output: Some(output), exchange: Arc::default() }
    }

    pub(super) fn was_probe_answered_late(&self) -> bool {
        self.exchange().was_probe_answered_late
    }

    pub(super) fn was_initialize_sent(&self) -> bool {
        self.exchange().was_initialize_sent
    }

    fn exchange(&self) -> MutexGuard<'_, Exchange> {
        self.exchange.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Transport<RoleClient> for Pipes {
    type Error = io::Error;

    fn send(
        &mut self,
        message: ClientJsonRpcMessage,
    ) -> impl Future<Output = io::Result<()>> + Send + 'static {
        if let JsonRpcMessage::Request(request) = &message {
            self.exchange().note_request(&request.request, &request.id);
        }
        let (done, written) = oneshot::channel();
        if let (Ok(mut line), Some(output)) = (serde_json::to_vec(&message), &self.output) {
            line.push(b'\n');
            let _ = output.send((line, done));
        }
        async { written.await.unwrap_or_else(|_| Err(io::ErrorKind::BrokenPipe.into())) }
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

    async fn close(&mut self) -> io::Result<()> {
        self.output = None;
        Ok(())
    }
}

impl Exchange {
    fn note_request(&mut self, request: &ClientRequest, id: &RequestId) {
        match request {
            // The second try, after a late answer, has nothing to fall back on.
            ClientRequest::DiscoverRequest(_) if self.was_probe_answered_late => {}
            ClientRequest::DiscoverRequest(_) => {
                self.probe = Some((id.clone(), Instant::now() + PROBE_PATIENCE))
            }
            ClientRequest::InitializeRequest(_) => self.was_initialize_sent = true,
            _ => drop(self.raw.insert(id.clone())),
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
        let only = self.raw.iter().next().filter(|_| self.raw.len() == 1)?;
        Some(unreadable(
            only.clone(),
            format!("it {}", document::Error::TooLarge(limits::VALUE_BYTES)),
        ))
    }

    /// The message in a line. Banners and logs that servers print to stdout are not messages.
    fn interpret(&mut self, line: &[u8]) -> Option<ServerJsonRpcMessage> {
        // A prompt or a byte-order mark without a line end may stand before the message.
        let line = &line[line.iter().position(|byte| *byte == b'{')?..];
        let mut message: Value = match serde_json::from_slice(line) {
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
        let is_answer = message.get("method").is_none()
            && ["result", "error"].iter().any(|key| message.get(key).is_some());
        let Some(id) =
            message.get("id").filter(|_| is_answer).and_then(|id| RequestId::deserialize(id).ok())
        else {
            self.probe = self.probe.take().filter(|_| !is_answer);
            return serde_json::from_value(message).ok();
        };
        self.probe = None;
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
        Some(
            serde_json::from_value(message)
                .unwrap_or_else(|_| unreadable(id, "it is not JSON-RPC 2.0".to_owned())),
        )
    }
}

fn unreadable(id: RequestId, why: String) -> ServerJsonRpcMessage {
    ServerJsonRpcMessage::error(ErrorData::new(UNREADABLE, why, None), Some(id))
}

/// What can be read of an answer whose other parts cannot.
#[derive(Deserialize)]
struct Answer {
    id: RequestId,
}
