//! A link to a server from this process, which connects when it is first used and again after the
//! server has gone.

use std::{
    sync::{
        Arc, Mutex as SyncMutex, PoisonError,
        atomic::{AtomicBool, AtomicU64, Ordering},
    },
    time::Duration,
};

use futures::{FutureExt, future::BoxFuture};
use serde_json::{Value, json};
use tokio::sync::Mutex;

use crate::{
    Cache, Endpoint, Error, Host, Link, Refusal, Request, catalog,
    endpoint::Location,
    host::NoopHost,
    inbox::Inbox,
    opening::{self, Era},
    session::Session,
    transport::StderrSink,
};

/// A server may take this long to start, however short its calls' timeout: it may be downloading itself.
const SHORTEST_START_TIMEOUT: Duration = Duration::from_secs(10);

/// The pauses before trying again, where the server does not name one.
const BACKOFF: [Duration; 3] =
    [Duration::from_millis(50), Duration::from_millis(200), Duration::from_millis(800)];

/// A [`Link`] within this process. Dropping it kills a stdio server; [`close`](Link::close) ends
/// one in good order.
pub struct Direct {
    endpoint: Endpoint,
    cache: Option<Arc<dyn Cache>>,
    stderr: Option<StderrSink>,
    opening: Mutex<()>,
    session: SyncMutex<Option<Arc<Open>>>,
    changes_of_tools: Arc<AtomicU64>,
}

struct Open {
    session: Session,
    /// rmcp sends a tool's `Mcp-Param-*` headers only once it has seen the tool listed.
    has_listed: AtomicBool,
}

impl Direct {
    /// A link that remembers the server's era in `cache`, and keeps its catalog there current.
    pub fn new(endpoint: Endpoint, cache: Option<Arc<dyn Cache>>) -> Self {
        Self {
            endpoint,
            cache,
            stderr: None,
            opening: Mutex::default(),
            session: SyncMutex::default(),
            changes_of_tools: Arc::default(),
        }
    }

    /// Hands on each line that a stdio server writes to stderr, without the entry's secrets.
    #[must_use]
    pub fn with_stderr(self, sink: impl Fn(&str) + Send + Sync + 'static) -> Self {
        let endpoint = self.endpoint.clone();
        Self { stderr: Some(Arc::new(move |line| sink(&endpoint.redact(line)))), ..self }
    }

    /// Whether a session is open.
    pub fn is_connected(&self) -> bool {
        self.current().is_some()
    }

    /// The id of a stdio server's process, while it runs.
    pub fn pid(&self) -> Option<u32> {
        self.current()?.session.process.as_ref()?.pid
    }

    /// The folder that a stdio server runs in.
    pub(crate) fn cwd(&self) -> Option<&std::path::Path> {
        match &*self.endpoint.location {
            Location::Program(program) => Some(&program.cwd),
            Location::Remote(_) => None,
        }
    }

    pub(crate) fn forget_tools(&self) {
        self.cache.iter().for_each(|cache| catalog::forget(cache.as_ref(), &self.endpoint));
    }

    /// Whether the server tells of changed tools only to those who listen.
    pub(crate) fn needs_a_listener(&self) -> bool {
        self.current().is_some_and(|open| {
            open.session.era == Era::Discover
                && open.session.info()["capabilities"]["tools"]["listChanged"] == true
        })
    }

    /// A session goes on with a renewed token, but does not outlast the login that it was opened by.
    pub(crate) fn renew(&self, later: &Endpoint) {
        if self.endpoint.renew(later) {
            self.slot().take();
        }
    }

    fn slot(&self) -> std::sync::MutexGuard<'_, Option<Arc<Open>>> {
        self.session.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn current(&self) -> Option<Arc<Open>> {
        self.slot().clone().filter(|open| open.session.is_alive())
    }

    async fn connected(&self, timeout: Duration, host: &dyn Host) -> Result<Arc<Open>, Error> {
        let _alone = self.opening.lock().await;
        if let Some(open) = self.current() {
            return Ok(open);
        }
        let start_timeout = timeout.max(SHORTEST_START_TIMEOUT);
        let (cache, endpoint, changes) =
            (self.cache.clone(), self.endpoint.clone(), self.changes_of_tools.clone());
        let inbox = Inbox::new(&self.endpoint, host, move || {
            cache.iter().for_each(|cache| catalog::forget(cache.as_ref(), &endpoint));
            changes.fetch_add(1, Ordering::Relaxed);
        });
        let era_key = format!("{}.era", self.endpoint.persistent_key());
        let remembered = self
            .cache
            .as_ref()
            .and_then(|cache| serde_json::from_slice(&cache.get(&era_key)?).ok());
        let open = |era| {
            tracing::debug!(?era, "connecting");
            opening::open(&self.endpoint.location, era, start_timeout, &inbox, self.stderr_sink())
        };
        let opened = match open(remembered.unwrap_or(Era::Either)).await {
            // It may have been replaced by a server of the other era.
            Err(Error::Refused(_) | Error::Protocol(_) | Error::Gone { .. })
                if remembered.is_some() =>
            {
                open(Era::Either).await
            }
            opened => opened,
        }?;
        tracing::debug!(era = ?opened.era, "connected");
        if let Some(cache) = self.cache.as_ref().filter(|_| remembered != Some(opened.era)) {
            cache.put(&era_key, json!(opened.era).to_string().as_bytes());
        }
        let open =
            Arc::new(Open { session: Session::new(opened), has_listed: AtomicBool::new(false) });
        *self.slot() = Some(open.clone());
        Ok(open)
    }

    fn stderr_sink(&self) -> Option<StderrSink> {
        let endpoint = self.endpoint.clone();
        let to_log = move |line: &str| tracing::debug!(line = endpoint.redact(line), "stderr");
        let is_logged = tracing::enabled!(tracing::Level::DEBUG);
        self.stderr.clone().or_else(|| is_logged.then(|| Arc::new(to_log) as _))
    }

    async fn attempt(
        &self,
        request: &Request,
        timeout: Duration,
        host: &dyn Host,
    ) -> Result<Value, Error> {
        let open = self.connected(timeout, host).await?;
        let is_remote = self.endpoint.remote().is_some();
        let session = &open.session;
        let perform = async {
            if request.is_call()
                && is_remote
                && open.session.era == Era::Discover
                && !open.has_listed.load(Ordering::Relaxed)
            {
                catalog::pages("tools/list", "tools", |page| async move {
                    session.perform(&page, timeout, &NoopHost).await
                })
                .await?;
                open.has_listed.store(true, Ordering::Relaxed);
            }
            open.session.perform(request, timeout, host).await
        };
        let outcome = perform.await;
        match (&outcome, request) {
            (Ok(page), Request::Send { method, .. })
                if method == "tools/list" && page["nextCursor"].is_null() =>
            {
                open.has_listed.store(true, Ordering::Relaxed);
            }
            (Err(error), _) if has_ended(error) || has_expired(error) => {
                self.slot().take_if(|current| Arc::ptr_eq(current, &open));
            }
            _ => {}
        }
        outcome
    }

    /// Tries again only where the server provably did not act on the request.
    async fn perform_with_retries(
        &self,
        request: &Request,
        timeout: Duration,
        host: &dyn Host,
    ) -> Result<Value, Error> {
        let mut pauses = BACKOFF.into_iter();
        loop {
            let was_connected = self.is_connected();
            let error = match self.attempt(request, timeout, host).await {
                Err(error) => error,
                done => return done,
            };
            tracing::debug!(error = self.endpoint.redact(&error.to_string()), "failed");
            let is_listening = matches!(request, Request::Listen { .. });
            let pause = pauses.next().and_then(|backoff| match &error {
                Error::Busy { retry_after, .. } => {
                    Some(retry_after.unwrap_or(backoff)).filter(|pause| *pause <= timeout)
                }
                Error::Unreachable(_) => Some(backoff).filter(|_| pauses.len() > 0),
                Error::Gone { during_call: false, .. } if was_connected && !is_listening => {
                    Some(Duration::ZERO)
                }
                error if was_connected && !self.is_connected() && has_expired(error) => {
                    Some(Duration::ZERO)
                }
                _ => None,
            });
            tokio::time::sleep(pause.ok_or(error)?).await;
        }
    }
}

fn has_expired(error: &Error) -> bool {
    matches!(error, Error::Refused(Refusal { ends_session: true, .. }))
}

fn has_ended(error: &Error) -> bool {
    matches!(error, Error::Gone { keeps_session: false, .. } | Error::Unreachable(_))
}

impl Link for Direct {
    fn perform<'a>(
        &'a self,
        request: &'a Request,
        timeout: Duration,
        host: &'a dyn Host,
    ) -> BoxFuture<'a, Result<Value, Error>> {
        let redacted = |error: Error| error.map_text(|text| self.endpoint.redact(text));
        self.perform_with_retries(request, timeout.min(crate::entry::LONGEST_TIMEOUT), host)
            .map(move |outcome| outcome.map_err(redacted))
            .boxed()
    }

    fn changes_of_tools(&self) -> u64 {
        self.changes_of_tools.load(Ordering::Relaxed)
    }

    fn close(&self) -> BoxFuture<'_, ()> {
        let open = self.slot().take();
        async {
            if let Some(open) = open {
                open.session.close().await;
            }
        }
        .boxed()
    }
}

impl std::fmt::Debug for Direct {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Direct").field("is_connected", &self.is_connected()).finish_non_exhaustive()
    }
}
