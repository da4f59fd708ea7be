//! A server that a command has named, and the way that it is reached.

use std::{sync::Arc, time::Duration};

use tokio::sync::Semaphore;
use tooljig_argparse::{Code, Context, Problem};
use tooljig_config::cache;
use tooljig_mcp_client::{Client, Connection, Error};

use crate::{
    browser::UsersBrowser,
    daemon::Daemon,
    handles::Handles,
    home::{self, TenantFiles},
    logins,
    target::Target,
    terminal,
};

/// In a context, it lets a server that a person has named start a login.
pub(crate) struct MayOpenBrowser;

/// How many servers are started at a time.
pub(crate) const AT_ONCE: usize = 8;

/// How long a server stays that was started only to be listed with all others.
pub(crate) const BRIEFLY: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub(crate) struct Remote {
    pub(crate) target: Target,
    pub(crate) connection: Connection,
    /// The daemon that holds it, if this process does not.
    pub(crate) daemon: Option<Daemon>,
}

impl Remote {
    /// Nothing is started or reached until the first request. A daemon then keeps the server for
    /// `idle` after its last one.
    pub(crate) async fn new(
        target: Target,
        idle: Duration,
        context: &Context,
    ) -> Result<Self, Problem> {
        // The daemon tells tenants' processes apart by their variables, but not their sessions at a URL.
        let is_tenants_own = context.get::<TenantFiles>().is_some() && target.entry.url.is_some();
        let is_kept = target.session.is_some() || !(target.entry.is_one_off || is_tenants_own);
        Self::reach(target, is_kept, idle, context).await
    }

    /// A connection that no other process shares, unless it is to a named session.
    pub(crate) async fn alone(target: Target, context: &Context) -> Result<Self, Problem> {
        let is_kept = target.session.is_some();
        Self::reach(target, is_kept, Duration::ZERO, context).await
    }

    async fn reach(
        target: Target,
        is_kept: bool,
        idle: Duration,
        context: &Context,
    ) -> Result<Self, Problem> {
        let cache = match &target.session {
            Some(id) => cache::of_session(id, home::environment(context).home())?,
            None => cache::of_servers(home::environment(context).home())?,
        };
        let client = client(&target, context)?.with_cache(cache.clone());
        let daemon = Handles::of(context).daemon(context).filter(|_| is_kept);
        let connected = match &daemon {
            Some(daemon) => {
                tracing::debug!(server = target.name, "using the daemon; --no-daemon shows more");
                let link = |endpoint| Arc::new(daemon.link(&target, endpoint, idle, cache)) as _;
                client.connect_by(&target.name, &target.entry, link).await
            }
            None if target.session.is_some() => {
                return Err(Problem::new(
                    Code::Usage,
                    format!("the session `{}` needs the daemon", target.name),
                )
                .with_hint("leave out --no-daemon, and unset TOOLJIG_NO_DAEMON"));
            }
            None => client.connect(&target.name, &target.entry).await,
        };
        let connection = connected.map_err(|error| target.problem(error))?;
        Ok(Self { target, connection, daemon })
    }

    /// The error, with the hint that says most: one for its text, else one for its kind.
    pub(crate) fn problem(&self, error: Error) -> Problem {
        let advice = self.connection.advice(&error);
        advice.into_iter().fold(self.target.problem(error), Problem::with_hint)
    }

    /// Whether the server will still be there once this process has ended.
    pub(crate) fn outlives_this_run(&self) -> bool {
        self.daemon.is_some() || self.target.entry.url.is_some()
    }
}

/// Starts a server once one of `starts` is free. A slow one holds up the next for only a second.
pub(crate) async fn in_turn<T>(starts: &Semaphore, start: impl Future<Output = T>) -> T {
    let permit = starts.acquire().await;
    let make_way = async {
        tokio::time::sleep(Duration::from_secs(1)).await;
        drop(permit);
        std::future::pending().await
    };
    tokio::select! { done = start => done, never = make_way => never }
}

/// A client with the user's logins, if `target` could need one.
pub(crate) fn client(target: &Target, context: &Context) -> Result<Client, Problem> {
    let mut client = Client::new(context.clone());
    if target.entry.url.is_some() {
        client = client.with_logins(logins::all(context)?);
        if context.get::<MayOpenBrowser>().is_some() && terminal::is_attended() {
            let browser = UsersBrowser { server: target.name.clone(), context: context.clone() };
            client = client.with_browser(Arc::new(browser));
        }
    }
    Ok(client)
}

/// Turns a server's error into a problem with that server.
pub(crate) trait Blame<T> {
    fn blame(self, remote: &Remote) -> Result<T, Problem>;
}

impl<T> Blame<T> for Result<T, Error> {
    fn blame(self, remote: &Remote) -> Result<T, Problem> {
        self.map_err(|error| remote.problem(error))
    }
}
