//! `proxy`: one server, unchanged, without its credentials.

use schemars::JsonSchema;
use serde::Deserialize;
use tooljig_argparse::{Code, Command, Context, Problem};
use tooljig_gateway::Proxy;
use tooljig_mcp_server::Front;
use tooljig_runtime::{Caller, Runtime, Via};

use super::{
    http_flags::HttpFlags,
    remote::naming::{Server, completing_servers},
};
use crate::runtimes::Runtimes;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["server"]))]
struct Args {
    #[serde(flatten)]
    server: Server,
    #[serde(flatten)]
    http: HttpFlags,
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let description = "Serve one server as it is, without handing out its credentials.\n\
                       The client may be of either era of the protocol, and the server on any transport.";
    completing_servers(
        Command::typed_async("proxy", description, runtimes.bind_async(proxy)),
        runtimes,
    )
    .example("github")
    .example("github --http 8080")
}

async fn proxy(Args { server, http }: Args, runtime: Runtime, _: Context) -> Result<(), Problem> {
    http.serve(Via::Proxy, &runtime, move |caller, runtime| front(&server, caller, &runtime)).await
}

/// Each token gets its own connections: what a server logs or asks does not say whom it is for.
fn front(server: &Server, caller: Caller, runtime: &Runtime) -> Result<Front, Problem> {
    let mut target = server.needed(runtime)?;
    target.entry.timeout = server.timeout.or(target.entry.timeout);
    if !caller.grant.includes(&target.name) {
        return Err(Problem::new(Code::SignInNeeded, "the token is not for this server")
            .with_hint(format!("ask for one that is made with `--servers {}`", target.word())));
    }
    Proxy::front(target, caller, runtime)
}
