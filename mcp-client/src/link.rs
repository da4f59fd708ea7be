//! The two sides of a request: what carries it, and who hears from the server meanwhile.

use std::time::Duration;

use futures::{FutureExt, future::BoxFuture};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tooljig_schema_core::Schema;

use crate::{Error, Refusal};

/// The notification with which [`Request::Listen`] begins. No later change is missed.
pub const LISTENING: &str = "notifications/subscriptions/acknowledged";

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
    /// A notification, which only a server of before 2026 is sent.
    Notify {
        /// Such as `notifications/roots/list_changed`.
        method: String,
        /// Its parameters.
        #[serde(default)]
        params: Value,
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

    /// Answers any request of a server: `elicitation/create`, and those that its
    /// [capabilities](Self::capabilities) invite. A [`Refusal`] with a code is passed on to a
    /// server that waits for it, and any other error ends the request that led to the question.
    fn ask<'a>(&'a self, method: &'a str, params: Value) -> BoxFuture<'a, Result<Value, Error>> {
        if method == "elicitation/create" {
            return self.elicit(params);
        }
        std::future::ready(Err(Error::Refused(Refusal::new(-32601, method, None)))).boxed()
    }

    /// The client's capabilities, in place of the usual ones: forms and tasks. A server of before
    /// 2026 is told only those of the host that opens its session.
    fn capabilities(&self) -> Option<&Value> {
        None
    }

    /// An id that the requests of one client share. Such a client hears a log message once, and
    /// can be asked a question while several of its calls are under way, or while it only listens.
    fn party(&self) -> Option<&str> {
        None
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
