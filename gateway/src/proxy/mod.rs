//! One server, passed on as it is to a client of either era.

mod connections;
mod forwarder;

use std::sync::Arc;

use futures::{FutureExt, future::BoxFuture};
use rmcp::ErrorData;
use serde_json::Value;
use tooljig_argparse::{Code, Problem};
use tooljig_config::private_file;
use tooljig_mcp_server::{Answer, Backend, Downstream, Front};
use tooljig_runtime::{
    Caller, Runtime, Target,
    pipeline::{self, Call, Forwarding, Outcome, Server},
};

use self::{
    connections::Connections,
    forwarder::{Forwarder, internal_error},
};

/// The proxies that a server was started by, so that one which starts itself can tell.
const CHAIN: &str = "TOOLJIG_PROXIES";

const CALL: &str = "tools/call";

pub struct Proxy {
    connections: Arc<Connections>,
    caller: Caller,
    runtime: Runtime,
}

impl Proxy {
    /// The service, whose clones share the connections to the server. Nothing is started or reached
    /// until a client asks for something.
    pub fn front(target: Target, caller: Caller, runtime: &Runtime) -> Result<Front, Problem> {
        let connections = Connections::new(chained(target, runtime)?, runtime);
        let unless_closed = Arc::downgrade(&connections);
        runtime.defer(async move {
            if let Some(connections) = unless_closed.upgrade() {
                connections.close().await;
            }
        });
        Ok(Front::new(Arc::new(Self { connections, caller, runtime: runtime.clone() })))
    }

    async fn forwarder<'c>(&'c self, client: &'c Downstream) -> Result<Forwarder<'c>, Problem> {
        Forwarder::open(&self.connections, &self.caller, client).await
    }

    async fn forward(&self, method: &str, params: Value, client: &Downstream) -> Answer {
        match (self.forwarder(client).await, method) {
            (Ok(forwarder), CALL) => forwarder.call(params, &self.runtime).await,
            (Ok(forwarder), _) => forwarder.request(method, params).await,
            (Err(problem), CALL) => {
                let server = Server::Unavailable { name: self.connections.server(), problem };
                let call = Call::forwarded(&self.caller, server, params, Forwarding::default());
                let outcome = pipeline::call(&self.runtime, call).await;
                outcome.map(Outcome::into_json).map_err(|error| internal_error(error.problem))
            }
            (Err(problem), _) => Err(internal_error(problem)),
        }
    }
}

/// Over HTTP the process goes on after a token has been removed or has long been idle.
impl Drop for Proxy {
    fn drop(&mut self) {
        let connections = self.connections.clone();
        if let Ok(runtime) = tokio::runtime::Handle::try_current() {
            runtime.spawn(async move { connections.close().await });
        }
    }
}

/// `target` with this proxy added to the [chain](CHAIN), unless it is in that already.
fn chained(mut target: Target, runtime: &Runtime) -> Result<Target, Problem> {
    let whose = format!("{} {}", runtime.home().config_file()?.display(), target.name);
    let (link, chain) = (
        private_file::name_for(whose.as_bytes()),
        runtime.context().var(CHAIN).unwrap_or_default(),
    );
    if chain.contains(&link) {
        let name = &target.name;
        return Err(Problem::new(
            Code::Config,
            format!("the server `{name}` is a proxy of itself"),
        )
        .with_hint(format!("give `{name}` the command or the URL of the server itself")));
    }
    if target.entry.command.is_some() && target.session.is_none() {
        target.entry.env.insert(CHAIN.to_owned(), format!("{chain}{link},"));
    }
    Ok(target)
}

impl Backend for Proxy {
    fn describe<'a>(&'a self, client: &'a Downstream) -> BoxFuture<'a, Answer> {
        async { self.forwarder(client).await.map_err(internal_error)?.describe().await }.boxed()
    }

    fn answer<'a>(
        &'a self,
        method: &'a str,
        params: Value,
        client: &'a Downstream,
    ) -> BoxFuture<'a, Answer> {
        self.forward(method, params, client).boxed()
    }

    fn watch<'a>(
        &'a self,
        uris: &'a [String],
        client: &'a Downstream,
    ) -> BoxFuture<'a, Result<(), ErrorData>> {
        async { self.forwarder(client).await.map_err(internal_error)?.watch(uris).await }.boxed()
    }

    fn on_notification<'a>(
        &'a self,
        method: &'a str,
        params: Value,
        client: &'a Downstream,
    ) -> BoxFuture<'a, ()> {
        let notify = async {
            if let Ok(forwarder) = self.forwarder(client).await {
                forwarder.notify(method, params).await;
            }
        };
        notify.boxed()
    }
}
