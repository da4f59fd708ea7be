//! What can be done with one server.

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use serde_json::{Value, json};
use tooljig_argparse::{App, Command, Problem};

use crate::{
    Cache, Catalog, Endpoint, Error, Host, Link, Request, ServerEntry, Tool, ToolResult,
    Unattended,
    catalog::{self, Listed},
    hints, offer,
};

/// A server. Clones share it, and requests may run at the same time.
#[derive(Clone)]
pub struct Connection {
    pub(crate) shared: Arc<Shared>,
    pub(crate) timeout: Duration,
    pub(crate) host: Arc<dyn Host>,
    pub(crate) log_level: Option<String>,
}

pub(crate) struct Shared {
    name: String,
    entry: ServerEntry,
    pub(crate) endpoint: Endpoint,
    link: Arc<dyn Link>,
    cache: Option<Arc<dyn Cache>>,
    /// The catalog, and whether the server has just listed it.
    catalog: Mutex<Option<(Arc<Catalog>, bool)>>,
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
            catalog: Mutex::default(),
        };
        Ok(Self {
            shared: Arc::new(shared),
            timeout: entry.time_limit()?,
            host: Arc::new(Unattended),
            log_level: None,
        })
    }

    /// The same server, with another limit on the wait for an answer or for progress.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// The same server, with someone to hear its notifications and answer its questions.
    #[must_use]
    pub fn with_host(self, host: Arc<dyn Host>) -> Self {
        Self { host, ..self }
    }

    /// The same server, asked for log messages of this level and above during calls.
    #[must_use]
    pub fn with_log_level(self, level: impl Into<String>) -> Self {
        Self { log_level: Some(level.into()), ..self }
    }

    /// What the server says of itself: `protocolVersion`, `capabilities`, `serverInfo` and
    /// `instructions`.
    pub async fn info(&self) -> Result<Value, Error> {
        self.carry(Request::Info).await
    }

    /// Whether the server speaks the 2026 protocol or a later one.
    pub async fn is_modern(&self) -> Result<bool, Error> {
        Ok(self.info().await?["protocolVersion"].as_str() >= Some("2026"))
    }

    /// Has the server answer something trivial.
    pub async fn ping(&self) -> Result<(), Error> {
        let method = if self.is_modern().await? { "server/discover" } else { "ping" };
        self.send(method, json!({})).await.map(drop)
    }

    /// The tools that the entry's filters let through: from the cache if that is current.
    pub async fn catalog(&self) -> Result<Arc<Catalog>, Error> {
        match self.known_catalog() {
            Some((catalog, _)) => Ok(catalog),
            None => self.refresh().await,
        }
    }

    /// The catalog as the server lists it now.
    pub async fn refresh(&self) -> Result<Arc<Catalog>, Error> {
        let info = self.info().await?;
        let catalog = Catalog::new(self.listed(&info, "tools/list", "tools").await?, &info);
        if let Some(cache) = &self.shared.cache {
            catalog.save(cache.as_ref(), &self.shared.endpoint, !self.shared.entry.is_one_off());
        }
        let catalog = Arc::new(catalog.filtered(&self.shared.entry));
        *self.catalog_slot() = Some((catalog.clone(), true));
        Ok(catalog)
    }

    /// The catalog, if it is known to be current. The server is never asked.
    pub fn cached_catalog(&self) -> Option<Arc<Catalog>> {
        Some(self.known_catalog()?.0)
    }

    /// The catalog as it last was, however long ago. The server is never asked.
    pub fn last_catalog(&self) -> Option<Catalog> {
        Some(
            Catalog::last(self.shared.cache.as_deref()?, &self.shared.endpoint)?
                .filtered(&self.shared.entry),
        )
    }

    /// The tool called `name`; `pageId`, `page-id` and `page_id` are the same name. The catalog is
    /// refreshed before a name is called unknown.
    pub async fn tool(&self, name: &str) -> Result<Tool, Error> {
        match self
            .known_catalog()
            .map(|(catalog, is_fresh)| (Tool::find(catalog.tools(), name).cloned(), is_fresh))
        {
            Some((found @ Ok(_), _) | (found, true)) => found,
            _ => Tool::find(self.refresh().await?.tools(), name).cloned(),
        }
    }

    /// Makes the next look-up go by the cache again, or else ask the server.
    pub fn forget_catalog(&self) {
        *self.catalog_slot() = None;
    }

    /// Its resources, then its resource templates, which have a `uriTemplate`.
    pub async fn resources(&self) -> Result<Vec<Value>, Error> {
        let info = self.info().await?;
        let resources = self.listed(&info, "resources/list", "resources").await?.items;
        let templates =
            match self.listed(&info, "resources/templates/list", "resourceTemplates").await {
                Err(Error::Refused(_) | Error::Protocol(_)) => Vec::new(),
                listed => listed?.items,
            };
        Ok([resources, templates].concat())
    }

    /// The contents of a resource, as the blocks of a result.
    pub async fn read(&self, uri: &str) -> Result<ToolResult, Error> {
        self.converse("resources/read", json!({"uri": uri})).await.map(ToolResult)
    }

    /// Passes the server's notifications, and changes to these resources, to the host. It ends
    /// only by an error, or by being dropped.
    pub async fn listen(&self, uris: Vec<String>) -> Result<(), Error> {
        self.carry(Request::Listen { uris }).await.map(drop)
    }

    /// Its prompts.
    pub async fn prompts(&self) -> Result<Vec<Value>, Error> {
        Ok(self.listed(&self.info().await?, "prompts/list", "prompts").await?.items)
    }

    /// A prompt's messages for an object of text arguments.
    pub async fn prompt(&self, name: &str, arguments: Value) -> Result<Value, Error> {
        self.converse("prompts/get", json!({"name": name, "arguments": arguments})).await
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
                connection
                    .failure(tool.name(), &result)
                    .map_or_else(|| Ok(result.value(&result.text())), Err)
            }
        })
    }

    /// An error as a problem with this server, with the best hint that is known.
    pub fn problem(&self, error: Error) -> Problem {
        hints::advised(error.into_problem(&self.shared.name), &self.shared.entry)
    }

    /// The failure that a result of `tool` reports, if it does, without the entry's secrets.
    pub fn failure(&self, tool: &str, result: &ToolResult) -> Option<Problem> {
        let mut problem = result.failure(tool)?;
        problem.why = problem.why.map(|why| self.redact(&why));
        Some(hints::advised(problem, &self.shared.entry))
    }

    /// `text` without the entry's secrets.
    pub fn redact(&self, text: &str) -> String {
        self.shared.endpoint.redact(text)
    }

    /// Ends the session, and a stdio server with everything that it started, unless the link
    /// shares them with others.
    pub async fn close(&self) {
        self.shared.link.close().await;
    }

    /// Sends a notification to a server of before 2026. A later one has no use for any.
    pub async fn notify(&self, method: &str, params: Value) -> Result<(), Error> {
        self.carry(Request::Notify { method: method.to_owned(), params }).await.map(drop)
    }

    /// Sends any request once, and gives the result as it came, even if that is questions or a task.
    pub async fn send(&self, method: &str, mut params: Value) -> Result<Value, Error> {
        if let Some(capabilities) = self.host.capabilities() {
            offer::put(&mut params, offer::CAPABILITIES, capabilities.clone());
        }
        if let Some(level) = &self.log_level {
            offer::put(&mut params, offer::LOG_LEVEL, level.as_str().into());
        }
        self.carry(Request::Send { method: method.to_owned(), params }).await
    }

    async fn carry(&self, request: Request) -> Result<Value, Error> {
        self.shared.link.carry(&request, self.timeout, self.host.as_ref()).await
    }

    /// A list, which is empty if the server neither announces nor answers it. Some do only the latter.
    async fn listed(&self, info: &Value, method: &str, key: &str) -> Result<Listed, Error> {
        let is_announced =
            !info["capabilities"][method.split('/').next().unwrap_or_default()].is_null();
        match catalog::pages(method, key, |page| self.carry(page)).await {
            Err(Error::Refused(_)) if !is_announced => Ok(Listed::default()),
            listed => listed,
        }
    }

    /// The cache, unless the server is a one-off.
    pub(crate) fn reusable_cache(&self) -> Option<&dyn Cache> {
        self.shared.cache.as_deref().filter(|_| !self.shared.entry.is_one_off())
    }

    fn known_catalog(&self) -> Option<(Arc<Catalog>, bool)> {
        let mut slot = self.catalog_slot();
        if slot.is_none() {
            let cached = Catalog::current(self.shared.cache.as_deref()?, &self.shared.endpoint)?;
            *slot = Some((Arc::new(cached.filtered(&self.shared.entry)), false));
        }
        slot.clone()
    }

    fn catalog_slot(&self) -> std::sync::MutexGuard<'_, Option<(Arc<Catalog>, bool)>> {
        self.shared.catalog.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl std::fmt::Debug for Connection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Connection").field(&self.shared.entry).finish()
    }
}
