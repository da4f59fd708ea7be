//! What the bus's commands share: making a request, and advice when it fails.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Value, json};
use tooljig_agent_bus::Route;
use tooljig_argparse::{Candidate, Command, Completing, Context, Effects, Problem};
use tooljig_mcp_server::is_served;
use tooljig_runtime::{Runtime, buses::Failure};

use crate::runtimes::Runtimes;

/// An address, and the token that shows that it is the caller's.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Owner {
    /// Your address
    pub(super) address: String,
    /// Its token, if it has one
    #[schemars(extend("env" = "TOOLJIG_BUS_TOKEN"))]
    pub(super) token: Option<String>,
}

/// From a command's arguments to a route and its body.
type Plan<Args> = fn(Args, &Context) -> (Route, Value);

/// A command whose arguments make one request to the bus.
pub(super) fn request<Args>(
    runtimes: &Runtimes,
    name: &str,
    description: &str,
    effects: Effects,
    plan: Plan<Args>,
) -> Command
where
    Args: DeserializeOwned + JsonSchema + Send + 'static,
{
    let run = move |args, runtime: Runtime, context: Context| async move {
        let (route, body) = plan(args, &context);
        ask(route, body, &runtime, &context).await
    };
    Command::typed_async(name, description, runtimes.bind_async(run))
        .with_effects(effects.closed_world())
}

pub(super) async fn ask(
    route: Route,
    mut body: Value,
    runtime: &Runtime,
    context: &Context,
) -> Result<Value, Problem> {
    let lacks_id = body["id"].as_str().is_none_or(str::is_empty);
    let body = body.as_object_mut().map(std::mem::take).unwrap_or_default();
    runtime.bus().ask(route, body).await.map_err(|mut failure| {
        let is_local = !is_served(context) && runtime.bus().is_remote() == Ok(false);
        let hint = match (route, failure.reason.as_str()) {
            (Route::Freeze | Route::Thaw, "invalid") if lacks_id => Some(where_ids_are(context)),
            (Route::Expect, "invalid") if lacks_id => {
                Some("give the request's correlation id as `id`".to_owned())
            }
            (Route::Unregister, "bad_token" | "hosted") if is_local => Some(
                "if its token is lost or its program has died, `tooljig bus unregister --force` frees it"
                    .to_owned(),
            ),
            _ => None,
        };
        failure.problem.hint = failure.problem.hint.or(hint);
        advise(failure, context)
    })
}

fn where_ids_are(context: &Context) -> String {
    let (inbox, frozen) = match is_served(context) {
        true => ("bus_inbox", "bus_freeze's action \"list\""),
        false => ("`tooljig bus inbox`", "`tooljig bus frozen`"),
    };
    format!("see the ids with {inbox} or {frozen}")
}

pub(super) fn advise(Failure { mut problem, reason }: Failure, context: &Context) -> Problem {
    let for_either =
        |tool: &str, line: &str| if is_served(context) { tool } else { line }.to_owned();
    let command = |name: &str| for_either(&format!("bus_{name}"), &format!("`tooljig bus {name}`"));
    let hint = match reason.as_str() {
        "no_address" => {
            format!(
                "see who is there with {}, or add it with {}",
                command("directory"),
                command("register")
            )
        }
        "taken" => "if it is yours, go on using it; otherwise choose another address".to_owned(),
        "bad_token" => for_either(
            "give the `token` that it was registered with",
            "give the one that it was registered with, by --token or TOOLJIG_BUS_TOKEN",
        ),
        "hosted" => format!("use an address of your own, from {}", command("register")),
        "no_message" => where_ids_are(context),
        "no_request" => "send it to the request's `from`, with its correlation id".to_owned(),
        "full" => "send it again once its owner has received some mail".to_owned(),
        "no_reply" => format!(
            "do not send it again: if it had a `from`, {} gets the reply when it comes. \
            A service of `tooljig bus serve` answers only while that runs",
            command("receive")
        ),
        _ => return problem,
    };
    problem.hint.get_or_insert(hint);
    problem
}

/// Completes the fields that name an address with those on the local bus.
pub(super) fn completing_addresses(command: Command, runtimes: &Runtimes) -> Command {
    // `register` takes a new one.
    let fields: &[_] = if command.name() == "register" { &[] } else { &["address", "from", "to"] };
    fields
        .iter()
        .fold(command, |command, field| command.complete(field, runtimes.bind_completer(addresses)))
}

fn addresses(at: &Completing, runtime: &Runtime) -> Vec<Candidate> {
    let is_local = runtime.bus().is_remote() == Ok(false);
    let asked =
        is_local.then(|| pollster::block_on(ask(Route::Directory, json!({}), runtime, at.context)));
    let listings = asked.and_then(Result::ok).unwrap_or_default();
    let addresses = listings.as_array().into_iter().flatten().flat_map(|it| it["address"].as_str());
    addresses.map(Candidate::from).collect()
}
