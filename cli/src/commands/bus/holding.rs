//! Commands on mail that is set aside, or still to come.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tooljig_agent_bus::Route;
use tooljig_argparse::{Code, Command, Context, Effects, Problem, View};
use tooljig_mcp_server::is_served;
use tooljig_runtime::Runtime;

use super::{
    mail::Listed,
    request::{Owner, ask, request},
    views,
};
use crate::runtimes::Runtimes;

pub(super) fn commands(runtimes: &Runtimes) -> [Command; 4] {
    let expect_it = "Count the replies that you expect, wait for them all, or expect another.\n\
        One is no longer outstanding once a message with its correlation id has arrived.";
    let freeze_it = "Set a message aside, so that it is not received until it is thawed";
    [
        Command::typed_async("expect", expect_it, runtimes.bind_async(expect))
            .with_effects(Effects::ADDS.closed_world())
            .example("writer --id 9f86d081884c7d65")
            .example("writer await --timeout-ms 60000"),
        request(runtimes, "freeze", freeze_it, Effects::ADDS, freeze)
            .example("reviewer 9f86d081884c7d65 --by lunch"),
        request(
            runtimes,
            "thaw",
            "Put frozen mail at the back of the queue",
            Effects::ADDS,
            |args: Thaw, _| (Route::Thaw, json!(args)),
        )
        .example("reviewer --all")
        .local_only(),
        request(runtimes, "frozen", "List your frozen mail", Effects::READS, |args, context| {
            (Route::Frozen, Listed::body(args, context))
        })
        .with_view(View::ForPeople(views::summaries))
        .local_only(),
    ]
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
enum Expecting {
    Check,
    Await,
    Add,
    Cancel,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["address", "action"]))]
struct Expect {
    #[serde(flatten)]
    owner: Owner,
    /// What to do [default: add with an id, else check]
    action: Option<Expecting>,
    /// The correlation id to add or cancel
    id: Option<String>,
    /// How long to await [default: 30000]
    #[schemars(extend("x-value-name" = "N"))]
    timeout_ms: Option<u64>,
}

async fn expect(args: Expect, runtime: Runtime, context: Context) -> Result<Value, Problem> {
    let has_id = args.id.as_ref().is_some_and(|id| !id.is_empty());
    let action = args.action.unwrap_or(if has_id { Expecting::Add } else { Expecting::Check });
    let mut body = json!(args);
    body["cancel"] = (action == Expecting::Cancel).into();
    let route = match action {
        Expecting::Check => Route::Outstanding,
        Expecting::Await => Route::Await,
        Expecting::Add | Expecting::Cancel => Route::Expect,
    };
    let answer = ask(route, body, &runtime, &context).await?;
    // A model reads the answer, but a script would go on.
    if answer["all_met"] == false && !is_served(&context) {
        let hint =
            format!("see how many with `tooljig bus expect {}`, or wait again", args.owner.address);
        return Err(
            Problem::new(Code::Timeout, "some replies are still outstanding").with_hint(hint)
        );
    }
    Ok(answer)
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
enum Freezing {
    Freeze,
    Thaw,
    ThawAll,
    List,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["address", "id"]))]
struct Freeze {
    #[serde(flatten)]
    owner: Owner,
    /// The message's correlation id
    id: Option<String>,
    /// Who or what it waits for
    by: Option<String>,
    /// Or thaw it, thaw all, or list the frozen ones [default: freeze]
    // A tool's way to what the command line has commands for.
    #[schemars(extend("x-hidden" = true))]
    action: Option<Freezing>,
}

fn freeze(args: Freeze, context: &Context) -> (Route, Value) {
    match args.action.unwrap_or(Freezing::Freeze) {
        Freezing::Freeze => (Route::Freeze, json!(args)),
        Freezing::List => (Route::Frozen, Listed { owner: args.owner, limit: None }.body(context)),
        action => {
            let all = action == Freezing::ThawAll;
            (Route::Thaw, json!(Thaw { owner: args.owner, id: args.id, all }))
        }
    }
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["address", "id"]))]
struct Thaw {
    #[serde(flatten)]
    owner: Owner,
    /// The message's correlation id
    id: Option<String>,
    /// All frozen messages
    #[serde(default)]
    all: bool,
}
