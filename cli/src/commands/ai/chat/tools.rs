//! The tools that a model may call: those of `serve`, from a server inside this process.

use std::sync::Arc;

use futures::future::try_join_all;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_ai_providers::chat::{Tool, ToolCall};
use tooljig_argparse::{Code, CommandFile, Context, Problem};
use tooljig_gateway::{Gateway, GatewayOptions, LogChoice, Router, Servers, require_configured};
use tooljig_mcp_client::ToolResult;
use tooljig_mcp_server::Server;
use tooljig_runtime::{Caller, Runtime, Target, Via, remote::ResultExt};
use tooljig_schema_core::text;

use super::callee::{Callee, Catalogs};
use crate::{commands::store, options::identity, runtimes::Runtimes, terminal};

/// With more tools than this, a model is given search in their place.
const MOST_LISTED: usize = 40;

/// How much of a result a model is given.
const LONGEST_RESULT: usize = 100_000;

#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub(super) struct Options {
    /// Let the model call the tools of these configured servers
    #[schemars(extend("x-value-name" = "NAME"))]
    servers: Vec<String>,
    /// Let the model use the store
    store: bool,
    /// Let the model run the commands of this command file
    #[schemars(extend("x-split" = false, "x-value-name" = "FILE"))]
    commands: Vec<String>,
    /// Run the tools that fit this without asking: TOOL, SERVER/TOOL, SERVER/*, store_* or *
    #[schemars(extend("x-value-name" = "GLOB"))]
    allow: Vec<String>,
}

pub(super) struct Tools {
    server: Server,
    router: Arc<Router>,
    /// As in `tools/list`.
    definitions: Vec<Value>,
    catalogs: Catalogs,
    options: Options,
    context: Context,
}

/// What a call comes to.
struct Intent<'c> {
    callee: Callee,
    arguments: &'c Value,
    is_read_only: bool,
    /// What `call_tool` is given: exactly the tool that was asked about, and no other spelling.
    exactly: Option<Value>,
}

impl Tools {
    /// A server that cannot be listed is an error: an answer without it would be a guess.
    pub(super) async fn open(
        options: &Options,
        runtime: &Runtime,
        context: &Context,
    ) -> Result<Self, Problem> {
        let list = async |name: &String| {
            let config = runtime.config()?;
            require_configured(&config, name)?;
            let remote = runtime.connect(Target::in_config(&config, name)?, None).await?;
            let catalog = remote.connection.catalog().await.or_problem(&remote)?;
            let tools = Vec::from_iter(catalog.tools().iter().map(|tool| tool.name().to_owned()));
            Ok::<_, Problem>((name.clone(), tools))
        };
        let catalogs = Catalogs::from_iter(try_join_all(options.servers.iter().map(list)).await?);
        let are_few = !catalogs.is_empty() && catalogs.values().flatten().count() <= MOST_LISTED;

        let runtimes = Runtimes::Fixed(runtime.clone());
        let own = identity().with_commands(store::commands(&runtimes).filter(|_| options.store));
        let mut server = Server::new(&own, context)?;
        if options.store {
            server = server.with_instructions(store::instructions(false));
        }
        for path in &options.commands {
            server = server.with_app(CommandFile::load(&context.cwd().join(path))?.app())?;
        }
        let servers =
            (!options.servers.is_empty()).then(|| Servers::Named(options.servers.clone()));
        let chosen =
            GatewayOptions { servers, is_flat: are_few, max_result: None, log: LogChoice::Off };
        let router =
            Gateway::new(chosen, runtime)?.router(Caller::owner(Via::Chat), options.store, runtime);
        let server = router.install(server)?;
        let definitions = server.definitions().await;
        if definitions.is_empty() && !options.allow.is_empty() {
            context.warn("--allow gives the model no tools; add --servers, --store or --commands");
        }
        Ok(Self {
            server,
            router,
            definitions,
            catalogs,
            options: options.clone(),
            context: context.clone(),
        })
    }

    pub(super) fn guide(&self) -> Option<&str> {
        self.server.instructions()
    }

    pub(super) fn offered(&self) -> Vec<Tool> {
        let tool = |definition: &Value| {
            let [name, description] = ["name", "description"].map(|it| text::word(&definition[it]));
            Tool::new(name, description, definition["inputSchema"].clone())
        };
        self.definitions.iter().map(tool).collect()
    }

    /// Makes the calls in their order, and gives what the model is to be told of each. None is made
    /// until each has been allowed or declined, so a step that cannot be asked about changes nothing.
    /// Before each that may change something, `before_change` is given the results so far.
    pub(super) async fn run(
        &self,
        calls: &[ToolCall],
        before_change: impl Fn(&[Result<String, String>]) -> Result<(), Problem>,
    ) -> Result<Vec<Result<String, String>>, Problem> {
        let mut verdicts = Vec::new();
        for call in calls {
            verdicts.push(self.authorize(call).await?);
        }
        let mut results = Vec::new();
        for (call, verdict) in calls.iter().zip(verdicts) {
            if verdict.as_ref().is_ok_and(|intent| !intent.is_read_only) {
                before_change(&results)?;
            }
            let result = async {
                let intent = verdict?;
                self.context.note(&format!("→ {}", text::shorten(&intent.to_string(), 200)));
                self.call(&call.name, intent.exactly.as_ref().unwrap_or(&call.arguments))
                    .await
                    .map(|result| for_the_model(&result))
            };
            results.push(result.await.inspect_err(|error| {
                let said = text::one_line(&format!("{}: {error}", call.name));
                self.context.warn(text::shorten(&said, 200));
            }));
        }
        Ok(results)
    }

    /// What the call comes to, or else what the model is told of its refusal.
    async fn authorize<'c>(
        &self,
        call: &'c ToolCall,
    ) -> Result<Result<Intent<'c>, String>, Problem> {
        let (refusal, ends_the_chat) = match self.intent(call).await {
            Ok(intent) => match self.is_allowed(&intent).await {
                Ok(true) => return Ok(Ok(intent)),
                Ok(false) => (
                    Problem::new(
                        Code::Interrupted,
                        "the user declined this call; do not try it again",
                    ),
                    false,
                ),
                Err(problem) => (problem, true),
            },
            Err(problem) => (problem, false),
        };
        let arguments = call.arguments.as_object().cloned().unwrap_or_default();
        self.router.refuse(&call.name, arguments, refusal.clone(), &self.context).await;
        if ends_the_chat { Err(refusal) } else { Ok(Err(refusal.to_string())) }
    }

    async fn call(&self, name: &str, arguments: &Value) -> Result<ToolResult, String> {
        let result =
            self.server.call(name, arguments.as_object().cloned().unwrap_or_default()).await;
        let result = ToolResult::from(result.ok_or_else(|| format!("the tool `{name}` has gone"))?);
        if result.is_error() { Err(for_the_model(&result)) } else { Ok(result) }
    }

    /// For `call_tool` it is that of the tool behind it, under the name that the gateway finds.
    async fn intent<'c>(&self, call: &'c ToolCall) -> Result<Intent<'c>, Problem> {
        let (name, arguments) = (call.name.as_str(), &call.arguments);
        let listed = self.definitions.iter().find(|definition| definition["name"] == name);
        let listed = listed.ok_or_else(|| {
            Problem::new(
                Code::NotFound,
                format!("there is no tool `{name}`; use one that is listed"),
            )
        })?;
        if !arguments.is_object() {
            return Err(Problem::new(Code::InvalidInput, "the arguments must be one JSON object"));
        }
        if name != "call_tool" {
            return Ok(Intent {
                callee: Callee::listed_as(name, &self.catalogs),
                arguments,
                is_read_only: listed["annotations"]["readOnlyHint"] == true,
                exactly: None,
            });
        }
        let invalid = |what| Problem::new(Code::InvalidInput, what);
        let names = arguments["server"].as_str().zip(arguments["tool"].as_str());
        let (server, tool) = names.ok_or_else(|| invalid("give `server` and `tool` as text"))?;
        let (server, tool) = self.router.look_up(server, tool).await?;
        let is_known = |key: &String| matches!(key.as_str(), "server" | "tool" | "arguments");
        if !arguments.as_object().is_some_and(|given| given.keys().all(is_known)) {
            return Err(invalid("put the tool's own arguments in `arguments`"));
        }
        let arguments = &arguments["arguments"];
        let exactly = json!({"server": server, "tool": tool.name(), "arguments": arguments});
        let callee = Callee { server: Some(server.to_owned()), tool: tool.name().to_owned() };
        Ok(Intent { callee, arguments, is_read_only: tool.only_reads(), exactly: Some(exactly) })
    }

    async fn is_allowed(&self, intent: &Intent<'_>) -> Result<bool, Problem> {
        if intent.is_read_only || self.options.allow.iter().any(|glob| intent.callee.fits(glob)) {
            return Ok(true);
        }
        if !terminal::is_interactive() {
            let label = intent.callee.to_string();
            let what =
                format!("the model wants to run `{label}`, and there is no terminal to ask at");
            let quoted = shlex::try_quote(&label).unwrap_or_default();
            return Err(Problem::new(Code::Usage, what)
                .because(format!(
                    "it does not say that it only reads: {}",
                    text::shorten(&intent.to_string(), 500)
                ))
                .with_hint(format!("run it again with --allow {quoted}")));
        }
        // Whole, since what is agreed to must have been seen.
        let question = format!("Run {intent}?");
        Ok(tokio::task::spawn_blocking(move || terminal::agrees(&question)).await.unwrap_or(false))
    }
}

impl std::fmt::Display for Intent<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let label = text::one_line(&self.callee.to_string());
        match self.arguments {
            Value::Null => f.write_str(&label),
            arguments => write!(f, "{label} {arguments}"),
        }
    }
}

fn for_the_model(result: &ToolResult) -> String {
    let said = result.text();
    match text::shorten(&said, LONGEST_RESULT) {
        cut if cut.len() != said.len() => {
            format!("{cut}\n[cut here; the whole has {} bytes]", said.len())
        }
        _ if said.is_empty() => "(no output)".to_owned(),
        _ => said,
    }
}
