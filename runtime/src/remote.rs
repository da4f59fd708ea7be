//! A server that a caller has named, and the way that it is reached.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use tokio::{
    sync::{Mutex, Semaphore},
    time::timeout,
};
use tooljig_argparse::{Code, Context, Problem};
use tooljig_config::cache;
use tooljig_daemon::{Daemon, WarmServer};
use tooljig_mcp_client::{Browser, Cache, Client, Connection, Endpoint, Error, Link};

use crate::{logins, settings::Settings, target::Target, tools::Listing};

/// How many servers are started at a time.
pub const AT_ONCE: usize = 8;

/// How long [recent tools](Remote::recent_tools) are kept, and how long they are waited for.
const RECENT: Duration = Duration::from_mins(1);
const LIST_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub struct Remote {
    pub target: Arc<Target>,
    pub connection: Connection,
    /// Whether the daemon holds the server, and not this process.
    pub(crate) is_in_daemon: bool,
    pub(crate) recent_tools: RecentTools,
}

/// A server's tools as they were when they were last needed, and when that was.
pub(crate) type RecentTools = Arc<Mutex<Option<(Instant, Option<Arc<Listing>>)>>>;

/// Whether other processes may use the same server.
#[derive(Clone, Copy)]
pub(crate) enum Sharing {
    /// The daemon keeps it for this long after its last request.
    Warm(Duration),
    Private,
}

/// What connections are made with.
pub(crate) struct Connector<'r> {
    pub(crate) settings: &'r Settings,
    pub(crate) context: &'r Context,
    pub(crate) daemon: Option<&'r Daemon>,
}

impl Connector<'_> {
    /// Nothing is started or reached until the first request.
    pub(crate) async fn connect(
        &self,
        target: Target,
        sharing: Sharing,
        browser: Option<Arc<dyn Browser>>,
    ) -> Result<Remote, Problem> {
        let cache = self.cache(&target)?;
        let client = self.client(&target)?.with_cache(cache.clone());
        let client = browser.into_iter().fold(client, Client::with_browser);
        let daemon = self.daemon.filter(|_| self.settings.uses_daemon);
        let daemon = daemon.zip(self.time_in_daemon(&target, sharing));
        let connected = match daemon {
            Some((daemon, idle)) => {
                tracing::debug!(server = target.name, "using the daemon; --no-daemon shows more");
                let link =
                    |endpoint| tooljig_daemon::link(daemon, warm(&target, endpoint, idle), cache);
                client.connect_by(&target.name, &target.entry, link).await
            }
            None if target.session.is_some() => {
                let what = format!("the session `{}` needs the daemon", target.name);
                return Err(Problem::new(Code::Usage, what)
                    .with_hint("leave out --no-daemon, and unset TOOLJIG_NO_DAEMON"));
            }
            None => client.connect(&target.name, &target.entry).await,
        };
        let connection = connected.map_err(|error| target.problem(error))?;
        Ok(Remote::new(target, connection, daemon.is_some()))
    }

    /// A connection within the daemon, which makes the `link`.
    pub(crate) async fn connect_by(
        &self,
        target: Target,
        link: impl FnOnce(WarmServer) -> Arc<dyn Link>,
    ) -> Result<Remote, Problem> {
        let client = self.client(&target)?.with_cache(self.cache(&target)?);
        let link = |endpoint| link(warm(&target, endpoint, target.entry.idle_time()));
        let connected = client.connect_by(&target.name, &target.entry, link).await;
        let connection = connected.map_err(|error| target.problem(error))?;
        Ok(Remote::new(target, connection, true))
    }

    fn cache(&self, target: &Target) -> Result<Arc<dyn Cache>, Problem> {
        cache::of(target.session.as_deref(), self.settings.env.home())
    }

    /// How long the daemon is to keep the server, if it is to hold it at all.
    fn time_in_daemon(&self, target: &Target, sharing: Sharing) -> Option<Duration> {
        // The daemon tells tenants' processes apart by their variables, but not their sessions at a URL.
        let is_tenants_own = self.settings.tenant.is_some() && target.entry.url.is_some();
        match sharing {
            _ if target.session.is_some() => Some(Duration::MAX),
            Sharing::Warm(idle) if !(target.entry.is_one_off || is_tenants_own) => Some(idle),
            Sharing::Warm(_) | Sharing::Private => None,
        }
    }

    /// A client with the user's logins, if `target` could need one.
    pub(crate) fn client(&self, target: &Target) -> Result<Client, Problem> {
        let client = Client::new(self.context.clone());
        match target.entry.url {
            Some(_) => Ok(client.with_logins(logins::all(&self.settings.env)?)),
            None => Ok(client),
        }
    }
}

fn warm(target: &Target, endpoint: Endpoint, idle: Duration) -> WarmServer {
    WarmServer { name: target.name.clone(), endpoint, session: target.session.clone(), idle }
}

impl Remote {
    fn new(target: Target, connection: Connection, is_in_daemon: bool) -> Self {
        Self { target: Arc::new(target), connection, is_in_daemon, recent_tools: Arc::default() }
    }

    /// The same server, with another host, timeout or log level.
    #[must_use]
    pub fn with(self, change: impl FnOnce(Connection) -> Connection) -> Self {
        Self { connection: change(self.connection), ..self }
    }

    /// Its tools, as far as they can be had soon, for a call that can do without them. It fails only
    /// if the server cannot be reached at all.
    pub(crate) async fn recent_tools(&self) -> Result<Option<Arc<Listing>>, Error> {
        let mut recent = self.recent_tools.lock().await;
        if let Some((_, tools)) = recent.as_ref().filter(|(at, _)| at.elapsed() < RECENT) {
            return Ok(tools.clone());
        }
        let mut catalog = self.connection.cached_catalog();
        if catalog.is_none() {
            // Starting may take long, and must not be cut short.
            self.connection.info().await?;
            catalog =
                timeout(LIST_TIMEOUT, self.connection.catalog()).await.ok().and_then(Result::ok);
        }
        let tools =
            catalog.or_else(|| self.connection.last_catalog().map(Arc::new)).map(Listing::new);
        *recent = Some((Instant::now(), tools.clone()));
        Ok(tools)
    }

    /// The error, with the hint that says most: one for its text, else one for its kind.
    pub fn problem(&self, error: Error) -> Problem {
        let advice = self.connection.advice(&error);
        advice.into_iter().fold(self.target.problem(error), Problem::with_hint)
    }

    /// Whether the server will still be there once this process has ended.
    pub(crate) fn outlives_this_run(&self) -> bool {
        self.is_in_daemon || self.target.entry.url.is_some()
    }
}

/// Starts a server once one of `starts` is free. A slow one holds up the next for only a second.
pub(crate) async fn throttled<T>(starts: &Semaphore, start: impl Future<Output = T>) -> T {
    let permit = starts.acquire().await;
    let release = async {
        tokio::time::sleep(Duration::from_secs(1)).await;
        drop(permit);
        std::future::pending().await
    };
    tokio::select! { done = start => done, never = release => never }
}

/// Turns a server's error into a problem with that server.
pub trait ResultExt<T> {
    fn or_problem(self, remote: &Remote) -> Result<T, Problem>;
}

impl<T> ResultExt<T> for Result<T, Error> {
    fn or_problem(self, remote: &Remote) -> Result<T, Problem> {
        self.map_err(|error| remote.problem(error))
    }
}
