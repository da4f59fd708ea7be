//! A server that a caller has named, and the way that it is reached.

use std::{sync::Arc, time::Duration};

use tokio::sync::Semaphore;
use tooljig_argparse::{Code, Context, Problem};
use tooljig_config::cache;
use tooljig_daemon::{Daemon, WarmServer};
use tooljig_mcp_client::{Browser, Client, Connection, Endpoint, Error};

use crate::{logins, settings::Settings, target::Target};

/// How many servers are started at a time.
pub const AT_ONCE: usize = 8;

#[derive(Clone)]
pub struct Remote {
    pub target: Target,
    pub connection: Connection,
    /// Whether the daemon holds the server, and not this process.
    pub is_in_daemon: bool,
}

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
        let cache = cache::of(target.session.as_deref(), self.settings.env.home())?;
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
        Ok(Remote { target, connection, is_in_daemon: daemon.is_some() })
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

pub(crate) fn warm(target: &Target, endpoint: Endpoint, idle: Duration) -> WarmServer {
    WarmServer { name: target.name.clone(), endpoint, session: target.session.clone(), idle }
}

impl Remote {
    /// The error, with the hint that says most: one for its text, else one for its kind.
    pub fn problem(&self, error: Error) -> Problem {
        let advice = self.connection.advice(&error);
        advice.into_iter().fold(self.target.problem(error), Problem::with_hint)
    }

    /// Whether the server will still be there once this process has ended.
    pub fn outlives_this_run(&self) -> bool {
        self.is_in_daemon || self.target.entry.url.is_some()
    }
}

/// Starts a server once one of `starts` is free. A slow one holds up the next for only a second.
pub async fn throttled<T>(starts: &Semaphore, start: impl Future<Output = T>) -> T {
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
