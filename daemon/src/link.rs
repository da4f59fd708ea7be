//! A link to a server by way of the daemon.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use futures::{FutureExt, future::BoxFuture};
use serde::Serialize;
use serde_json::Value;
use tokio::time::timeout;
use tooljig_mcp_client::{Cache, Direct, Error, Host, Link, Request};

use crate::{
    client::{ANSWER_TIMEOUT, Daemon, NotTaken, Stream},
    handler::WarmServer,
    protocol::{self, Reply, Route},
};

/// Where no daemon can be had, the link connects by itself. A daemon's refusal is final.
pub fn link(daemon: &Daemon, server: WarmServer, cache: Arc<dyn Cache>) -> Arc<dyn Link> {
    let WarmServer { name, endpoint, session, idle } = server;
    let direct = Direct::new(endpoint.clone(), Some(cache));
    let (endpoint, idle) = (Some(endpoint), Some(idle.as_secs_f64()));
    let route = Route { server: name, endpoint, session, idle, ..Route::default() };
    Arc::new(DaemonLink {
        daemon: daemon.clone(),
        route,
        direct,
        is_direct: AtomicBool::new(false),
    })
}

struct DaemonLink {
    daemon: Daemon,
    route: Route,
    direct: Direct,
    is_direct: AtomicBool,
}

#[derive(Serialize)]
struct Line<'l> {
    #[serde(flatten)]
    request: &'l Request,
    #[serde(flatten)]
    route: &'l Route,
    timeout: f64,
    #[serde(rename = "party")]
    client_id: Option<&'l str>,
    /// A daemon of another build exits.
    build: Option<String>,
}

impl DaemonLink {
    async fn relay(
        &self,
        request: &Request,
        limit: Duration,
        host: &dyn Host,
    ) -> Result<Value, Error> {
        if !self.is_direct.load(Ordering::Relaxed) {
            let (route, client_id) = (&self.route, host.client_id());
            let line = Line {
                request,
                route,
                timeout: limit.as_secs_f64(),
                client_id,
                build: protocol::build(),
            };
            match timeout(ANSWER_TIMEOUT, self.daemon.submit(&line)).await {
                Ok(Ok(stream)) => return self.follow(stream, request.is_call(), host).await,
                Ok(Err(NotTaken::Refused(error))) => return Err(error),
                Ok(Err(NotTaken::Unavailable(error))) if self.route.session.is_some() => {
                    return Err(Error::Unreachable(format!("a session needs the daemon: {error}")));
                }
                Ok(Err(NotTaken::Unavailable(_))) => self.is_direct.store(true, Ordering::Relaxed),
                Err(_) => {
                    return Err(Error::gone(
                        request.is_call(),
                        "the daemon does not answer; `tooljig daemon stop` ends it",
                    ));
                }
            }
        }
        self.direct.perform(request, limit, host).await
    }

    /// Dropping this closes the stream, by which the daemon knows to cancel.
    async fn follow(
        &self,
        mut stream: Stream,
        is_call: bool,
        host: &dyn Host,
    ) -> Result<Value, Error> {
        let gone = |_| Error::gone(is_call, "the daemon that held it has ended");
        let outcome = loop {
            match protocol::read(&mut stream).await.map_err(gone)? {
                Reply::Notification { method, params } => host.notify(&method, &params),
                Reply::Question(question) => {
                    let answer = host.ask("elicitation/create", question).await?;
                    protocol::write(&mut stream, &answer).await.map_err(gone)?
                }
                Reply::Result(result) => break Ok(result),
                Reply::Error { problem, cause } => break Err(protocol::failure(&problem, cause)),
                Reply::Accepted(_) | Reply::Outdated(_) => {}
            }
        };
        self.daemon.swap_idle(Some(stream));
        outcome
    }
}

impl Link for DaemonLink {
    fn perform<'a>(
        &'a self,
        request: &'a Request,
        timeout: Duration,
        host: &'a dyn Host,
    ) -> BoxFuture<'a, Result<Value, Error>> {
        self.relay(request, timeout, host).boxed()
    }

    fn changes_of_tools(&self) -> u64 {
        self.direct.changes_of_tools()
    }

    fn close(&self) -> BoxFuture<'_, ()> {
        self.direct.close()
    }
}
