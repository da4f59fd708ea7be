//! The two sides of a request: what carries it, and who hears from the server meanwhile.

use std::time::Duration;

use futures::{FutureExt, future::BoxFuture};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tooljig_schema_core::Schema;

use crate::Error;

/// Something to ask of a server.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "op", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Request {
    /// What it said of itself on connecting: `protocolVersion`, `capabilities`, `serverInfo` and
    /// `instructions`.
    Info,
    /// One request of the protocol.
    Send {
        /// Such as `tools/call`.
        method: String,
        /// Its parameters.
        #[serde(default)]
        params: Value,
    },
    /// Its notifications, and changes to these resources, until the request is dropped.
    Listen {
        /// The resources' URIs.
        #[serde(default)]
        uris: Vec<String>,
    },
}

impl Request {
    /// Whether it must not be sent twice.
    pub fn is_call(&self) -> bool {
        matches!(self, Self::Send { method, .. } if method == "tools/call")
    }
}

/// A way to one server.
pub trait Link: Send + Sync {
    /// Carries out a request, connecting if need be. `timeout` starts again with each sign of
    /// progress. Dropping the future cancels the request.
    fn carry<'a>(
        &'a self,
        request: &'a Request,
        timeout: Duration,
        host: &'a dyn Host,
    ) -> BoxFuture<'a, Result<Value, Error>>;

    /// Ends whatever this link alone keeps open.
    fn close(&self) -> BoxFuture<'_, ()>;
}

/// Whoever a request is made for.
pub trait Host: Send + Sync {
    /// Hears a notification, such as `notifications/progress` or `notifications/message`.
    fn notify(&self, _method: &str, _params: &Value) {}

    /// Answers `elicitation/create` with `{"action", "content"}`. An error ends the request that
    /// led to the question.
    fn elicit(&self, params: Value) -> BoxFuture<'_, Result<Value, Error>> {
        std::future::ready(Err(Error::unanswered(&params, ""))).boxed()
    }
}

/// A host that ignores notifications and answers no question.
#[derive(Debug, Clone, Copy)]
pub struct Unattended;

impl Host for Unattended {}

impl Error {
    /// The error for an `elicitation/create` that got no answer, or one with these `faults`.
    pub fn unanswered(params: &Value, faults: &str) -> Self {
        let fields = Schema::remote(params["requestedSchema"].clone()).shape().signature();
        let lines = [
            params["message"].as_str().unwrap_or_default(),
            params["url"].as_str().unwrap_or_default(),
            &format!("fields: {fields}"),
            faults,
        ];
        let lines = lines.into_iter().filter(|line| !line.is_empty() && *line != "fields: ");
        Self::NeedsAnswer(lines.collect::<Vec<_>>().join("\n"))
    }
}
