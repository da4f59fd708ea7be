//! The protocol's methods. rmcp shapes each answer for the era of its request.

use std::sync::Arc;

use rmcp::{
    ErrorData, RoleServer, ServerHandler,
    model::{
        CallToolRequestParams, CallToolResponse, Implementation, InitializeRequestParams,
        InitializeResult, ListResourceTemplatesResult, ListResourcesResult, ListToolsResult,
        PaginatedRequestParams, ReadResourceRequestParams, ReadResourceResponse,
        ReadResourceResult, Resource, ResourceContents, ResourceTemplate, ServerCapabilities,
        ServerConfig,
    },
    service::RequestContext,
};
use tooljig_argparse::{Cancellation, Code, Context, Problem};
use tooljig_schema_core::names;

use crate::{Resources, Server};

const JSON: &str = "application/json";

type Request = RequestContext<RoleServer>;

impl Server {
    async fn on_resources<T: Send + 'static>(
        &self,
        work: impl FnOnce(&dyn Resources, &Context) -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, ErrorData> {
        let none = || {
            ErrorData::new(
                rmcp::model::ErrorCode::METHOD_NOT_FOUND,
                "this server has no resources",
                None,
            )
        };
        let (resources, context) = (self.resources.clone().ok_or_else(none)?, self.context.clone());
        match tokio::task::spawn_blocking(move || work(resources.as_ref(), &context)).await {
            Ok(Ok(value)) => Ok(value),
            Ok(Err(problem)) => Err(match problem.code {
                Code::NotFound => ErrorData::resource_not_found(problem.to_string(), None),
                Code::InvalidInput => ErrorData::invalid_params(problem.to_string(), None),
                _ => ErrorData::internal_error(problem.to_string(), None),
            }),
            Err(_) => {
                Err(ErrorData::internal_error("the server failed with an internal error", None))
            }
        }
    }
}

impl ServerHandler for Server {
    fn get_info(&self) -> ServerConfig {
        let mut capabilities = ServerCapabilities::builder().enable_tools().build();
        capabilities.resources = self.resources.as_ref().map(|_| Default::default());
        let mut info = ServerConfig::new(capabilities)
            .with_server_info(Implementation::new(&self.name, &self.version));
        info.instructions = self.instructions.clone();
        info
    }

    async fn initialize(
        &self,
        mut params: InitializeRequestParams,
        request: Request,
    ) -> Result<InitializeResult, ErrorData> {
        let result = self.negotiate_initialize(&params)?;
        // Later answers take the shape of the version that was agreed, not the one asked for.
        params.protocol_version = result.protocol_version.clone();
        request.peer.set_peer_info(params);
        Ok(result)
    }

    async fn list_tools(
        &self,
        _: Option<PaginatedRequestParams>,
        _: Request,
    ) -> Result<ListToolsResult, ErrorData> {
        Ok(ListToolsResult::with_all_items(
            self.tools.iter().map(|tool| tool.definition(&self.context)).collect(),
        ))
    }

    async fn call_tool(
        &self,
        params: CallToolRequestParams,
        request: Request,
    ) -> Result<CallToolResponse, ErrorData> {
        let Some(tool) = self.tools.iter().find(|tool| tool.name == params.name) else {
            let advice = names::advice(
                &params.name,
                self.tools.iter().map(|tool| tool.name.as_str()),
                str::to_owned,
            );
            let message = format!(
                "there is no tool {:?}; {}",
                params.name,
                advice.as_deref().unwrap_or("this server has none")
            );
            return Err(ErrorData::invalid_params(message, None));
        };
        let cancellation = CancelOnDrop(Cancellation::default());
        let context = self.context.clone().with(cancellation.0.clone());
        tokio::select! {
            result = Arc::clone(tool).call(params.arguments.unwrap_or_default(), context) => Ok(result.into()),
            () = request.ct.cancelled() => Err(ErrorData::internal_error("the call was cancelled", None)),
        }
    }

    async fn list_resources(
        &self,
        params: Option<PaginatedRequestParams>,
        _: Request,
    ) -> Result<ListResourcesResult, ErrorData> {
        let cursor = params.and_then(|params| params.cursor);
        let (page, next) = self
            .on_resources(move |resources, context| resources.list(cursor.as_deref(), context))
            .await?;
        let listed = page.into_iter().map(|r| {
            Resource::new(r.uri, r.name).with_description(r.description).with_mime_type(JSON)
        });
        Ok(ListResourcesResult {
            next_cursor: next,
            ..ListResourcesResult::with_all_items(listed.collect())
        })
    }

    async fn list_resource_templates(
        &self,
        _: Option<PaginatedRequestParams>,
        _: Request,
    ) -> Result<ListResourceTemplatesResult, ErrorData> {
        let templates =
            self.on_resources(|resources, _| Ok(resources.templates())).await?.into_iter();
        let listed = templates.map(|t| {
            ResourceTemplate::new(t.uri, t.name)
                .with_description(t.description)
                .with_mime_type(JSON)
        });
        Ok(ListResourceTemplatesResult::with_all_items(listed.collect()))
    }

    async fn read_resource(
        &self,
        params: ReadResourceRequestParams,
        _: Request,
    ) -> Result<ReadResourceResponse, ErrorData> {
        let uri = params.uri.clone();
        let content =
            self.on_resources(move |resources, context| resources.read(&uri, context)).await?;
        let contents = ResourceContents::text(content.to_string(), params.uri).with_mime_type(JSON);
        Ok(ReadResourceResult::new(vec![contents]).into())
    }
}

/// A blocking handler cannot be dropped like a future, so it is told instead.
struct CancelOnDrop(Cancellation);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}
