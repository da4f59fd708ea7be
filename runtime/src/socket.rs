//! The daemon's socket as a front: a script has only named its server, so this does for it what a
//! command would have done.

use std::{
    collections::{BTreeMap, HashMap},
    sync::{Mutex, PoisonError},
};

use futures::{FutureExt, future::BoxFuture};
use serde_json::{Value, json};
use tooljig_argparse::{Context, Problem};
use tooljig_config::private_file;
use tooljig_daemon::{Failure, Handler, NamedRequest};
use tooljig_mcp_client::{Connection, Request, ServerEntry};

use crate::{
    caller::{Caller, Via},
    lookup,
    pipeline::{self, Call, CallError, Forwarding, Outcome, Server},
    remote::{RecentTools, Remote},
    runtime::Runtime,
};

/// How many servers' recent tools are kept.
const MOST_SERVERS: usize = 64;

pub struct SocketHandler {
    runtime: Runtime,
    /// Each request has a connection of its own, which would ask for the tools again.
    recent_tools: Mutex<HashMap<String, RecentTools>>,
}

impl SocketHandler {
    /// `runtime` is the daemon's own.
    pub fn new(runtime: Runtime) -> Self {
        runtime.history().never_create_folder();
        Self { runtime, recent_tools: Mutex::default() }
    }

    /// Those of the server that `entry` comes to in this context.
    fn recent_tools(&self, entry: &ServerEntry, context: &Context) -> RecentTools {
        let variables = BTreeMap::from_iter(context.vars());
        let key = format!("{} {:?} {variables:?}", json!(entry), context.cwd());
        let mut all = self.recent_tools.lock().unwrap_or_else(PoisonError::into_inner);
        if all.len() > MOST_SERVERS {
            all.clear();
        }
        all.entry(private_file::digest(key.as_bytes())).or_default().clone()
    }

    async fn answer(&self, named: NamedRequest) -> Result<Value, Failure> {
        let NamedRequest { server, cwd, env, timeout, request, host, link } = named;
        let context = Context::new(cwd).with_env(self.runtime.env().home_variables()).with_env(env);
        let runtime = self.runtime.for_other_process(&context);
        let target = lookup::target(&server, &runtime);
        // A URL may hold a secret, and a target's name does not.
        let name = target.as_ref().map_or(server, |target| target.name.clone());
        let is_call = request.is_call();
        let connect = async {
            let mut remote = runtime.connector().connect_by(target?, link).await?;
            if is_call {
                remote.recent_tools = self.recent_tools(&remote.target.entry, &context);
            }
            Ok(remote
                .with(|it| timeout.into_iter().fold(it.with_host(host), Connection::with_timeout)))
        };
        let remote: Result<Remote, Problem> = connect.await;
        match request {
            Request::Send { params, .. } if is_call => {
                let (caller, server) = (Caller::owner(Via::Socket), Server::of(&name, &remote));
                let call = Call::forwarded(&caller, server, params, Forwarding::default());
                let outcome = pipeline::call(&runtime, call).await;
                // The problem's hint is for a command line, which a script does not have.
                outcome.map(Outcome::into_json).map_err(|CallError { problem, cause }| {
                    cause.map_or(problem.into(), |error| Failure::of_server(&name, *error))
                })
            }
            request => remote?
                .connection
                .perform(request)
                .await
                .map_err(|it| Failure::of_server(&name, it)),
        }
    }
}

impl Handler for SocketHandler {
    fn request(&self, request: NamedRequest) -> BoxFuture<'_, Result<Value, Failure>> {
        self.answer(request).boxed()
    }

    fn record(&self, entry: Value) {
        // The request has no reply, so there is nobody to tell of a faulty one.
        if let Ok(entry) = serde_json::from_value(entry) {
            self.runtime.history().record(entry);
        }
    }

    fn flush(&self) -> BoxFuture<'_, ()> {
        self.runtime.history().flush().boxed()
    }
}
