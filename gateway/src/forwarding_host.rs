//! A client of tooljig's own server, as the host of the requests that are passed on for it.

use std::sync::Arc;

use futures::{FutureExt, future::BoxFuture};
use rmcp::ErrorData;
use serde_json::{Value, json};
use tooljig_mcp_client::{Connection, Error, Host, LISTENING, Refusal};
use tooljig_mcp_server::Downstream;

pub(crate) const TASKS: &str = "io.modelcontextprotocol/tasks";

pub(crate) struct ForwardingHost {
    client: Downstream,
    capabilities: Value,
    /// For its secrets.
    server: Connection,
}

impl ForwardingHost {
    /// The server is told that the client has these `capabilities`.
    pub(crate) fn new(client: &Downstream, capabilities: Value, server: &Connection) -> Self {
        Self { client: client.clone(), capabilities, server: server.clone() }
    }

    /// The server, with this for its host.
    pub(crate) fn connection(self) -> Connection {
        self.server.clone().with_host(Arc::new(self))
    }
}

/// `capabilities`, for a client whose tasks are waited for on its behalf.
pub(crate) fn with_tasks(mut capabilities: Value) -> Value {
    tooljig_schema_core::merge(&mut capabilities, json!({"extensions": {TASKS: {}}}));
    capabilities
}

impl Host for ForwardingHost {
    fn notify(&self, method: &str, params: &Value) {
        let mut params = params.clone();
        match method {
            LISTENING => return self.client.acknowledge(),
            // It is of a task that the client does not know of.
            "notifications/tasks/status" => return,
            "notifications/message" => self.server.redact_all(&mut params),
            _ => self.server.conceal(&mut params),
        }
        self.client.notify(method, params);
    }

    fn ask<'a>(
        &'a self,
        method: &'a str,
        mut params: Value,
    ) -> BoxFuture<'a, Result<Value, Error>> {
        self.server.conceal(&mut params);
        let answer = self.client.relay(method, params);
        let refused = |error: ErrorData| {
            Error::Refused(Refusal::new(error.code.0, error.message, error.data))
        };
        answer.map(move |answer| answer.map_err(refused)).boxed()
    }

    fn capabilities(&self) -> Option<&Value> {
        Some(&self.capabilities)
    }

    fn client_id(&self) -> Option<&str> {
        self.client.session()
    }
}
