//! What carries a connection's requests.

use std::time::Duration;

use futures::future::BoxFuture;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Error, Host};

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
    fn perform<'a>(
        &'a self,
        request: &'a Request,
        timeout: Duration,
        host: &'a dyn Host,
    ) -> BoxFuture<'a, Result<Value, Error>>;

    /// How often the server has said that its tools have changed.
    fn changes_of_tools(&self) -> u64 {
        0
    }

    /// Ends whatever this link alone keeps open.
    fn close(&self) -> BoxFuture<'_, ()>;
}
