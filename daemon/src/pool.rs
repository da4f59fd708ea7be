//! The servers that the daemon holds, and the links to them.

use std::{sync::Arc, time::Duration};

use futures::{FutureExt, future::BoxFuture};
use serde_json::Value;
use tooljig_config::{Home, cache};
use tooljig_mcp_client::{Direct, Error, Host, Link, Pool, Request};

use crate::{handler::WarmServer, logs, socket_host::SocketHost};

/// A server in the pool, which is looked for anew with each request: its credentials are part of
/// its key.
pub(crate) struct PooledLink {
    pub(crate) pool: Pool,
    pub(crate) home: Arc<Home>,
    pub(crate) server: WarmServer,
    pub(crate) client: Arc<SocketHost>,
}

impl PooledLink {
    fn connect(&self) -> Direct {
        let WarmServer { name, endpoint, session, .. } = &self.server;
        let cache = cache::of(session.as_deref(), &self.home).ok();
        Direct::new(endpoint.clone(), cache).with_stderr(logs::writer(name, &self.home))
    }
}

impl Link for PooledLink {
    fn perform<'a>(
        &'a self,
        request: &'a Request,
        timeout: Duration,
        host: &'a dyn Host,
    ) -> BoxFuture<'a, Result<Value, Error>> {
        async move {
            self.client.accept().await;
            let WarmServer { name, endpoint, session, idle } = &self.server;
            let (key, idle) = match session {
                Some(session) => (session.clone(), Duration::MAX),
                None => (endpoint.key(), *idle),
            };
            let lease = self.pool.lease(&key, name, idle, || self.connect());
            lease.renew(endpoint);
            lease.perform(request, timeout, host).await
        }
        .boxed()
    }

    fn close(&self) -> BoxFuture<'_, ()> {
        std::future::ready(()).boxed()
    }
}
