//! `doctor`: what is wrong with the set-up, and the fix for each fault. No server is started.

mod config;
mod finding;
mod state;

use futures::{FutureExt, future::BoxFuture};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Code, Command, Context, Problem, View};
use tooljig_runtime::Runtime;

use self::finding::{Finding, Status};
use crate::{
    output::{self, Form, table::cell},
    runtimes::Runtimes,
};

type Check = fn(&Runtime) -> BoxFuture<'_, Vec<Finding>>;

/// In the order of the report.
const CHECKS: &[(&str, Check)] = &[
    ("config", |runtime| async { config::files(runtime) }.boxed()),
    ("server", |runtime| async { config::servers(runtime) }.boxed()),
    ("login", |runtime| async { state::logins(runtime) }.boxed()),
    ("client", |runtime| async { config::clients(runtime) }.boxed()),
    ("daemon", |runtime| state::daemon(runtime).boxed()),
    ("store", |runtime| async { state::store(runtime) }.boxed()),
    ("bus", |runtime| state::bus(runtime).boxed()),
    ("backups", |runtime| async { state::backups(runtime) }.boxed()),
];

#[derive(Deserialize, JsonSchema)]
struct Doctor {}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let description = "Check your set-up, and give the fix for each fault.\n\
                       No server is started or reached; `ping` does that. The exit code is 1 if there is a fault.";
    Command::typed_async("doctor", description, runtimes.bind_async(doctor))
        .with_view(View::ForPeople(render_text))
}

async fn doctor(_: Doctor, runtime: Runtime, context: Context) -> Result<Value, Problem> {
    let (mut rows, mut faults) = (Vec::new(), 0);
    for (name, check) in CHECKS {
        for finding in check(&runtime).await {
            faults += usize::from(finding.status == Status::Fault);
            let mut row = json!({"check": name});
            tooljig_schema_core::merge(&mut row, json!(finding));
            rows.push(row);
        }
    }
    if faults == 0 {
        return Ok(rows.into());
    }
    let form = Form::asked_for(context.options())?;
    output::print(&rows.into(), Some(View::ForPeople(render_text)), form, &context)?;
    let what = if faults == 1 { "is 1 fault".to_owned() } else { format!("are {faults} faults") };
    Err(Problem::new(Code::Config, format!("there {what}"))
        .with_hint("do what the report gives as `fix`, and run `tooljig doctor` again"))
}

fn render_text(findings: &Value, context: &Context) -> String {
    const INDENT: &str = "\n                  ";
    let lines = |finding: &Value| {
        let [status, check, message, fix] =
            ["status", "check", "message", "fix"].map(|key| cell(&finding[key]));
        let subject = output::paths(&finding["subject"], context);
        let fix = if fix.is_empty() { fix } else { format!("{INDENT}fix: {fix}") };
        format!("{status:<8} {check:<8} {subject}: {}{fix}\n", message.replace('\n', INDENT))
    };
    findings.as_array().into_iter().flatten().map(lines).collect()
}
