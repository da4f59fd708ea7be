//! The services of `bus serve`. Any command can be one.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_agent_bus::{Filter, Kind, Listing, Service};
use tooljig_argparse::{App, Cancellation, Code, Command, CommandFile, Context, Problem};
use tooljig_config::home::NAME;
use tooljig_mcp_server::tool_name;
use tooljig_runtime::Runtime;
use tooljig_schema_core::document;

use crate::runtimes::Runtimes;

/// tooljig's own. A command's name is its address. One that writes files puts them in
/// the bus's output folder, and never where a caller says.
fn built_in(runtime: &Runtime) -> Vec<Command> {
    let runtimes = Runtimes::Fixed(runtime.clone());
    let description =
        "Lists the providers of a domain, such as chat: the services named DOMAIN:PROVIDER";
    let registry = Command::typed_async("registry", description, runtimes.bind_async(registry));
    [registry].into_iter().chain(crate::commands::ai::services(runtime)).collect()
}

pub(super) fn all(
    command_files: &[String],
    runtime: &Runtime,
    context: &Context,
) -> Result<Vec<Service>, Problem> {
    let output = runtime.settings().bus_output()?;
    let context = &context.detached().with_env([("TOOLJIG_BUS_OUTPUT", &output)]);
    let mut services = vec![Service::echo()];
    let own = App::new(NAME).with_commands(built_in(runtime));
    services.extend(of_app(&own, str::to_owned, context));
    for path in command_files {
        let file = CommandFile::load(&context.cwd().join(path))?;
        let app = file.app();
        let address = |name: &str| tool_name(if name.is_empty() { app.name() } else { name });
        // Each has its own `x-timeout`, which may be longer than a service's usual one.
        let commands = of_app(app, address, context).into_iter();
        services.extend(commands.map(|service| service.with_timeout(Duration::MAX)));
    }
    tooljig_config::private_file::create_parent(&output.join("file"))
        .map_err(|error| tooljig_config::private_file::cannot_write(&output, error))?;
    Ok(services)
}

fn of_app(app: &App, address: impl Fn(&str) -> String, context: &Context) -> Vec<Service> {
    let shared = Arc::new(app.clone());
    let service = |command: &Command| {
        let mut listing = Listing::new(address(command.name()), Kind::Service)
            .with_description(command.summary());
        listing.guide =
            Some(command.description().to_owned()).filter(|it| *it != listing.description);
        // The schema as written may have references to mixins, and words for the parser.
        listing.schema = Some(command.schema().portable().schema().clone().into());
        let (app, command, context) = (Arc::clone(&shared), command.clone(), context.clone());
        Service::new(listing, move |data| {
            run(Arc::clone(&app), command.clone(), data, context.clone())
        })
    };
    app.commands().iter().filter(|command| command.is_servable()).map(service).collect()
}

async fn run(
    app: Arc<App>,
    command: Command,
    data: Value,
    context: Context,
) -> Result<Value, Problem> {
    // Some MCP hosts send an object as its text.
    let parsed = data.as_str().and_then(|text| document::parse_json(text).ok());
    let arguments = match parsed.unwrap_or(data) {
        Value::Object(arguments) => arguments,
        Value::Null => Default::default(),
        _ => {
            return Err(Problem::new(Code::InvalidInput, "the payload must be an object")
                .because(format!("expected {}", command.schema().shape().signature())));
        }
    };
    let args = app.accept(&command, command.schema().portable().restore(arguments), &context)?;
    if !command.is_blocking() {
        return command.run(args, context).await;
    }
    let cancellation = Cancellation::default();
    let context = context.with(cancellation.clone());
    let _guard = cancellation.on_drop();
    let blocking =
        tokio::task::spawn_blocking(move || pollster::block_on(command.run(args, context)));
    blocking.await.unwrap_or_else(|_| Err(crate::output::internal_error()))
}

#[derive(Deserialize, JsonSchema)]
struct Registry {
    /// Such as chat, embed, tts or image; without it, all domains
    domain: Option<String>,
}

async fn registry(
    Registry { domain }: Registry,
    runtime: Runtime,
    _: Context,
) -> Result<Value, Problem> {
    let listings = runtime.bus().open()?.directory(&Filter::default()).await?;
    let names = listings.iter().filter_map(|listing| listing.address.strip_suffix(":service"));
    let mut domains = BTreeMap::<_, Vec<_>>::new();
    for (domain, provider) in names.filter_map(|name| name.split_once(':')) {
        domains.entry(domain).or_default().push(provider);
    }
    Ok(match domain {
        Some(domain) => {
            json!({"domain": domain, "providers": domains.remove(&*domain).unwrap_or_default()})
        }
        None => json!({"domains": domains}),
    })
}
