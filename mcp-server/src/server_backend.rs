//! The tools and resources of a [`Server`](crate::Server), as the backend that answers for them.

use std::sync::Arc;

use futures::{FutureExt, StreamExt, future::BoxFuture};
use rmcp::ErrorData;
use serde_json::{Value, json};
use tooljig_argparse::{Cancellation, Code, Context, Object, Problem};
use tooljig_schema_core::names;

use crate::{
    Answer, Backend, Dispatcher, Downstream, Resource, Resources, Tool, Toolbox,
    backend::{internal_error, no_such_method},
    expired_state,
    handler::text_in,
    tool,
};

const JSON: &str = "application/json";

#[derive(Clone)]
pub(crate) struct ServerBackend {
    pub(crate) name: String,
    pub(crate) version: String,
    pub(crate) instructions: Option<String>,
    pub(crate) tools: Vec<Tool>,
    pub(crate) toolbox: Option<Arc<dyn Toolbox>>,
    pub(crate) dispatcher: Option<Arc<dyn Dispatcher>>,
    pub(crate) resources: Option<Arc<dyn Resources>>,
    pub(crate) context: Context,
}

impl ServerBackend {
    pub(crate) async fn definitions(&self) -> Vec<Value> {
        let mut all = Vec::from_iter(self.tools.iter().map(|tool| tool.definition(&self.context)));
        if let Some(toolbox) = &self.toolbox {
            let is_free =
                |it: &Value| it["name"].as_str().and_then(|it| self.own_tool(it)).is_none();
            all.extend(toolbox.definitions(&self.context).await.into_iter().filter(is_free));
        }
        all
    }

    async fn call_tool(&self, mut params: Value, client: &Downstream) -> Answer {
        // The call has been made, and starting it over would do its work twice.
        if !params["requestState"].is_null() {
            return Err(expired_state());
        }
        let arguments = params.get_mut("arguments").and_then(Value::as_object_mut);
        let arguments = arguments.map(std::mem::take).unwrap_or_default();
        let name = text_in(&params, "name")?;
        match self.run(name, arguments, self.context.clone().with(client.clone())).await {
            Some(result) => Ok(result),
            None => Err(self.no_such_tool(name).await),
        }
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
        let outcome = match (&self.dispatcher, self.own_tool(name)) {
            (Some(dispatcher), tool) => dispatcher.call(name, tool, arguments, context).await,
            (None, Some(tool)) => tool.run(arguments, context).await.map(Some),
            (None, None) => Ok(None),
        };
        outcome.unwrap_or_else(|problem| Some(tool::failure(&problem)))
    }

    fn own_tool(&self, name: &str) -> Option<&Tool> {
        self.tools.iter().find(|tool| tool.name() == name)
    }

    async fn no_such_tool(&self, name: &str) -> ErrorData {
        let (more, otherwise) = match &self.toolbox {
            Some(toolbox) => (toolbox.known_names().await, "list the tools again"),
            None => (Vec::new(), "this server has none"),
        };
        let known = self.tools.iter().map(Tool::name).chain(more.iter().map(String::as_str));
        // A toolbox may have more than it knows of, so its names are not given as all there are.
        let is_telling = self.toolbox.is_none() || !names::suggest(name, known.clone()).is_empty();
        let advice = names::advice(name, known, str::to_owned).filter(|_| is_telling);
        let advice = advice.as_deref().unwrap_or(otherwise);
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
                    let page = resources.list(params["cursor"].as_str(), context)?;
                    let mut result = json!({"resources": listed(page.resources, "uri")});
                    page.next.into_iter().for_each(|next| result["nextCursor"] = next.into());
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

impl Backend for ServerBackend {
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
