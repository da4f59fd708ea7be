//! `serve`: commands as MCP tools.

use schemars::JsonSchema;
use serde::Deserialize;
use tooljig_argparse::{Code, Command, CommandFile, Context, Problem};
use tooljig_gateway::{Gateway, GatewayOptions, LogChoice, Servers};
use tooljig_mcp_server::Server;
use tooljig_runtime::{Caller, Runtime, Via};

use super::{bus, completion::server_names, http_flags::HttpFlags, store};
use crate::{options::identity, runtimes::Runtimes};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Serve {
    /// Serve only the tools that change nothing
    read_only: bool,
    /// Leave out the store
    no_store: bool,
    /// Also serve the bus, on which agents find each other and exchange mail
    bus: bool,
    /// Also serve the commands of this command file
    #[schemars(extend("x-split" = false, "x-value-name" = "FILE"))]
    commands: Vec<String>,
    #[serde(flatten)]
    gateway: GatewayFlags,
    #[serde(flatten)]
    http: HttpFlags,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct GatewayFlags {
    /// Be a gateway to these configured servers
    #[schemars(extend("x-value-name" = "NAME"))]
    servers: Vec<String>,
    /// Be a gateway to all configured servers
    all_servers: bool,
    /// List each of their tools as SERVER__TOOL, in place of three that search, describe and call
    flat: bool,
    /// Save a larger result in the store, and answer with its start; 0 is never [default: 32768]
    #[schemars(extend("x-value-name" = "BYTES", "env" = "TOOLJIG_MAX_RESULT"))]
    max_result: Option<usize>,
    /// Keep no log of searches and calls
    no_log: bool,
    /// Keep the log in this file, in place of the usual one
    #[schemars(extend("format" = "path", "x-value-name" = "FILE"))]
    log_file: Option<String>,
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let description = "Serve the store, command files and other servers' tools, on stdio or HTTP";
    Command::typed_async("serve", description, runtimes.bind_async(serve))
        .complete("servers", runtimes.bind_completer(server_names))
        .example("--all-servers")
        .example("--no-store --commands deploy.yaml")
        .example("--http 8080")
}

async fn serve(mut args: Serve, runtime: Runtime, _: Context) -> Result<(), Problem> {
    let gateway = Gateway::new(args.gateway.options(&runtime)?, &runtime)?;
    let http = std::mem::take(&mut args.http);
    let make = move |caller, runtime| server(&args, &gateway, caller, runtime).map(Into::into);
    http.serve(Via::Gateway, &runtime, make).await
}

fn server(
    args: &Serve,
    gateway: &Gateway,
    mut caller: Caller,
    runtime: Runtime,
) -> Result<Server, Problem> {
    caller.grant.read_only |= args.read_only;
    let (read_only, context) = (caller.grant.read_only, runtime.context());
    let runtimes = Runtimes::Fixed(runtime.clone());
    let own = identity().with_commands(store::commands(&runtimes).filter(|_| !args.no_store));
    let mut server = Server::new(&own, context)?;
    if !args.no_store {
        server = server
            .with_instructions(store::instructions(read_only))
            .with_resources(store::Artifacts(runtime.clone()));
    }
    if args.bus {
        server = bus::add_to(server, read_only, &runtime)?;
    }
    for path in &args.commands {
        server = server.with_app(CommandFile::load(&context.cwd().join(path))?.app())?;
    }
    gateway.router(caller, !args.no_store, &runtime).install(server)
}

impl GatewayFlags {
    fn options(&self, runtime: &Runtime) -> Result<GatewayOptions, Problem> {
        let usage = |what: &str, hint| Err(Problem::new(Code::Usage, what).with_hint(hint));
        let servers = match (self.servers.is_empty(), self.all_servers) {
            (false, true) => return usage("--all-servers excludes --servers", "give one of them"),
            (true, false) if self.flat => {
                return usage(
                    "--flat needs servers to list",
                    "add --all-servers, or --servers NAME,…",
                );
            }
            (true, false) => None,
            (true, true) => Some(Servers::All),
            (false, false) => Some(Servers::Named(self.servers.clone())),
        };
        let log = match (&self.log_file, self.no_log) {
            (Some(_), true) if servers.is_some() => {
                return usage("--no-log excludes --log-file", "give one of them");
            }
            (Some(file), false) => LogChoice::File(runtime.env().cwd().join(file)),
            (_, true) => LogChoice::Off,
            (None, false) => LogChoice::Usual,
        };
        Ok(GatewayOptions { servers, is_flat: self.flat, max_result: self.max_result, log })
    }
}
