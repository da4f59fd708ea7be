//! A caller's service, whatever its type, and what is seen to for each of its answers.

use std::{
    borrow::Cow,
    panic::AssertUnwindSafe,
    sync::{Arc, Mutex},
};

use futures::FutureExt;
use rmcp::{
    ErrorData, RoleServer, Service,
    model::{ClientNotification, ClientRequest, ProtocolVersion, ServerConfig, ServerResult},
    service::{NotificationContext, RequestContext},
};
use serde_json::json;

use super::{lock, param_headers::ParamHeaders, tasks::Tasks};

pub(super) type AnyService = dyn rmcp::service::DynService<RoleServer>;

/// The copies of one caller's service.
pub(super) struct Services {
    /// For the requests that belong to no session.
    pub(super) shared: Arc<AnyService>,
    pub(super) for_session: Box<dyn Fn() -> Arc<AnyService> + Send + Sync>,
}

impl Services {
    pub(super) fn of(service: impl Service<RoleServer> + Clone) -> Self {
        let shared = Arc::new(service.clone());
        Self { shared, for_session: Box::new(move || Arc::new(service.clone())) }
    }
}

/// What a caller has been told, in any of its sessions.
#[derive(Default)]
pub(super) struct CallerState {
    pub(super) tasks: Tasks,
    pub(super) param_headers: ParamHeaders,
}

#[derive(Clone)]
pub(super) struct ObservedService {
    pub(super) service: Arc<AnyService>,
    pub(super) caller_state: Arc<Mutex<CallerState>>,
}

impl Service<RoleServer> for ObservedService {
    async fn handle_request(
        &self,
        request: ClientRequest,
        context: RequestContext<RoleServer>,
    ) -> Result<ServerResult, ErrorData> {
        let (method, peer) = (request.method().to_owned(), context.peer.clone());
        // After a panic rmcp would never answer.
        let handled = async { self.service.as_ref().handle_request(request, context).await };
        let mut result = AssertUnwindSafe(handled).catch_unwind().await.map_err(|_| {
            ErrorData::internal_error("the server failed with an internal error", None)
        })??;
        // rmcp's handlers note the version that was asked for, not the one that was agreed.
        if let (ServerResult::InitializeResult(agreed), Some(asked)) = (&result, peer.peer_info()) {
            let version = agreed.protocol_version.clone();
            peer.set_peer_info(Arc::unwrap_or_clone(asked).with_protocol_version(version));
        }
        let mut caller_state = lock(&self.caller_state);
        match method.as_str() {
            "tools/list" => caller_state.param_headers.learn(&json!(result)),
            _ => caller_state.tasks.follow(&method, &mut result),
        }
        Ok(result)
    }

    async fn handle_notification(
        &self,
        notification: ClientNotification,
        context: NotificationContext<RoleServer>,
    ) -> Result<(), ErrorData> {
        self.service.as_ref().handle_notification(notification, context).await
    }

    fn get_info(&self) -> ServerConfig {
        self.service.as_ref().get_info()
    }

    fn supported_protocol_versions(&self) -> Cow<'static, [ProtocolVersion]> {
        self.service.as_ref().supported_protocol_versions()
    }
}
