//! `bus serve`: the bus on HTTP, with its services.

use schemars::JsonSchema;
use serde::Deserialize;
use tooljig_agent_bus::{Error, Strategy, Supervisor};
use tooljig_argparse::{Code, Command, Context, Problem};
use tooljig_gateway::http::BusListener;
use tooljig_runtime::Runtime;

use super::services;
use crate::{log, options::Options, runtimes::Runtimes, signals};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Serve {
    /// Listen on this HOST:PORT; a port alone is on loopback [default: 127.0.0.1:19118]
    #[schemars(extend("x-value-name" = "ADDR"))]
    http: Option<String>,
    /// Forget all addresses and mail first
    fresh: bool,
    /// Also run the commands of this command file as services
    #[schemars(extend("x-split" = false, "x-value-name" = "FILE"))]
    commands: Vec<String>,
    /// Also accept this name in Host and Origin, such as that of a reverse proxy
    #[schemars(extend("x-value-name" = "NAME"))]
    allow_host: Vec<String>,
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let description = "Serve the bus over REST and a WebSocket, and run its services.\n\
        Beyond loopback, or with --allow-host, callers need a bearer token from `tooljig token add`.";
    Command::typed_async("serve", description, runtimes.bind_async(serve))
        .example("--commands deploy.yaml")
        .local_only()
}

async fn serve(args: Serve, runtime: Runtime, context: Context) -> Result<(), Problem> {
    if Options::of(context.options()).bus_url.is_some() {
        return Err(Problem::new(Code::Usage, "`bus serve` serves the bus in your own file")
            .with_hint("leave out --bus-url; --http says where to listen"));
    }
    let services = services::all(&args.commands, &runtime, &context)?;
    // Before anything is forgotten, in case it fails.
    let address = args.http.as_deref().unwrap_or("127.0.0.1:19118");
    let listener = BusListener::bind(address, &args.allow_host, &runtime).await?;
    let bus = runtime.bus().open()?;
    if args.fresh { bus.clear().await } else { bus.drop_stale_services().await }?;
    let mut supervisor = Supervisor::new(&bus, Strategy::OneForOne);
    for service in services {
        if let Err(error) = supervisor.add_service(service).await {
            bus.drop_stale_services().await?;
            return Err(match &error {
                Error::Taken(address) => Problem::from(error.clone()).with_hint(format!(
                    "rename the command, or free the address with `tooljig bus unregister {address}`"
                )),
                _ => error.into(),
            });
        }
    }
    let _log = log::start(&context)?;
    listener.serve(supervisor, signals::request_to_stop()).await
}
