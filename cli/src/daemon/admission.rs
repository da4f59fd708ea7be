//! From a request's route to the link that carries it.

use std::{sync::Arc, time::Duration};

use futures::{FutureExt, future::BoxFuture};
use serde_json::Value;
use tooljig_argparse::{Context, Problem};
use tooljig_config::cache;
use tooljig_mcp_client::{Direct, Endpoint, Error, Host, Link, Request, ServerEntry};

use super::{
    life::Shared,
    logs,
    protocol::{Route, malformed},
};
use crate::{home, remote, target::Target};

/// The way to the server that a request is for, and the time that it may take.
pub(super) async fn admit(
    route: &Route,
    request: &Request,
    shared: &Arc<Shared>,
) -> Result<(Arc<dyn Link>, Duration), Problem> {
    let pooled = |endpoint: &Endpoint, entry: &ServerEntry, session: &Option<String>| {
        let timeout = route.timeout().map_or_else(|| entry.time_limit(), Ok);
        let link: Arc<dyn Link> = Arc::new(Pooled {
            shared: shared.clone(),
            server: route.server.clone(),
            endpoint: endpoint.clone(),
            session: session.clone(),
            idle: route.idle().unwrap_or(entry.idle_time()),
        });
        Ok((link, timeout.map_err(|error| error.into_problem(&route.server))?))
    };
    if let Some(endpoint) = &route.endpoint {
        return pooled(endpoint, &ServerEntry::default(), &route.session);
    }
    // A script has only named the server, so the daemon does what a command would have done.
    let (target, context) = look_up(route, request, shared)?;
    let blame = |error| target.problem(error);
    let endpoint = Endpoint::resolve(&target.entry, &context).map_err(blame)?;
    let (link, timeout) = pooled(&endpoint, &target.entry, &target.session)?;
    let client = remote::client(&target, &context)?;
    Ok((
        client.authorize(link, &target.name, &target.entry, &endpoint).await.map_err(blame)?,
        timeout,
    ))
}

fn look_up(
    route: &Route,
    request: &Request,
    shared: &Shared,
) -> Result<(Target, Context), Problem> {
    let cwd = route
        .cwd
        .as_deref()
        .filter(|cwd| cwd.is_absolute())
        .ok_or_else(|| malformed("it needs `server`, `env`, and an absolute `cwd`"))?;
    let context = Context::new(cwd)
        .with_env(home::environment(&shared.context).home_variables())
        .with_env(&route.env);
    let target = Target::named(&route.server, &context)?;
    if let Request::Send { params, .. } = request
        && let Some(name) =
            params["name"].as_str().filter(|name| request.is_call() && !target.entry.allows(name))
    {
        return Err(target.problem(Error::unknown_tool(name, "its entry filters it out")));
    }
    Ok((target, context))
}

/// A server in the pool, which is looked for anew with each request: its credentials are part of
/// its key.
struct Pooled {
    shared: Arc<Shared>,
    server: String,
    endpoint: Endpoint,
    session: Option<String>,
    idle: Duration,
}

impl Link for Pooled {
    fn carry<'a>(
        &'a self,
        request: &'a Request,
        timeout: Duration,
        host: &'a dyn Host,
    ) -> BoxFuture<'a, Result<Value, Error>> {
        let Self { shared, server, endpoint, .. } = self;
        let (key, idle) = match &self.session {
            Some(session) => (session.clone(), Duration::MAX),
            None => (endpoint.key(), self.idle),
        };
        let lease = shared.pool.lease(&key, server, idle, || {
            let cache = match &self.session {
                Some(id) => cache::of_session(id, home::environment(&shared.context).home()).ok(),
                None => Some(shared.cache.clone()),
            };
            Direct::new(endpoint.clone(), cache).with_stderr(logs::writer(server, &shared.context))
        });
        lease.renew(endpoint);
        lease.carry(request, timeout, host).boxed()
    }

    fn close(&self) -> BoxFuture<'_, ()> {
        std::future::ready(()).boxed()
    }
}
