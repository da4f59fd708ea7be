//! A server's tools beside those that were written with rmcp.

use std::sync::Arc;

use futures::FutureExt;
use rmcp::{
    ErrorData, Service,
    handler::server::{
        router::tool::{ToolRoute, ToolRouter},
        tool::ToolCallContext,
    },
    model::{self, CallToolRequest, CallToolRequestParams, CallToolResponse},
};
use serde_json::json;

use crate::{Server, backend::internal_error};

impl Server {
    /// Its commands as routes, to add to those of an rmcp handler:
    /// `Self::tool_router() + server.into_router()`.
    pub fn into_router<S: Send + Sync + 'static>(self) -> ToolRouter<S> {
        let server = Arc::new(self);
        let definitions =
            server.offer.tools.iter().map(|tool| tool.definition(&server.offer.context));
        let typed = definitions.filter_map(|tool| serde_json::from_value::<model::Tool>(tool).ok());
        typed.fold(ToolRouter::new(), |router, tool| {
            let server = server.clone();
            router.with_route(ToolRoute::new_dyn(tool, move |call: ToolCallContext<'_, S>| {
                server.clone().route(call).boxed()
            }))
        })
    }

    async fn route<S>(
        self: Arc<Self>,
        call: ToolCallContext<'_, S>,
    ) -> Result<CallToolResponse, ErrorData> {
        let mut params = CallToolRequestParams::new(call.name);
        (params.arguments, params.input_responses, params.request_state) =
            (call.arguments, call.input_responses, call.request_state);
        let request = CallToolRequest::new(params).into();
        let result = json!(self.handle_request(request, call.request_context).await?);
        let typed = match result["resultType"] == "input_required" {
            true => serde_json::from_value(result).map(CallToolResponse::InputRequired),
            false => serde_json::from_value(result).map(CallToolResponse::Complete),
        };
        typed.map_err(|_| internal_error())
    }
}
