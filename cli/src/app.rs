//! The whole program, as an app.

use tooljig_argparse::{App, schema_for};

use crate::{
    commands,
    options::{Options, identity},
    runtimes::Runtimes,
};

pub(crate) fn app(runtimes: &Runtimes) -> App {
    commands::add_to(identity(), runtimes, app)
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
