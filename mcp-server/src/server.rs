//! What is served, and on which streams.

use std::sync::Arc;

use serde_json::Value;
use tokio::io::{AsyncRead, AsyncWrite};
use tooljig_argparse::{App, Code, Command, Context, Object, Problem};

use crate::{Dispatcher, Front, Resources, Tool, Toolbox, server_backend::ServerBackend};

/// An MCP server over the commands of one or more apps. Clones are cheap.
#[derive(Clone)]
pub struct Server {
    backend: Arc<ServerBackend>,
}

impl Server {
    /// A server with the name, version and [servable](Command::is_servable) commands of `app`.
    /// Handlers get a [detached](Context::detached) `context`, so they cannot disturb the protocol.
    ///
    /// It fails with [`Code::Conflict`] if two tools would have one name, as does each method that
    /// adds or renames tools.
    pub fn new(app: &App, context: &Context) -> Result<Self, Problem> {
        let backend = ServerBackend {
            name: app.name().to_owned(),
            version: app.version().unwrap_or("0").to_owned(),
            instructions: None,
            tools: Vec::new(),
            toolbox: None,
            dispatcher: None,
            resources: None,
            context: context.detached().with(crate::tool::Served),
        };
        Self { backend: Arc::new(backend) }.with_app(app)
    }

    /// Also serves the commands of another app.
    pub fn with_app(self, app: &App) -> Result<Self, Problem> {
        let shared = Arc::new(app.clone());
        let commands = app.commands().iter().filter(|command| command.is_servable());
        self.with_tools(commands.map(|command| Tool::of(shared.clone(), command.clone())))
    }

    /// Also serves these tools.
    pub fn with_tools(mut self, tools: impl IntoIterator<Item = Tool>) -> Result<Self, Problem> {
        let served = &mut self.backend_mut().tools;
        for tool in tools {
            if let Some(other) = served.iter().find(|other| other.name() == tool.name()) {
                let [one, another] = [other, &tool].map(|tool| tool.app.name());
                let what = format!("two commands would be the tool `{}`", tool.name());
                return Err(Problem::new(Code::Conflict, what)
                    .because(format!("one is in `{one}` and one in `{another}`"))
                    .with_hint("rename one of them"));
            }
            served.push(tool);
        }
        Ok(self)
    }

    /// Also lists whatever tools `toolbox` has at the time, and tells clients when they change.
    #[must_use]
    #[doc(hidden)]
    pub fn with_toolbox(mut self, toolbox: Arc<dyn Toolbox>) -> Self {
        self.backend_mut().toolbox = Some(toolbox);
        self
    }

    /// Hands every call of a tool to `dispatcher`.
    #[must_use]
    #[doc(hidden)]
    pub fn with_dispatcher(mut self, dispatcher: Arc<dyn Dispatcher>) -> Self {
        self.backend_mut().dispatcher = Some(dispatcher);
        self
    }

    /// Serves only those of the commands so far that `keep` accepts.
    #[must_use]
    pub fn retain(mut self, mut keep: impl FnMut(&Command) -> bool) -> Self {
        self.backend_mut().tools.retain(|tool| keep(&tool.command));
        self
    }

    /// Gives each tool so far the name that `rename` makes of its present one.
    pub fn rename(mut self, mut rename: impl FnMut(&str) -> String) -> Result<Self, Problem> {
        let tools = std::mem::take(&mut self.backend_mut().tools);
        self.with_tools(tools.into_iter().map(|tool| {
            let name = rename(tool.name());
            tool.named(&name)
        }))
    }

    /// Tells models how the tools go together, after anything that they are told so far. Hosts cut
    /// the whole at about 2,000 characters.
    #[must_use]
    pub fn with_instructions(mut self, instructions: impl Into<String>) -> Self {
        let all = &mut self.backend_mut().instructions;
        *all = Some(all.take().map_or(String::new(), |all| all + "\n\n") + &instructions.into());
        self
    }

    /// Also serves resources, in place of any earlier ones.
    #[must_use]
    pub fn with_resources(mut self, resources: impl Resources) -> Self {
        self.backend_mut().resources = Some(Arc::new(resources));
        self
    }

    /// What it tells models, for a caller in this process.
    pub fn instructions(&self) -> Option<&str> {
        self.backend.instructions.as_deref()
    }

    /// Its entries of `tools/list`, for a caller in this process.
    pub async fn definitions(&self) -> Vec<Value> {
        self.backend.definitions().await
    }

    /// The protocol's result of a tool, if it has that one, for a caller in this process. A failure
    /// is a result with `isError`. The handler has no [`Downstream`](crate::Downstream).
    pub async fn call(&self, tool: &str, arguments: Object) -> Option<Value> {
        self.backend.run(tool, arguments, self.backend.context.clone()).await
    }

    /// Serves on the process's stdin and stdout until stdin ends. It fails if they cannot be used.
    pub async fn serve_stdio(self) -> Result<(), Problem> {
        Front::from(self).serve_stdio().await
    }

    /// Serves on a pair of streams, one message a line, until the input ends and the calls that are
    /// under way have been answered.
    pub async fn serve(
        self,
        input: impl AsyncRead + Send + Unpin + 'static,
        output: impl AsyncWrite + Send + Unpin + 'static,
    ) -> Result<(), Problem> {
        let front = Front::from(self).for_one_client();
        crate::lines::serve(front, input, output, std::future::pending()).await
    }

    fn backend_mut(&mut self) -> &mut ServerBackend {
        Arc::make_mut(&mut self.backend)
    }
}

#[doc(hidden)]
impl From<Server> for Front {
    fn from(server: Server) -> Self {
        Self::new(server.backend)
    }
}

impl std::fmt::Debug for Server {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Server").field("name", &self.backend.name).finish_non_exhaustive()
    }
}
