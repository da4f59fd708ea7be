//! One server, passed on as it is to a client of either era.

mod connections;
mod passage;

use std::sync::Arc;

use futures::{FutureExt, future::BoxFuture};
use rmcp::ErrorData;
use serde_json::Value;
use tooljig_argparse::{Code, Context, Problem};
use tooljig_config::private_file;
use tooljig_mcp_server::{Answer, Backend, Downstream, Front};

use self::{connections::Connections, passage::Passage};
use crate::{handles::Handles, home, target::Target};

/// The proxies that a server was started by, so that one which starts itself can tell.
const CHAIN: &str = "TOOLJIG_PROXIES";

pub(crate) struct Proxy {
    connections: Arc<Connections>,
    is_read_only: bool,
}

impl Proxy {
    /// The service, whose clones share the connections to the server. Nothing is started or reached
    /// until a client asks for something.
    pub(crate) fn front(
        target: Target,
        is_read_only: bool,
        context: &Context,
    ) -> Result<Front, Problem> {
        let connections = Connections::new(chained(target, context)?, context);
        let unless_closed = Arc::downgrade(&connections);
        Handles::of(context).afterwards(async move {
            if let Some(connections) = unless_closed.upgrade() {
                connections.close().await;
            }
        });
        Ok(Front::new(Arc::new(Self { connections, is_read_only })))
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
fn chained(mut target: Target, context: &Context) -> Result<Target, Problem> {
    let whose =
        format!("{} {}", home::environment(context).home().config_file()?.display(), target.name);
    let (link, chain) =
        (private_file::name_for(whose.as_bytes()), context.var(CHAIN).unwrap_or_default());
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
        async { Passage::open(self, client).await?.describe().await }.boxed()
    }

    fn answer<'a>(
        &'a self,
        method: &'a str,
        params: Value,
        client: &'a Downstream,
    ) -> BoxFuture<'a, Answer> {
        async { Passage::open(self, client).await?.answer(method, params).await }.boxed()
    }

    fn watch<'a>(
        &'a self,
        uris: &'a [String],
        client: &'a Downstream,
    ) -> BoxFuture<'a, Result<(), ErrorData>> {
        async { Passage::open(self, client).await?.watch(uris).await }.boxed()
    }

    fn hear<'a>(
        &'a self,
        method: &'a str,
        params: Value,
        client: &'a Downstream,
    ) -> BoxFuture<'a, ()> {
        let tell = async {
            if let Ok(passage) = Passage::open(self, client).await {
                passage.notify(method, params).await;
            }
        };
        tell.boxed()
    }
}
