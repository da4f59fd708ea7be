//! What is served, and on which streams.

use std::sync::Arc;

use tokio::io::{AsyncRead, AsyncWrite};
use tooljig_argparse::{App, Code, Command, Context, Problem};

use crate::{Resources, lines::Lines, tool::Tool};

/// An MCP server over the commands of one or more apps.
pub struct Server {
    pub(crate) name: String,
    pub(crate) version: String,
    pub(crate) instructions: Option<String>,
    pub(crate) tools: Vec<Arc<Tool>>,
    pub(crate) resources: Option<Arc<dyn Resources>>,
    pub(crate) context: Context,
}

impl Server {
    /// A server with the name, version and [servable](Command::is_servable) commands of `app`.
    /// Handlers get a [detached](Context::detached) `context`, so they cannot disturb the protocol.
    pub fn new(app: &App, context: &Context) -> Result<Self, Problem> {
        let server = Self {
            name: app.name().to_owned(),
            version: app.version().unwrap_or("0").to_owned(),
            instructions: None,
            tools: Vec::new(),
            resources: None,
            context: context.detached().with(crate::tool::Served),
        };
        server.with_app(app)
    }

    /// Also serves the commands of another app. Two tools may not share a name.
    pub fn with_app(mut self, app: &App) -> Result<Self, Problem> {
        let shared = Arc::new(app.clone());
        for command in app.commands().iter().filter(|command| command.is_servable()) {
            let tool = Tool::new(shared.clone(), command.clone());
            if let Some(other) = self.tools.iter().find(|other| other.name == tool.name) {
                return Err(Problem::new(
                    Code::Conflict,
                    format!("two commands would be the tool `{}`", tool.name),
                )
                .because(format!("one is in `{}` and one in `{}`", other.app.name(), app.name()))
                .with_hint("rename one of them"));
            }
            self.tools.push(Arc::new(tool));
        }
        Ok(self)
    }

    /// Serves only those of the commands so far that `keep` accepts.
    #[must_use]
    pub fn retain(mut self, keep: impl Fn(&Command) -> bool) -> Self {
        self.tools.retain(|tool| keep(&tool.command));
        self
    }

    /// Tells models how the tools go together. Hosts cut this at about 2,000 characters.
    #[must_use]
    pub fn with_instructions(self, instructions: impl Into<String>) -> Self {
        Self { instructions: Some(instructions.into()), ..self }
    }

    /// Also serves resources.
    #[must_use]
    pub fn with_resources(self, resources: impl Resources) -> Self {
        Self { resources: Some(Arc::new(resources)), ..self }
    }

    /// Serves on the process's stdin and stdout until stdin ends.
    pub async fn serve_stdio(self) -> Result<(), Problem> {
        let (input, output) = rmcp::transport::stdio_pipes();
        self.serve(input, output).await
    }

    /// Serves on a pair of streams, one message a line, until the input ends.
    pub async fn serve(
        self,
        input: impl AsyncRead + Send + Unpin + 'static,
        output: impl AsyncWrite + Send + Unpin + 'static,
    ) -> Result<(), Problem> {
        // Without rmcp's opening exchange, requests of either era are answered in any order.
        let running = rmcp::service::serve_directly(self, Lines::new(input, output), None);
        let ended = running.waiting().await;
        ended
            .map(drop)
            .map_err(|error| Problem::new(Code::Internal, "the server stopped").because(error))
    }
}

impl std::fmt::Debug for Server {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Server").field("name", &self.name).finish_non_exhaustive()
    }
}
