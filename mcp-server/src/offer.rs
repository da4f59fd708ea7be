//! The tools and resources of a [`Server`](crate::Server), as the backend that answers for them.

use std::sync::Arc;

use futures::{FutureExt, StreamExt, future::BoxFuture};
use rmcp::ErrorData;
use serde_json::{Value, json};
use tooljig_argparse::{Cancellation, Code, Context, Object, Problem};
use tooljig_schema_core::names;

use crate::{
    Answer, Backend, Downstream, Resource, Resources, Tool, Toolbox,
    backend::{internal_error, no_such_method},
    conversation::text_in,
    expired_state, tool,
};

const JSON: &str = "application/json";

#[derive(Clone)]
pub(crate) struct Offer {
    pub(crate) name: String,
    pub(crate) version: String,
    pub(crate) instructions: Option<String>,
    pub(crate) tools: Vec<Tool>,
    pub(crate) toolbox: Option<Arc<dyn Toolbox>>,
    pub(crate) resources: Option<Arc<dyn Resources>>,
    pub(crate) context: Context,
}

impl Offer {
    pub(crate) async fn definitions(&self) -> Vec<Value> {
        let mut more = match &self.toolbox {
            Some(toolbox) => toolbox.list(&self.context).await,
            None => Vec::new(),
        };
        more.retain(|tool| self.own_tool(tool.name()).is_none());
        self.tools.iter().chain(&more).map(|tool| tool.definition(&self.context)).collect()
    }

    async fn call_tool(&self, mut params: Value, client: &Downstream) -> Answer {
        // The call has been made, and starting it over would do its work twice.
        if !params["requestState"].is_null() {
            return Err(expired_state());
        }
        let arguments = params.get_mut("arguments").and_then(Value::as_object_mut);
        let arguments = arguments.map(std::mem::take).unwrap_or_default();
        let name = text_in(&params, "name")?;
        let result = self.run(name, arguments, self.context.clone().with(client.clone())).await;
        result.ok_or_else(|| self.no_such_tool(name))
    }

    /// The protocol's result, if there is such a tool.
    pub(crate) async fn run(
        &self,
        name: &str,
        arguments: Object,
        context: Context,
    ) -> Option<Value> {
        let cancellation = Cancellation::default();
        let context = context.with(cancellation.clone());
        let _guard = cancellation.on_drop();
        let outcome = match (self.own_tool(name), &self.toolbox) {
            (Some(tool), _) => tool.run(arguments, context).await.map(Some),
            (None, Some(toolbox)) => toolbox.call(name, arguments, &context).await,
            (None, None) => Ok(None),
        };
        outcome.unwrap_or_else(|problem| Some(tool::failure(&problem)))
    }

    fn own_tool(&self, name: &str) -> Option<&Tool> {
        self.tools.iter().find(|tool| tool.name() == name)
    }

    fn no_such_tool(&self, name: &str) -> ErrorData {
        let advice = match self.toolbox {
            Some(_) => Some("list the tools again".to_owned()),
            None => names::advice(name, self.tools.iter().map(Tool::name), str::to_owned),
        };
        let advice = advice.as_deref().unwrap_or("this server has none");
        ErrorData::invalid_params(format!("there is no tool {name:?}; {advice}"), None)
    }

    async fn with_resources(
        &self,
        work: impl FnOnce(&dyn Resources, &Context) -> Result<Value, Problem> + Send + 'static,
    ) -> Answer {
        let resources = self.resources.clone().ok_or_else(|| no_such_method("resources"))?;
        let context = self.context.clone();
        let worked = tokio::task::spawn_blocking(move || work(resources.as_ref(), &context)).await;
        worked.map_err(|_| internal_error())?.map_err(|problem| match problem.code {
            Code::NotFound => ErrorData::resource_not_found(problem.to_string(), None),
            Code::InvalidInput => ErrorData::invalid_params(problem.to_string(), None),
            _ => ErrorData::internal_error(problem.to_string(), None),
        })
    }

    async fn dispatch(&self, method: &str, params: Value, client: &Downstream) -> Answer {
        match method {
            "ping" => Ok(json!({})),
            "tools/list" => Ok(json!({"tools": self.definitions().await})),
            "tools/call" => self.call_tool(params, client).await,
            "resources/list" => {
                let list = move |resources: &dyn Resources, context: &Context| {
                    let (page, next) = resources.list(params["cursor"].as_str(), context)?;
                    let mut result = json!({"resources": listed(page, "uri")});
                    next.into_iter().for_each(|next| result["nextCursor"] = next.into());
                    Ok(result)
                };
                self.with_resources(list).await
            }
            "resources/templates/list" => {
                let list = |resources: &dyn Resources, _: &Context| {
                    Ok(json!({"resourceTemplates": listed(resources.templates(), "uriTemplate")}))
                };
                self.with_resources(list).await
            }
            "resources/read" => {
                let uri = text_in(&params, "uri")?.to_owned();
                let read = move |resources: &dyn Resources, context: &Context| {
                    let text = resources.read(&uri, context)?.to_string();
                    Ok(json!({"contents": [{"uri": uri, "mimeType": JSON, "text": text}]}))
                };
                self.with_resources(read).await
            }
            _ => Err(no_such_method(method)),
        }
    }
}

impl Backend for Offer {
    fn describe<'a>(&'a self, _: &'a Downstream) -> BoxFuture<'a, Answer> {
        let identity = json!({"name": self.name, "version": self.version});
        let mut about = json!({"capabilities": {"tools": {}}, "serverInfo": identity});
        if self.toolbox.is_some() {
            about["capabilities"]["tools"]["listChanged"] = true.into();
        }
        if self.resources.is_some() {
            about["capabilities"]["resources"] = json!({});
        }
        if let Some(instructions) = &self.instructions {
            about["instructions"] = instructions.as_str().into();
        }
        std::future::ready(Ok(about)).boxed()
    }

    fn answer<'a>(
        &'a self,
        method: &'a str,
        params: Value,
        client: &'a Downstream,
    ) -> BoxFuture<'a, Answer> {
        self.dispatch(method, params, client).boxed()
    }

    fn watch<'a>(
        &'a self,
        uris: &'a [String],
        client: &'a Downstream,
    ) -> BoxFuture<'a, Result<(), ErrorData>> {
        let watch = async {
            if let Some(toolbox) = self.toolbox.as_ref().filter(|_| uris.is_empty()) {
                let mut changes = toolbox.changes();
                client.acknowledge();
                while changes.next().await.is_some() {
                    client.notify("notifications/tools/list_changed", json!({}));
                }
            }
            Ok(())
        };
        watch.boxed()
    }
}

/// Resources as the entries of a list, with the URI under `key`.
fn listed(resources: Vec<Resource>, key: &str) -> Value {
    let entry = |Resource { uri, name, description }| json!({key: uri, "name": name, "description": description, "mimeType": JSON});
    resources.into_iter().map(entry).collect()
}
