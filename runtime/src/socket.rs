//! The daemon's socket as a front: a script has only named its server, so this does for it what a
//! command would have done.

use futures::{FutureExt, future::BoxFuture};
use serde_json::Value;
use tooljig_argparse::Context;
use tooljig_daemon::{Failure, Handler, NamedRequest};
use tooljig_mcp_client::{Connection, Error, Request};

use crate::{lookup, remote, runtime::Runtime};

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
        let target = lookup::target(&server, &runtime)?;
        if let Request::Send { params, .. } = &request
            && let Some(name) = params["name"]
                .as_str()
                .filter(|name| request.is_call() && !target.entry.allows(name))
        {
            return Err(target
                .problem(Error::unknown_tool(name, "its entry filters it out"))
                .into());
        }
        let link = |endpoint| link(remote::warm(&target, endpoint, target.entry.idle_time()));
        let client = runtime.connector().client(&target)?;
        let connected = client.connect_by(&target.name, &target.entry, link).await;
        let connection = connected.map_err(|error| target.problem(error))?.with_host(host);
        let connection = timeout.into_iter().fold(connection, Connection::with_timeout);
        connection.carry(request).await.map_err(|error| Failure::of_server(&target.name, error))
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
