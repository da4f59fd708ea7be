//! `proxy`: one server, unchanged, without its credentials.

use schemars::JsonSchema;
use serde::Deserialize;
use tooljig_argparse::{Command, Context, Problem};

use super::remote::naming::{Server, completing_servers};
use crate::proxy::Proxy;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["server"]))]
struct Args {
    #[serde(flatten)]
    server: Server,
}

pub(super) fn command() -> Command {
    let description = "Serve one server as it is, without handing out its credentials.\n\
                       The client may be of either era of the protocol, and the server on any transport.";
    completing_servers(Command::typed_async("proxy", description, proxy)).example("github")
}

async fn proxy(args: Args, context: Context) -> Result<(), Problem> {
    Proxy::new(args.server.needed(&context)?, &context)?.front().serve_stdio().await
}
