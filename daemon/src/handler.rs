//! What the daemon leaves to the program that runs it. It knows neither the config nor the history.

use std::{collections::BTreeMap, path::PathBuf, sync::Arc, time::Duration};

use futures::future::BoxFuture;
use serde_json::Value;
use tooljig_mcp_client::{Endpoint, Error, Host, Link, Request};
use tooljig_schema_core::Problem;

pub trait Handler: Send + Sync {
    /// Carries out a script's request. One of tooljig's own has been checked and resolved by its
    /// sender, and does not come here.
    fn request(&self, request: NamedRequest) -> BoxFuture<'_, Result<Value, Failure>>;

    /// Takes an entry for the history.
    fn record(&self, entry: Value);

    /// Writes the entries that it has taken.
    fn flush(&self) -> BoxFuture<'_, ()>;
}

/// A request that only names its server.
pub struct NamedRequest {
    pub server: String,
    /// The folder and the variables that the server's entry is found and resolved by.
    pub cwd: PathBuf,
    pub env: BTreeMap<String, String>,
    pub timeout: Option<Duration>,
    pub request: Request,
    /// The script, which receives notifications and answers questions.
    pub host: Arc<dyn Host>,
    /// Gives the way to a server in the daemon's pool.
    pub link: Box<dyn FnOnce(WarmServer) -> Arc<dyn Link> + Send>,
}

/// A server for the daemon to keep.
#[derive(Clone)]
pub struct WarmServer {
    pub name: String,
    pub endpoint: Endpoint,
    /// The id of the named session that it is.
    pub session: Option<String>,
    /// How long it stays after its last request.
    pub idle: Duration,
}

pub struct Failure {
    pub problem: Problem,
    /// The server's own error, if it is one.
    pub cause: Option<Box<Error>>,
}

impl Failure {
    pub fn of_server(server: &str, error: Error) -> Self {
        Self { problem: error.clone().into_problem(server), cause: Some(Box::new(error)) }
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self { problem, cause: None }
    }
}
