//! The gateway as one caller has it, and that caller's calls of other servers' tools.

use std::sync::Arc;

use serde_json::Value;
use tooljig_argparse::{Context, Object, Problem};
use tooljig_mcp_client::Host;
use tooljig_mcp_server::{Downstream, tool_result};
use tooljig_runtime::{
    Caller, Grant, Remote, Runtime,
    catalog::{ServerCatalog, Upstream},
    pipeline::{self, Call, Options, Save, Server, Summary},
};

use crate::{
    call_host::CallHost,
    log::{Event, Log},
};

pub(crate) struct CallerView {
    pub(crate) caller: Caller,
    /// Those of the caller's tenant.
    pub(crate) runtime: Runtime,
    pub(crate) catalog: Arc<ServerCatalog>,
    pub(crate) save: Save,
    pub(crate) log: Log,
}

impl CallerView {
    pub(crate) fn grant(&self) -> &Grant {
        &self.caller.grant
    }

    pub(crate) fn offered(&self) -> impl Iterator<Item = &Arc<Upstream>> {
        self.catalog.offered(self.grant())
    }

    /// Calls a tool with lax arguments, unless there is a `refusal`, and gives the protocol's result.
    pub(crate) async fn call(
        &self,
        (server, tool): (&str, &str),
        arguments: Object,
        refusal: Option<Problem>,
        context: &Context,
    ) -> Result<Value, Problem> {
        let host = |upstream: &Arc<Upstream>, remote: &Remote| {
            let client = Downstream::of(context)?;
            Some(Arc::new(CallHost::new(client, upstream, remote)) as Arc<dyn Host>)
        };
        let server = Server::Named { name: server, catalog: &self.catalog, host: &host };
        let options = Options {
            validates: true,
            normalizes: true,
            conceals_credentials: true,
            save: self.save,
            ..Options::default()
        };
        let logged = self.log.begin(Event::Call, context);
        let call = Call {
            refusal,
            observer: Some(Box::new(|summary: &Summary| logged.end_call(summary))),
            ..Call::new(&self.caller, server, tool, arguments.into(), options)
        };
        let mut outcome = pipeline::call(&self.runtime, call).await?;
        // A result that cannot be saved is passed on whole.
        let saved =
            outcome.saved.take().and_then(|saved| saved.inspect_err(|it| context.warn(it)).ok());
        let result = outcome.into_json();
        Ok(match saved {
            Some(saved) => saved_result_reply(saved, result),
            None => result,
        })
    }
}

/// The answer for a result that was saved. What is not text, such as an image, stays in the answer.
fn saved_result_reply(saved: Value, mut result: Value) -> Value {
    let mut answer = tool_result(saved);
    answer["isError"] = (result["isError"] == true).into();
    let is_binary =
        |block: &Value| block["data"].is_string() || block["resource"]["blob"].is_string();
    if let (Value::Array(blocks), Value::Array(kept)) =
        (result["content"].take(), &mut answer["content"])
    {
        kept.extend(blocks.into_iter().filter(is_binary));
    }
    answer
}
