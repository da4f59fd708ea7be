//! Every call that a served client makes, on its way into the pipeline.

use std::sync::Arc;

use futures::{FutureExt, future::BoxFuture};
use serde_json::Value;
use tooljig_argparse::{Code, Command, Context, Object, Problem};
use tooljig_config::servers::SELF;
use tooljig_mcp_server::{Dispatcher, Server, Tool};
use tooljig_runtime::{
    PreparedTool,
    catalog::ServerCatalog,
    pipeline::{self, Call, Options, OwnTool, Save},
};

use crate::{
    flat::{self, Flat},
    meta_tools,
    view::CallerView,
};

const SAVED_RESULTS: &str = "A long result comes as {slug, bytes, preview}: get parts of it with \
    store_read {ref: slug, field: \"text\"} and offset, limit or grep.";

/// Tells from a tool's name which server it belongs to.
pub struct Router {
    pub(crate) view: Arc<CallerView>,
    /// How other servers' tools are offered, if any are, and the gateway's marker.
    pub(crate) form: Option<(Form, String)>,
}

pub(crate) enum Form {
    /// Behind three tools that search, describe and call.
    Searchable,
    Flat(Arc<Flat>),
}

/// A tool of the server's own, for one call.
struct ServedTool(Tool, Context);

impl Router {
    /// Has `server` offer what the caller may use, and hand every call to this.
    pub fn install(self: &Arc<Self>, mut server: Server) -> Result<Server, Problem> {
        if let Some((form, marker)) = &self.form {
            let guide;
            (guide, server) = match form {
                Form::Flat(flat) => (flat::guide(), server.with_toolbox(flat.clone())),
                Form::Searchable => (
                    meta_tools::guide(&self.view),
                    server.with_tools(meta_tools::tools(&self.view))?,
                ),
            };
            let saving = matches!(self.view.save, Save::IfLargerThan(_)).then_some(SAVED_RESULTS);
            let lines = [Some(guide.as_str()), saving, Some(marker)].into_iter().flatten();
            server = server.with_instructions(Vec::from_iter(lines).join("\n"));
        }
        let is_allowed = |command: &Command| self.view.grant().allows(command.effects().read_only);
        Ok(server.retain(is_allowed).with_dispatcher(self.clone()))
    }

    /// The real name of a server, and the tool of it, that `call_tool` would take these names for.
    pub async fn look_up(&self, server: &str, tool: &str) -> Result<(&str, PreparedTool), Problem> {
        let upstream = self.view.catalog.server(server, self.view.grant())?;
        Ok((&upstream.name, ServerCatalog::tool(upstream, tool, self.view.grant()).await?))
    }

    /// Records a call of the tool that is listed as `name`, which goes no further than `problem`.
    pub async fn refuse(
        &self,
        name: &str,
        mut arguments: Object,
        problem: Problem,
        context: &Context,
    ) {
        let meant = match &self.form {
            Some((Form::Searchable, _)) if name == meta_tools::CALL => {
                meta_tools::unwrap(&mut arguments)
            }
            Some((Form::Searchable, _)) if meta_tools::NAMES.contains(&name) => return,
            Some((Form::Flat(flat), _)) => flat.identify(name).await,
            _ => None,
        };
        match meant {
            Some((server, tool)) => {
                drop(self.view.call((&server, &tool), arguments, Some(problem), context).await)
            }
            None => drop(
                self.call_own(
                    name,
                    pipeline::Server::Unavailable { name: SELF, problem },
                    arguments,
                )
                .await,
            ),
        }
    }

    async fn route(
        &self,
        name: &str,
        tool: Option<&Tool>,
        arguments: Object,
        context: Context,
    ) -> Result<Option<Value>, Problem> {
        let refused = match (tool, &self.form) {
            (Some(tool), Some((Form::Searchable, _))) if meta_tools::NAMES.contains(&name) => {
                match tool.accept(arguments.clone(), &context) {
                    Ok(accepted) => return tool.run_accepted(accepted, context).await.map(Some),
                    Err(problem) => Err(problem),
                }
            }
            (Some(tool), _) => {
                let own = pipeline::Server::Own(Arc::new(ServedTool(tool.clone(), context)));
                return self.call_own(name, own, arguments).await.map(Some);
            }
            (None, Some((Form::Flat(flat), _))) => match flat.resolve(name).await {
                Ok(Some(flat::ResolvedName::Tool { server, tool })) => {
                    return self
                        .view
                        .call((&server, &tool), arguments, None, &context)
                        .await
                        .map(Some);
                }
                Ok(Some(flat::ResolvedName::Answer(result))) => return Ok(Some(result)),
                unresolved => unresolved.map(|_| None),
            },
            (None, _) => Ok(None),
        };
        let not_found = || Problem::new(Code::NotFound, "there is no such tool");
        self.refuse(name, arguments, refused.clone().err().unwrap_or_else(not_found), &context)
            .await;
        refused
    }

    async fn call_own(
        &self,
        name: &str,
        server: pipeline::Server<'_>,
        arguments: Object,
    ) -> Result<Value, Problem> {
        let options = Options { validates: true, ..Options::default() };
        let call = Call::new(&self.view.caller, server, name, arguments.into(), options);
        Ok(pipeline::call(&self.view.runtime, call).await?.into_json())
    }
}

impl Dispatcher for Router {
    fn call<'a>(
        &'a self,
        name: &'a str,
        tool: Option<&'a Tool>,
        arguments: Object,
        context: Context,
    ) -> BoxFuture<'a, Result<Option<Value>, Problem>> {
        self.route(name, tool, arguments, context).boxed()
    }
}

impl OwnTool for ServedTool {
    fn command(&self) -> &Command {
        self.0.command()
    }

    fn accept(&self, arguments: Object) -> Result<Value, Problem> {
        self.0.accept(arguments, &self.1)
    }

    fn run(&self, arguments: Value) -> BoxFuture<'_, Result<Value, Problem>> {
        self.0.run_accepted(arguments, self.1.clone()).boxed()
    }
}
