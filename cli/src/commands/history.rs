//! `history`: the calls that were made.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Code, Command, Context, Problem, View};
use tooljig_runtime::{
    Runtime, Via,
    history::{self, Filter},
};

use super::completion::server_names;
use crate::{
    output::table::{self, cell},
    runtimes::Runtimes,
};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["server", "tool"]))]
struct History {
    /// Only this server's
    server: Option<String>,
    /// Only of tools with this name, in which `*` stands for anything
    tool: Option<String>,
    /// Only those of the token with this name
    #[schemars(extend("x-value-name" = "NAME"))]
    caller: Option<String>,
    /// Only those that failed
    failed: bool,
    /// Only from this day or time on, as 2026-05-01 or 2026-05-01T09:30:00Z
    #[schemars(extend("x-value-name" = "TIME"))]
    since: Option<String>,
    /// At most this many [default: 20]
    limit: Option<u32>,
    /// Forget all calls
    clear: bool,
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let view = |calls: &Value, context: &Context| {
        // An empty column is left out.
        let are_all_own =
            calls.as_array().into_iter().flatten().all(|it| it["via"] == Via::Call.as_str());
        let cells = |call: &Value| {
            let [tool, outcome, arguments] =
                ["tool", "outcome", "arguments"].map(|key| cell(&call[key]));
            let took = format!("{:.0}", call["duration_ms"].as_f64().unwrap_or_default());
            let called = format!("{}/{tool}", cell(&call["server"]));
            let via = if are_all_own { String::new() } else { cell(&call["via"]) };
            [table::time(&call["at"]), called, outcome, took, via, cell(&call["caller"]), arguments]
        };
        if calls.is_array() {
            table::of(
                calls,
                ["AT", "TOOL", "OUTCOME", "MS", "VIA", "CALLER", "ARGUMENTS"],
                cells,
                context,
            )
        } else {
            crate::output::yaml(calls)
        }
    };
    let description = "List past calls, newest first.\nSecrets are masked. `\"history\": false` in the config, or TOOLJIG_NO_HISTORY=1, turns it off.";
    Command::typed_async("history", description, runtimes.bind_async(list))
        .complete("server", runtimes.bind_completer(server_names))
        .with_view(View::ForPeople(view))
        .example("github --failed")
}

async fn list(
    History { server, tool, caller, failed, since, limit, clear }: History,
    runtime: Runtime,
    _: Context,
) -> Result<Value, Problem> {
    if let Some(since) = since.as_ref().filter(|since| !history::is_time(since)) {
        return Err(Problem::new(
            Code::InvalidInput,
            format!("--since takes a day or a time, not {since:?}"),
        )
        .with_hint("write it as 2026-05-01 or 2026-05-01T09:30:00Z"));
    }
    let is_filtered = server.is_some()
        || tool.is_some()
        || caller.is_some()
        || failed
        || since.is_some()
        || limit.is_some();
    match clear {
        true if is_filtered => {
            Err(Problem::new(Code::Usage, "--clear forgets all calls, and takes no filter")
                .with_hint("run `tooljig history --clear`"))
        }
        true => Ok(json!({"cleared": runtime.history().clear().await?})),
        false => Ok(json!(
            runtime
                .history()
                .list(Filter { server, tool, caller, failed, since, limit: limit.unwrap_or(20) })
                .await?
        )),
    }
}
