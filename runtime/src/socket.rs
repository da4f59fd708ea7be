//! The daemon's socket as a front: a script has only named its server, so this does for it what a
//! command would have done.

use futures::{FutureExt, future::BoxFuture};
use serde_json::Value;
use tooljig_argparse::{Context, Problem};
use tooljig_daemon::{Failure, Handler, NamedRequest};
use tooljig_mcp_client::{Connection, Request};

use crate::{
    caller::{Caller, Via},
    lookup,
    pipeline::{self, Call, CallError, Forwarding, Outcome, Server},
    remote::Remote,
    runtime::Runtime,
};

pub struct SocketHandler(Runtime);

impl SocketHandler {
    /// `runtime` is the daemon's own.
    pub fn new(runtime: Runtime) -> Self {
        runtime.history().never_create_folder();
        Self(runtime)
    }

    async fn answer(&self, named: NamedRequest) -> Result<Value, Failure> {
        let NamedRequest { server, cwd, env, timeout, request, host, link } = named;
        let context = Context::new(cwd).with_env(self.0.env().home_variables()).with_env(env);
        let runtime = self.0.for_other_process(&context);
        let target = lookup::target(&server, &runtime);
        // A URL may hold a secret, and a target's name does not.
        let name = target.as_ref().map_or(server, |target| target.name.clone());
        let connect = async {
            let remote = runtime.connector().connect_by(target?, link).await?;
            Ok(remote
                .with(|it| timeout.into_iter().fold(it.with_host(host), Connection::with_timeout)))
        };
        let remote: Result<Remote, Problem> = connect.await;
        let is_call = request.is_call();
        match request {
            Request::Send { params, .. } if is_call => {
                let (caller, server) = (Caller::owner(Via::Socket), Server::of(&name, &remote));
                let call = Call::forwarded(&caller, server, params, Forwarding::default());
                let outcome = pipeline::call(&runtime, call).await;
                outcome
                    .map(Outcome::into_json)
                    .map_err(|CallError { problem, cause }| Failure { problem, cause })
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
            self.0.history().record(entry);
        }
    }

    fn flush(&self) -> BoxFuture<'_, ()> {
        self.0.history().flush().boxed()
    }
}
