//! `serve`: commands as MCP tools.

use schemars::JsonSchema;
use serde::Deserialize;
use tooljig_argparse::{Command, CommandFile, Context, Problem};
use tooljig_mcp_server::Server;

use super::store;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Serve {
    /// Serve only the tools that change nothing
    read_only: bool,
    /// Leave out the store
    no_store: bool,
    /// Also serve the commands of this command file
    #[schemars(extend("x-split" = false, "x-value-name" = "FILE"))]
    commands: Vec<String>,
}

pub(super) fn command() -> Command {
    Command::typed_async("serve", "Serve the store and command files as MCP tools, on stdio", serve)
        .example("--no-store --commands deploy.yaml")
}

async fn serve(args: Serve, context: Context) -> Result<(), Problem> {
    let own = crate::app::identity().with_commands(store::commands().filter(|_| !args.no_store));
    let mut server = Server::new(&own, &context)?;
    if !args.no_store {
        server = server
            .with_instructions(store::instructions(args.read_only))
            .with_resources(store::Artifacts);
    }
    for path in &args.commands {
        server = server.with_app(CommandFile::load(&context.cwd().join(path))?.app())?;
    }
    server.retain(|command| !args.read_only || command.effects().read_only).serve_stdio().await
}
