//! What can be done with one server.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use serde_json::{Value, json};
use tokio::task::JoinSet;
use tooljig_argparse::{App, Command, Problem};

use crate::{
    Cache, Endpoint, Error, Host, Link, LogLevel, Refusal, Request, ServerEntry, Tool, ToolResult,
    capabilities,
    catalog::{self, Listed},
    hints,
    host::NoopHost,
    listing::MemoryCatalog,
};

const METHOD_NOT_FOUND: i32 = rmcp::model::ErrorCode::METHOD_NOT_FOUND.0;

/// A server. Clones share it, and requests may run at the same time.
///
/// Any request starts or reaches the server if need be, and so may fail with any [`Error`].
/// Dropping its future cancels it. Dropping the last clone kills a stdio server, which
/// [`close`](Self::close) ends in good order.
#[derive(Clone)]
pub struct Connection {
    pub(crate) shared: Arc<Shared>,
    pub(crate) timeout: Duration,
    pub(crate) host: Arc<dyn Host>,
    pub(crate) log_level: Option<LogLevel>,
}

pub(crate) struct Shared {
    name: String,
    pub(crate) entry: ServerEntry,
    pub(crate) endpoint: Endpoint,
    pub(crate) link: Arc<dyn Link>,
    pub(crate) cache: Option<Arc<dyn Cache>>,
    pub(crate) known: Mutex<Option<MemoryCatalog>>,
    /// The cancellations of tasks that are on their way.
    pub(crate) cancellations: Mutex<JoinSet<()>>,
}

impl Connection {
    pub(crate) fn new(
        name: &str,
        entry: &ServerEntry,
        endpoint: Endpoint,
        link: Arc<dyn Link>,
        cache: Option<Arc<dyn Cache>>,
    ) -> Result<Self, Error> {
        let shared = Shared {
            name: name.to_owned(),
            entry: entry.clone(),
            endpoint,
            link,
            cache,
            known: Mutex::default(),
            cancellations: Mutex::default(),
        };
        Ok(Self {
            shared: Arc::new(shared),
            timeout: entry.time_limit()?,
            host: Arc::new(NoopHost),
            log_level: None,
        })
    }

    /// The same server, with another limit on the wait for an answer or for progress.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// The same server, with someone to receive its notifications and answer its questions.
    #[must_use]
    pub fn with_host(self, host: Arc<dyn Host>) -> Self {
        Self { host, ..self }
    }

    /// The same server, asked for log messages of this level and above during calls.
    #[must_use]
    pub fn with_log_level(self, level: LogLevel) -> Self {
        Self { log_level: Some(level), ..self }
    }

    /// What the server says of itself: `protocolVersion`, `capabilities`, `serverInfo` and
    /// `instructions`.
    pub async fn info(&self) -> Result<Value, Error> {
        let mut info = self.perform(Request::Info).await?;
        self.conceal_in_definitions([&mut info].into_iter());
        Ok(info)
    }

    /// Whether the server speaks the 2026 protocol or a later one.
    #[doc(hidden)]
    pub async fn is_modern(&self) -> Result<bool, Error> {
        Ok(self.info().await?["protocolVersion"].as_str() >= Some("2026"))
    }

    /// Has the server answer something trivial.
    pub async fn ping(&self) -> Result<(), Error> {
        let method = if self.is_modern().await? { "server/discover" } else { "ping" };
        match self.send(method, json!({})).await {
            // That it does not know the method is an answer too.
            Ok(_) | Err(Error::Refused(Refusal { code: Some(METHOD_NOT_FOUND), .. })) => Ok(()),
            Err(error) => Err(error),
        }
    }

    /// Its resources, from all pages.
    pub async fn resources(&self) -> Result<Vec<Value>, Error> {
        Ok(self.listed(&self.info().await?, "resources/list", "resources").await?.items)
    }

    /// Its resource templates. There are none if the server does not answer that request.
    pub async fn resource_templates(&self) -> Result<Vec<Value>, Error> {
        let info = self.info().await?;
        match self.listed(&info, "resources/templates/list", "resourceTemplates").await {
            Err(Error::Refused(_) | Error::Protocol(_)) => Ok(Vec::new()),
            listed => Ok(listed?.items),
        }
    }

    /// The contents of a resource, as the blocks of a result.
    pub async fn resource(&self, uri: &str) -> Result<ToolResult, Error> {
        self.request("resources/read", json!({"uri": uri})).await.map(ToolResult)
    }

    /// Passes the server's notifications, and changes to these resources, to the
    /// [host](Self::with_host). The first is `notifications/subscriptions/acknowledged`, after which
    /// no change is missed. It ends only by an error, or by being dropped.
    pub async fn listen(&self, uris: Vec<String>) -> Result<(), Error> {
        self.perform(Request::Listen { uris }).await.map(drop)
    }

    /// Its prompts, from all pages.
    pub async fn prompts(&self) -> Result<Vec<Value>, Error> {
        Ok(self.listed(&self.info().await?, "prompts/list", "prompts").await?.items)
    }

    /// A prompt's messages for an object of text arguments.
    pub async fn prompt(&self, name: &str, arguments: Value) -> Result<Value, Error> {
        self.request("prompts/get", json!({"name": name, "arguments": arguments})).await
    }

    /// Adds the server's tools to `app` as commands, under the words of `prefix`, which may be empty.
    pub async fn mount(&self, app: App, prefix: &str) -> Result<App, Error> {
        Ok(app.with_commands(
            self.catalog().await?.tools().iter().map(|tool| self.command(tool).under(prefix)),
        ))
    }

    /// The tool as a command that calls it, and returns its [value](ToolResult::value).
    pub fn command(&self, tool: &Tool) -> Command {
        let called = Arc::new((self.clone(), tool.clone()));
        tool.command().async_handler(move |arguments, _| {
            let called = called.clone();
            async move {
                let (connection, tool) = &*called;
                let result = connection
                    .call(tool, arguments)
                    .await
                    .map_err(|error| connection.problem(error))?;
                connection.failure(tool.name(), &result).map_or_else(|| Ok(result.value()), Err)
            }
        })
    }

    /// An error as a problem with this server, with the best hint that is known.
    pub fn problem(&self, error: Error) -> Problem {
        let advice = self.advice(&error);
        advice.into_iter().fold(error.into_problem(&self.shared.name), Problem::with_hint)
    }

    /// A hint for this very error, if there is a better one than for its kind.
    #[doc(hidden)]
    pub fn advice(&self, error: &Error) -> Option<&str> {
        hints::for_error(error, &self.shared.name, &self.shared.entry)
    }

    /// The failure that a result of `tool` reports, if it does, without the entry's secrets.
    pub fn failure(&self, tool: &str, result: &ToolResult) -> Option<Problem> {
        let mut problem = result.failure(tool)?;
        problem.why = problem.why.map(|why| self.redact(&why));
        problem.hint = hints::for_failure(&problem, &self.shared.entry).map(str::to_owned);
        Some(problem)
    }

    /// Ends the session, and a stdio server with everything that it started. A later request
    /// connects anew.
    pub async fn close(&self) {
        self.finish_cancellations().await;
        self.shared.link.close().await;
    }

    /// Sends a notification to a server of before 2026. A later one has no use for any.
    #[doc(hidden)]
    pub async fn notify(&self, method: &str, params: Value) -> Result<(), Error> {
        self.perform(Request::Notify { method: method.to_owned(), params }).await.map(drop)
    }

    /// Sends any request once, and gives the result as it came, even if that is questions or a task.
    #[doc(hidden)]
    pub async fn send(&self, method: &str, mut params: Value) -> Result<Value, Error> {
        if let Some(capabilities) = self.host.capabilities() {
            capabilities::put(&mut params, capabilities::CAPABILITIES, capabilities.clone());
        }
        if let Some(level) = &self.log_level {
            capabilities::put(&mut params, capabilities::LOG_LEVEL, json!(level));
        }
        self.perform(Request::Send { method: method.to_owned(), params }).await
    }

    /// Carries out a request just as it is.
    #[doc(hidden)]
    pub async fn perform(&self, request: Request) -> Result<Value, Error> {
        // A lax server would run it, and whatever guards calls would not have seen one.
        if matches!(&request, Request::Notify { method, .. } if method == "tools/call") {
            return Err(Error::refused("`tools/call` cannot be sent as a notification"));
        }
        self.shared.link.perform(&request, self.timeout, self.host.as_ref()).await
    }

    /// A list, which is empty if the server neither announces nor answers it. Some do only the latter.
    pub(crate) async fn listed(
        &self,
        info: &Value,
        method: &str,
        key: &str,
    ) -> Result<Listed, Error> {
        let is_announced =
            !info["capabilities"][method.split('/').next().unwrap_or_default()].is_null();
        match catalog::pages(method, key, |page| self.perform(page)).await {
            Err(Error::Refused(_)) if !is_announced => Ok(Listed::default()),
            listed => listed,
        }
    }
}

impl std::fmt::Debug for Connection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Connection").field(&self.shared.entry).finish()
    }
}
