//! The host of a call through the gateway.

use std::sync::Arc;

use futures::{FutureExt, future::BoxFuture};
use serde_json::Value;
use tooljig_mcp_client::{Error, Host};
use tooljig_mcp_server::Downstream;
use tooljig_runtime::{Remote, catalog::Upstream};

use crate::forwarding_host::{self, ForwardingHost};

/// The server may be shared, so its log messages are not passed on.
pub(crate) struct CallHost {
    client: ForwardingHost,
    upstream: Arc<Upstream>,
}

impl CallHost {
    pub(crate) fn new(client: &Downstream, upstream: &Arc<Upstream>, remote: &Remote) -> Self {
        let mut capabilities = client.capabilities().as_object().cloned().unwrap_or_default();
        capabilities.retain(|name, _| matches!(name.as_str(), "elicitation" | "sampling"));
        let capabilities = forwarding_host::with_tasks(capabilities.into());
        let client = ForwardingHost::new(client, capabilities, &remote.connection);
        Self { client, upstream: upstream.clone() }
    }
}

impl Host for CallHost {
    fn notify(&self, method: &str, params: &Value) {
        match method {
            "notifications/progress" => self.client.notify(method, params),
            "notifications/tools/list_changed" => self.upstream.tools_changed(),
            _ => {}
        }
    }

    fn ask<'a>(&'a self, method: &'a str, params: Value) -> BoxFuture<'a, Result<Value, Error>> {
        let takes_questions = self.capabilities().is_some_and(|it| !it["elicitation"].is_null());
        match method == "elicitation/create" && !takes_questions {
            true => std::future::ready(Err(Error::unanswered(&params, ""))).boxed(),
            false => self.client.ask(method, params),
        }
    }

    fn capabilities(&self) -> Option<&Value> {
        self.client.capabilities()
    }

    fn client_id(&self) -> Option<&str> {
        self.client.client_id()
    }
}
