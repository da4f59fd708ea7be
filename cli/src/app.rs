//! The program's commands and the options that they share.

use schemars::JsonSchema;
use serde::Deserialize;
use tooljig_argparse::{App, Context, Object, Problem, schema_for};

use crate::{commands, home};

pub(crate) use tooljig_config::home::NAME;

const WITHOUT_SERVERS: [&str; 8] =
    ["store", "bus", "token", "backup", "run", "args", "completions", "reference"];

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Options {
    /// Print JSON; an error ends with a line of JSON on stderr
    pub(crate) json: bool,
    /// Print YAML
    pub(crate) yaml: bool,
    /// Print tables and text, as on a terminal
    pub(crate) text: bool,
    /// The store's file [env: TOOLJIG_DB]
    #[schemars(extend("x-value-name" = "FILE", "x-selects" = true))]
    #[schemars(extend("x-shown-for" = ["store", "serve", "install", "doctor"]))]
    pub(crate) db: Option<String>,
    /// Use the bus that is served here, not the local one [env: TOOLJIG_BUS_URL]
    #[schemars(extend("x-value-name" = "URL", "x-shown-for" = ["bus", "serve", "install"]))]
    pub(crate) bus_url: Option<String>,
    /// More servers, from a config file of tooljig or of any client; the last wins
    #[schemars(extend("x-value-name" = "FILE", "x-selects" = true, "x-split" = false))]
    #[schemars(extend("x-hidden-for" = WITHOUT_SERVERS))]
    pub(crate) config: Vec<String>,
    /// Which of your accounts with the server to use
    #[schemars(length(min = 1), extend("x-value-name" = "NAME", "x-selects" = true))]
    #[schemars(extend("x-hidden-for" = WITHOUT_SERVERS))]
    pub(crate) profile: Option<String>,
    /// Connect to servers from this process [env: TOOLJIG_NO_DAEMON]
    #[schemars(extend("x-selects" = true, "x-hidden-for" = WITHOUT_SERVERS))]
    pub(crate) no_daemon: bool,
}

impl Options {
    /// Options that are ill-typed count as absent here; the parser reports them.
    pub(crate) fn of(options: &Object) -> Self {
        Self::deserialize(options).unwrap_or_default()
    }
}

/// Whether a variable that is a switch is on.
pub(crate) fn is_set(context: &Context, variable: &str) -> bool {
    context.var(variable).is_some_and(|value| !matches!(value, "0" | "false"))
}

/// Tells someone who took a server for a command how to call it.
pub(crate) fn point_to_call(
    problem: Problem,
    app: &App,
    argv: &[String],
    context: &Context,
) -> Problem {
    let commands = || app.commands().iter().flat_map(|command| command.name().split(' ').next());
    let is_server = |word: &&String| {
        commands().chain(["help"]).all(|command| command != *word)
            && home::load_config(context).is_ok_and(|config| config.layer_of(word).is_ok())
    };
    match argv.first().filter(is_server) {
        Some(server) => problem
            .because("that is one of your servers")
            .with_hint(format!("run `tooljig call {server} TOOL`, or `tooljig tools {server}`")),
        None => problem,
    }
}

/// The app without its commands.
pub(crate) fn identity() -> App {
    App::new(NAME).with_version(env!("CARGO_PKG_VERSION"))
}

pub(crate) fn app() -> App {
    commands::add_to(identity())
        .with_description("Any MCP server as a typed command line, and any JSON Schema as a command line, a store and a tool")
        .with_options(schema_for::<Options>)
        .example("add git -- uvx mcp-server-git")
        .example("search show the log")
        .example("call git git_log --repo-path .")
        .group("resource", "List, read and watch a server's resources")
        .group("prompt", "List and fill in a server's prompts")
        .group("task", "Follow calls that go on in a server")
        .group("session", "Keep a server of your own, with its state, under a name")
        .group("backup", "See and undo changes to config files")
        .group("daemon", "See and stop the process that keeps servers warm")
        .group("token", "Say who may use a server on HTTP")
        .group("store", "Keep typed, versioned, linked artifacts")
        .group("store kind", "Add and show kinds of artifact")
        .group("bus", "Find other agents, and exchange mail with them")
        .group("ai", "Chat with models, and get embeddings, speech and images")
        .group("ai key", "Keep and forget the keys of model providers")
}
