//! A server that deals in the protocol's own JSON, and leaves the eras to this crate.

use std::sync::Arc;

use futures::{FutureExt, future::BoxFuture};
use rmcp::{
    ErrorData, RoleServer, Service,
    model::{ClientNotification, ClientRequest, ErrorCode, ServerConfig, ServerResult},
    service::{NotificationContext, RequestContext},
};
use serde_json::Value;
use tooljig_argparse::Problem;

use crate::{Downstream, handler::RequestHandler};

/// A result of the protocol, or a JSON-RPC error.
pub type Answer = Result<Value, ErrorData>;

/// What answers behind a [`Front`]. It sees parameters and gives results as JSON, so fields that no
/// type is known for are kept. Dropping one of its futures means that the client has cancelled.
pub trait Backend: Send + Sync + 'static {
    /// Its `capabilities`, `serverInfo` and `instructions`.
    fn describe<'a>(&'a self, client: &'a Downstream) -> BoxFuture<'a, Answer>;

    /// Answers any request but those for the opening and for subscriptions.
    fn answer<'a>(
        &'a self,
        method: &'a str,
        params: Value,
        client: &'a Downstream,
    ) -> BoxFuture<'a, Answer>;

    /// [Acknowledges](Downstream::acknowledge), and from then on [tells](Downstream::notify) of
    /// changes to its lists and to the resources at `uris`.
    fn watch<'a>(
        &'a self,
        _uris: &'a [String],
        _client: &'a Downstream,
    ) -> BoxFuture<'a, Result<(), ErrorData>> {
        std::future::ready(Ok(())).boxed()
    }

    /// Receives a notification, such as `notifications/roots/list_changed`.
    fn on_notification<'a>(
        &'a self,
        _method: &'a str,
        _params: Value,
        _client: &'a Downstream,
    ) -> BoxFuture<'a, ()> {
        std::future::ready(()).boxed()
    }
}

/// A [`Backend`] as an rmcp service for both eras. It holds one session, or any number of requests
/// that belong to none.
pub struct Front {
    backend: Arc<dyn Backend>,
    handler: RequestHandler,
}

impl Front {
    /// A front for `backend`, which other fronts may share.
    pub fn new(backend: Arc<dyn Backend>) -> Self {
        Self { backend, handler: RequestHandler::default() }
    }

    /// Serves on the process's stdin and stdout until stdin ends.
    pub async fn serve_stdio(self) -> Result<(), Problem> {
        crate::stdio::serve(self.for_one_client()).await
    }

    /// All of its requests are one session's, whether or not that begins with `initialize`.
    pub(crate) fn for_one_client(self) -> Self {
        self.handler.begin_session();
        self
    }
}

/// A clone has the same backend, and a client of its own.
impl Clone for Front {
    fn clone(&self) -> Self {
        Self::new(self.backend.clone())
    }
}

impl Service<RoleServer> for Front {
    async fn handle_request(
        &self,
        request: ClientRequest,
        context: RequestContext<RoleServer>,
    ) -> Result<ServerResult, ErrorData> {
        self.handler.answer(self.backend.clone(), request, context).await
    }

    async fn handle_notification(
        &self,
        notification: ClientNotification,
        context: NotificationContext<RoleServer>,
    ) -> Result<(), ErrorData> {
        self.handler.on_notification(self.backend.as_ref(), notification, context).await;
        Ok(())
    }

    /// rmcp asks before there is a client, and sends none of it.
    fn get_info(&self) -> ServerConfig {
        ServerConfig::default()
    }
}

impl std::fmt::Debug for Front {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Front").finish_non_exhaustive()
    }
}

pub(crate) fn no_such_method(method: &str) -> ErrorData {
    ErrorData::new(ErrorCode::METHOD_NOT_FOUND, format!("this server has no {method}"), None)
}

/// What a client learns of a panic.
pub(crate) fn internal_error() -> ErrorData {
    ErrorData::internal_error("the server failed with an internal error", None)
}
