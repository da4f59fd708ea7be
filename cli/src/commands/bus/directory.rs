//! Commands on addresses.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tooljig_agent_bus::Route;
use tooljig_argparse::{Code, Command, Context, Effects, Object, Problem, View};
use tooljig_runtime::Runtime;

use super::{
    request::{Owner, advise, ask, request},
    views,
};
use crate::runtimes::Runtimes;

pub(super) fn commands(runtimes: &Runtimes) -> [Command; 5] {
    let register_it = "Take an address on the bus, so that others can find you and send you mail.\n\
        With a token, only those who give it can read that mail or send as you.";
    [
        request(runtimes, "register", register_it, Effects::DESTROYS, register)
            .example("reviewer --description 'Reviews Rust changes' --tags rust,review"),
        Command::typed_async(
            "unregister",
            "Give up an address, with its mail",
            runtimes.bind_async(unregister),
        )
        .local_only(),
        request(
            runtimes,
            "busy",
            "Show in the directory that you are at work",
            Effects::ADDS,
            busy,
        )
        .example("reviewer")
        .example("reviewer false")
        .local_only(),
        request(
            runtimes,
            "directory",
            "List, search or look up the agents and services",
            Effects::READS,
            directory,
        )
        .with_view(View::ForPeople(views::directory))
        .example("--query review")
        .example("echo"),
        request(
            runtimes,
            "health",
            "Check that the bus works, and count its addresses",
            Effects::READS,
            |_: Health, _| (Route::Health, json!({})),
        ),
    ]
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
enum Kind {
    Agent,
    Service,
}

#[derive(Clone, Copy, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
enum Action {
    Register,
    Unregister,
    Busy,
    Idle,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["address"]))]
struct Register {
    #[serde(flatten)]
    owner: Owner,
    /// Senders wait for the reply of a service, and not of an agent [default: agent]
    kind: Option<Kind>,
    /// A name for people
    name: Option<String>,
    /// What you do
    description: Option<String>,
    /// How to use you
    guide: Option<String>,
    /// Words to find you by
    #[serde(default)]
    #[schemars(extend("x-value-name" = "TAG"))]
    tags: Vec<String>,
    /// The JSON Schema of the payloads that you take
    schema: Option<Object>,
    /// Refuse senders while this many messages wait [default: 100000]
    #[schemars(extend("x-value-name" = "N"))]
    capacity: Option<u32>,
    /// Or give the address up with its mail, or show it as busy or idle [default: register]
    // A tool's way to what the command line has commands for.
    #[schemars(extend("x-hidden" = true))]
    action: Option<Action>,
}

fn register(args: Register, _: &Context) -> (Route, Value) {
    let mut body = json!(args);
    body["busy"] = matches!(args.action, Some(Action::Busy)).into();
    let route = match args.action.unwrap_or(Action::Register) {
        Action::Register => Route::Register,
        Action::Unregister => Route::Unregister,
        Action::Busy | Action::Idle => Route::Busy,
    };
    (route, body)
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["address"]))]
struct Unregister {
    #[serde(flatten)]
    owner: Owner,
    /// Without its token, on the bus in your own file
    #[serde(default)]
    force: bool,
}

async fn unregister(
    Unregister { owner, force }: Unregister,
    runtime: Runtime,
    context: Context,
) -> Result<Value, Problem> {
    if !force {
        return ask(Route::Unregister, json!(owner), &runtime, &context).await;
    }
    if runtime.bus().is_remote()? {
        return Err(Problem::new(Code::Usage, "--force does not work on a remote bus")
            .with_hint("run it where the bus is served"));
    }
    let mailbox = runtime.bus().open()?.trusted_mailbox(&owner.address);
    let evict = async {
        let address = mailbox.listing().await?.address;
        Ok(json!({"ok": true, "address": address, "dropped": mailbox.unregister().await?}))
    };
    evict.await.map_err(|failure| advise(failure, &context))
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["address", "busy"]))]
struct Busy {
    #[serde(flatten)]
    owner: Owner,
    /// false shows you as idle again [default: true]
    busy: Option<bool>,
}

fn busy(Busy { owner, busy }: Busy, _: &Context) -> (Route, Value) {
    let mut body = json!(owner);
    body["busy"] = busy.unwrap_or(true).into();
    (Route::Busy, body)
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["address"]))]
struct Directory {
    /// Only this one, with its guide and its schema
    address: Option<String>,
    /// Those with this text in their address, name, description or tags
    #[serde(rename(serialize = "q"))]
    #[schemars(extend("x-value-name" = "TEXT", "short" = "q"))]
    query: Option<String>,
    /// Those with this tag
    tag: Option<String>,
    /// Those of this kind
    kind: Option<Kind>,
}

fn directory(args: Directory, _: &Context) -> (Route, Value) {
    (Route::Directory, json!(args))
}

#[derive(Deserialize, JsonSchema)]
struct Health {}
