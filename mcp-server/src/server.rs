//! What is served, and on which streams.

use std::sync::Arc;

use rmcp::{
    ErrorData, RoleServer, Service,
    model::{ClientNotification, ClientRequest, Implementation, ServerConfig, ServerResult},
    service::{NotificationContext, RequestContext},
};
use serde_json::Value;
use tokio::io::{AsyncRead, AsyncWrite};
use tooljig_argparse::{App, Code, Command, Context, Object, Problem};

use crate::{Resources, Tool, Toolbox, conversation::Conversation, offer::Offer};

/// An MCP server over the commands of one or more apps. As an rmcp service it holds one session,
/// or any number of requests that belong to none.
pub struct Server {
    pub(crate) offer: Arc<Offer>,
    conversation: Conversation,
}

impl Server {
    /// A server with the name, version and [servable](Command::is_servable) commands of `app`.
    /// Handlers get a [detached](Context::detached) `context`, so they cannot disturb the protocol.
    pub fn new(app: &App, context: &Context) -> Result<Self, Problem> {
        let offer = Offer {
            name: app.name().to_owned(),
            version: app.version().unwrap_or("0").to_owned(),
            instructions: None,
            tools: Vec::new(),
            toolbox: None,
            resources: None,
            context: context.detached().with(crate::tool::Served),
        };
        Self { offer: Arc::new(offer), conversation: Conversation::default() }.with_app(app)
    }

    /// Also serves the commands of another app. Two tools may not share a name.
    pub fn with_app(self, app: &App) -> Result<Self, Problem> {
        let shared = Arc::new(app.clone());
        let commands = app.commands().iter().filter(|command| command.is_servable());
        self.with_tools(commands.map(|command| Tool::of(shared.clone(), command.clone())))
    }

    /// Also serves these tools. Two may not share a name.
    pub fn with_tools(mut self, tools: impl IntoIterator<Item = Tool>) -> Result<Self, Problem> {
        let served = &mut self.offer_mut().tools;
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

    /// Also serves whatever tools `toolbox` has at the time, and tells clients when they change.
    #[must_use]
    pub fn with_toolbox(mut self, toolbox: impl Toolbox) -> Self {
        self.offer_mut().toolbox = Some(Arc::new(toolbox));
        self
    }

    /// Serves only those of the commands so far that `keep` accepts.
    #[must_use]
    pub fn retain(mut self, keep: impl Fn(&Command) -> bool) -> Self {
        self.offer_mut().tools.retain(|tool| keep(&tool.command));
        self
    }

    /// Gives each tool so far the name that `rename` makes of its present one.
    pub fn rename(mut self, rename: impl Fn(&str) -> String) -> Result<Self, Problem> {
        let tools = std::mem::take(&mut self.offer_mut().tools);
        self.with_tools(tools.into_iter().map(|tool| {
            let name = rename(tool.name());
            tool.named(&name)
        }))
    }

    /// Tells models how the tools go together, after anything that they are told so far. Hosts cut
    /// the whole at about 2,000 characters.
    #[must_use]
    pub fn with_instructions(mut self, instructions: impl Into<String>) -> Self {
        let all = &mut self.offer_mut().instructions;
        *all = Some(all.take().map_or(String::new(), |all| all + "\n\n") + &instructions.into());
        self
    }

    /// Also serves resources.
    #[must_use]
    pub fn with_resources(mut self, resources: impl Resources) -> Self {
        self.offer_mut().resources = Some(Arc::new(resources));
        self
    }

    /// What it tells models, for a caller in this process.
    pub fn instructions(&self) -> Option<&str> {
        self.offer.instructions.as_deref()
    }

    /// Its entries of `tools/list`, for a caller in this process.
    pub async fn definitions(&self) -> Vec<Value> {
        self.offer.definitions().await
    }

    /// The protocol's result of a tool, if it has that one, for a caller in this process.
    pub async fn call(&self, tool: &str, arguments: Object) -> Option<Value> {
        self.offer.run(tool, arguments, self.offer.context.clone()).await
    }

    /// Serves on the process's stdin and stdout until stdin ends.
    pub async fn serve_stdio(self) -> Result<(), Problem> {
        self.conversation.begin_session();
        crate::stdio::serve(self).await
    }

    /// Serves on a pair of streams, one message a line, until the input ends.
    pub async fn serve(
        self,
        input: impl AsyncRead + Send + Unpin + 'static,
        output: impl AsyncWrite + Send + Unpin + 'static,
    ) -> Result<(), Problem> {
        self.conversation.begin_session();
        crate::lines::serve(self, input, output, std::future::pending()).await
    }

    fn offer_mut(&mut self) -> &mut Offer {
        Arc::make_mut(&mut self.offer)
    }
}

/// A clone serves the same, to a client of its own.
impl Clone for Server {
    fn clone(&self) -> Self {
        Self { offer: self.offer.clone(), conversation: Conversation::default() }
    }
}

impl Service<RoleServer> for Server {
    async fn handle_request(
        &self,
        request: ClientRequest,
        context: RequestContext<RoleServer>,
    ) -> Result<ServerResult, ErrorData> {
        self.conversation.answer(self.offer.clone(), request, context).await
    }

    async fn handle_notification(
        &self,
        notification: ClientNotification,
        context: NotificationContext<RoleServer>,
    ) -> Result<(), ErrorData> {
        self.conversation.hear(self.offer.as_ref(), notification, context).await;
        Ok(())
    }

    fn get_info(&self) -> ServerConfig {
        ServerConfig::default()
            .with_server_info(Implementation::new(&self.offer.name, &self.offer.version))
    }
}

impl std::fmt::Debug for Server {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Server").field("name", &self.offer.name).finish_non_exhaustive()
    }
}
