//! An open session with one server.

use std::{
    collections::HashSet,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use indexmap::IndexMap;
use rmcp::{
    Peer, RoleClient, ServiceError,
    model::{
        CallToolRequest, CallToolRequestParams, CancelledNotificationParam, ClientRequest,
        ListToolsRequest, PaginatedRequestParams, RequestId,
    },
    service::PeerRequestOptions,
};
use serde_json::Value;
use tokio::{sync::OnceCell, task::JoinSet};
use tooljig_argparse::{Command, Context, Problem};

use crate::{
    Error, ServerEntry, Tool, ToolResult,
    endpoint::{self, Endpoint, Secrets},
    entry::LONGEST_TIMEOUT,
    handshake::{self, Session},
    stdio::{self, Process},
};

/// A server may take this long to start, however short its calls' timeout: it may be downloading itself.
const LEAST_TIME_TO_START: Duration = Duration::from_secs(10);
const TIME_TO_SAY_GOODBYE: Duration = Duration::from_secs(1);
const MOST_PAGES: usize = 10_000;

/// A session with a server. Clones share it, and calls may run at the same time.
///
/// [`close`](Self::close) ends a stdio server in good order; dropping the last clone kills it.
#[derive(Clone)]
pub struct Connection {
    shared: Arc<Shared>,
    timeout: Duration,
}

struct Shared {
    entry: ServerEntry,
    peer: Peer<RoleClient>,
    session: Mutex<Option<Session>>,
    process: Option<Process>,
    secrets: Secrets,
    tools: OnceCell<Vec<Tool>>,
    /// Cancellations that are on their way.
    farewells: Mutex<JoinSet<()>>,
}

impl Connection {
    /// Starts or reaches the server, and finds out which era of the protocol it speaks. `context`
    /// gives the variables and the working directory, and shows progress.
    pub async fn open(entry: &ServerEntry, context: &Context) -> Result<Self, Error> {
        if entry.disabled {
            return Err(Error::Config("it is disabled".to_owned()));
        }
        let timeout = entry.time_limit()?;
        let limit = timeout.max(LEAST_TIME_TO_START);
        let (endpoint, secrets) = endpoint::resolve(entry, context)?;
        let opened = match endpoint {
            Endpoint::Program(program) => {
                stdio::open(&program, limit, context).await.map(|(s, p)| (s, Some(p)))
            }
            #[cfg(feature = "http")]
            Endpoint::Remote(remote) => {
                crate::http::open(&remote, limit, context).await.map(|s| (s, None))
            }
            #[cfg(not(feature = "http"))]
            Endpoint::Remote(_) => {
                Err(Error::Config("this program was built without HTTP".to_owned()))
            }
        };
        let (session, process) =
            opened.map_err(|error| error.map_text(|text| secrets.redact(text)))?;
        let shared = Shared {
            entry: entry.clone(),
            peer: session.peer().clone(),
            session: Mutex::new(Some(session)),
            process,
            secrets,
            tools: OnceCell::new(),
            farewells: Mutex::default(),
        };
        Ok(Self { shared: Arc::new(shared), timeout })
    }

    /// The same session, with another limit on the wait for an answer or for progress.
    #[must_use]
    pub fn with_timeout(&self, timeout: Duration) -> Self {
        Self { timeout: timeout.min(LONGEST_TIMEOUT), ..self.clone() }
    }

    /// The revision of the protocol that was agreed, such as `2025-11-25`.
    pub fn protocol_version(&self) -> String {
        self.shared
            .peer
            .peer_info()
            .map(|info| info.protocol_version.to_string())
            .unwrap_or_default()
    }

    /// The tools that the entry's filters let through. They are asked for once.
    pub async fn tools(&self) -> Result<&[Tool], Error> {
        Ok(self.shared.tools.get_or_try_init(|| self.list_tools()).await?)
    }

    /// The tool called `name`; `pageId`, `page-id` and `page_id` are the same name.
    pub async fn tool(&self, name: &str) -> Result<Tool, Error> {
        Tool::find(self.tools().await?, name).cloned()
    }

    /// Calls a tool, at most once, with an object of arguments as they are. Dropping the future
    /// cancels the call.
    pub async fn call(&self, tool: &Tool, arguments: Value) -> Result<ToolResult, Error> {
        let mut params = CallToolRequestParams::new(tool.name().to_owned());
        params.arguments = serde_json::from_value(arguments).ok().or(Some(Default::default()));
        let result = self.request(CallToolRequest::new(params).into(), true).await?;
        match result["resultType"].as_str() {
            None | Some("complete") => Ok(ToolResult(result)),
            Some(other) => Err(Error::Protocol(format!(
                "its result is of the type {other:?}, which was not asked for"
            ))),
        }
    }

    /// The failure that a result of `tool` reports, if it does, without the entry's secrets.
    pub fn failure(&self, tool: &Tool, result: &ToolResult) -> Option<Problem> {
        let mut problem = result.failure(tool.name())?;
        problem.why = problem.why.map(|why| self.shared.secrets.redact(&why));
        Some(problem)
    }

    /// The tool as a command that calls it, and returns its [value](ToolResult::value). `server`
    /// is what problems call the server.
    pub fn command(&self, server: &str, tool: &Tool) -> Command {
        let called = Arc::new((self.clone(), server.to_owned(), tool.clone()));
        tool.command().async_handler(move |arguments, _| {
            let called = called.clone();
            async move {
                let (connection, server, tool) = &*called;
                let result = connection
                    .call(tool, arguments)
                    .await
                    .map_err(|error| error.into_problem(server))?;
                connection
                    .failure(tool, &result)
                    .map_or_else(|| Ok(result.value(&result.text())), Err)
            }
        })
    }

    /// Ends the session, and a stdio server with everything that it started.
    pub async fn close(&self) {
        let farewells = std::mem::take(
            &mut *self.shared.farewells.lock().unwrap_or_else(PoisonError::into_inner),
        );
        let _ = tokio::time::timeout(TIME_TO_SAY_GOODBYE, farewells.join_all()).await;
        let session = self.shared.session.lock().unwrap_or_else(PoisonError::into_inner).take();
        if let Some(mut session) = session {
            let _ = session.close_with_timeout(TIME_TO_SAY_GOODBYE).await;
        }
        if let Some(process) = &self.shared.process {
            process.stop().await;
        }
    }

    async fn list_tools(&self) -> Result<Vec<Tool>, Error> {
        let (mut tools, mut cursors, mut cursor) = (IndexMap::new(), HashSet::new(), None);
        let has_tools =
            self.shared.peer.peer_info().is_some_and(|info| info.capabilities.tools.is_some());
        loop {
            let request =
                ListToolsRequest::with_param(PaginatedRequestParams::default().with_cursor(cursor));
            let mut page = match self.request(request.into(), false).await {
                // Some servers have tools without saying so, which makes it worth asking.
                Err(Error::Refused(_)) if !has_tools => break,
                page => page?,
            };
            let Some(Value::Array(listed)) = page.get_mut("tools").map(Value::take) else {
                return Err(Error::Protocol("its list of tools has no `tools`".to_owned()));
            };
            for tool in listed.into_iter().filter_map(Tool::from_json) {
                tools.entry(tool.name().to_owned()).or_insert(tool);
            }
            // A cursor that comes again would go round for ever.
            cursor = page["nextCursor"].as_str().filter(|next| !next.is_empty()).map(str::to_owned);
            if !cursor.as_ref().is_some_and(|next| cursors.insert(next.clone())) {
                break;
            }
            if cursors.len() > MOST_PAGES {
                return Err(Error::Protocol(format!(
                    "its list of tools has more than {MOST_PAGES} pages"
                )));
            }
        }
        Ok(tools.into_values().filter(|tool| self.shared.entry.allows(tool.name())).collect())
    }

    async fn request(&self, request: ClientRequest, is_call: bool) -> Result<Value, Error> {
        let options = PeerRequestOptions::with_timeout(self.timeout).reset_timeout_on_progress();
        let error = match self.shared.peer.send_cancellable_request(request, options).await {
            Err(_) => handshake::gone(false),
            Ok(handle) => {
                let mut pending = Pending { shared: &self.shared, id: Some(handle.id.clone()) };
                let answer = handle.await_response().await;
                pending.id = None;
                match answer {
                    Ok(rmcp::model::ServerResult::CustomResult(raw)) => return Ok(raw.0),
                    Ok(typed) => {
                        return serde_json::to_value(typed)
                            .map_err(|error| Error::Protocol(error.to_string()));
                    }
                    Err(error) => explain(error, is_call),
                }
            }
        };
        let error = match &self.shared.process {
            Some(process) => process.elaborate(error).await,
            None => error,
        };
        Err(error.map_text(|text| self.shared.secrets.redact(text)))
    }
}

impl std::fmt::Debug for Connection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Connection").field(&self.shared.entry).finish()
    }
}

fn explain(error: ServiceError, during_call: bool) -> Error {
    match error {
        ServiceError::McpError(error) => handshake::refusal(error),
        ServiceError::TransportSend(error) => handshake::transport_failure(&error, during_call),
        ServiceError::TransportClosed | ServiceError::Cancelled { .. } => {
            handshake::gone(during_call)
        }
        ServiceError::Timeout { timeout } => {
            Error::Timeout { limit: timeout, during_call, last_words: String::new() }
        }
        other => Error::Protocol(other.to_string()),
    }
}

/// Tells the server when nobody waits for a request any more.
struct Pending<'c> {
    shared: &'c Shared,
    id: Option<RequestId>,
}

impl Drop for Pending<'_> {
    fn drop(&mut self) {
        let (Some(id), Ok(runtime)) = (self.id.take(), tokio::runtime::Handle::try_current())
        else {
            return;
        };
        let peer = self.shared.peer.clone();
        let cancel = async move {
            drop(peer.notify_cancelled(CancelledNotificationParam::new(Some(id), None)).await)
        };
        let mut farewells = self.shared.farewells.lock().unwrap_or_else(PoisonError::into_inner);
        while farewells.try_join_next().is_some() {}
        farewells.spawn_on(cancel, &runtime);
    }
}
