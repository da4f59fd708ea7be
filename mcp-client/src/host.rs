//! Who receives a server's messages, and answers them, while a request is under way.

use futures::{FutureExt, future::BoxFuture};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tooljig_schema_core::Schema;

use crate::{Error, Refusal};

/// The notification with which listening begins. No later change is missed.
pub const LISTENING: &str = "notifications/subscriptions/acknowledged";

const METHOD_NOT_FOUND: i32 = -32601;

/// Whoever requests are made for: see [`Connection::with_host`](crate::Connection::with_host).
/// Methods and parameters are the protocol's own.
pub trait Host: Send + Sync {
    /// Receives a notification, such as `notifications/progress` or `notifications/message`.
    fn notify(&self, _method: &str, _params: &Value) {}

    /// Answers a request of the server with its result. Unless the host states
    /// [capabilities](Self::capabilities), that is always `elicitation/create`, whose result is
    /// `{"action", "content"}`.
    ///
    /// A [`Refusal`] with a code is passed on to a server that waits for it. Any other error ends
    /// the request that led to the question, as [`Error::NeedsAnswer`] does by default.
    fn ask<'a>(&'a self, method: &'a str, params: Value) -> BoxFuture<'a, Result<Value, Error>> {
        let error = match method {
            "elicitation/create" => Error::unanswered(&params, ""),
            _ => Error::Refused(Refusal::new(METHOD_NOT_FOUND, method, None)),
        };
        std::future::ready(Err(error)).boxed()
    }

    /// The client's capabilities, in place of the usual ones: forms and tasks. With `sampling` or
    /// `roots`, those requests come to [`ask`](Self::ask) too. A server of before 2026 is told only
    /// the capabilities of the host that first uses it.
    fn capabilities(&self) -> Option<&Value> {
        None
    }

    /// An id that the requests of one client share. Such a client receives a log message once, and
    /// can be asked a question while several of its calls are under way, or while it only listens.
    #[doc(hidden)]
    fn client_id(&self) -> Option<&str> {
        None
    }
}

/// A host that ignores notifications and answers no question.
pub(crate) struct NoopHost;

impl Host for NoopHost {}

/// How severe a log message is. These are the levels of syslog, the mildest first.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "lowercase")]
#[schemars(description = "")]
#[expect(missing_docs, reason = "a doc comment would become part of the schema")]
pub enum LogLevel {
    Debug,
    Info,
    Notice,
    Warning,
    Error,
    Critical,
    Alert,
    Emergency,
}

impl Error {
    /// The error for an `elicitation/create` that got no answer, or one with these `faults`.
    #[doc(hidden)]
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
