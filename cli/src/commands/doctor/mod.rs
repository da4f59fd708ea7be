//! `doctor`: what is wrong with the set-up, and the fix for each fault. No server is started.

mod config;
mod state;

use futures::{FutureExt, future::BoxFuture};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tooljig_argparse::{Code, Command, Context, Problem, View};

use crate::output::{self, Form, table::cell};

type Check = fn(&Context) -> BoxFuture<'_, Vec<Finding>>;

/// In the order of the report.
const CHECKS: &[(&str, Check)] = &[
    ("config", |context| async { config::files(context) }.boxed()),
    ("server", |context| async { config::servers(context) }.boxed()),
    ("login", |context| async { state::logins(context) }.boxed()),
    ("client", |context| async { config::clients(context) }.boxed()),
    ("daemon", |context| state::daemon(context).boxed()),
    ("store", |context| async { state::store(context) }.boxed()),
    ("bus", |context| state::bus(context).boxed()),
    ("backups", |context| async { state::backups(context) }.boxed()),
];

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Status {
    Ok,
    /// Durability knowing, but all that is in use works.
    Warning,
    Fault,
}

#[derive(Serialize)]
struct Finding {
    subject: String,
    status: Status,
    message: String,
    fix: Option<String>,
}

impl Finding {
    fn ok(subject: impl ToString, message: impl Into<String>) -> Self {
        let (subject, message) = (subject.to_string(), message.into());
        Self { subject, status: Status::Ok, message, fix: None }
    }

    fn warning(subject: impl ToString, message: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { status: Status::Warning, fix: Some(fix.into()), ..Self::ok(subject, message) }
    }

    fn fault(subject: impl ToString, message: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { status: Status::Fault, ..Self::warning(subject, message, fix) }
    }

    fn if_open_to_others(path: &std::path::Path) -> Option<Self> {
        #[cfg(unix)]
        let is_open = std::os::unix::fs::MetadataExt::mode(&path.metadata().ok()?) & 0o077 != 0;
        #[cfg(not(unix))]
        let is_open = false;
        let (shown, message) = (path.display(), "other users may read or change it");
        is_open.then(|| Self::warning(&shown, message, format!("run `chmod 600 {shown}`")))
    }

    fn of_problem(subject: impl ToString, problem: Problem) -> Self {
        Self::fault(subject, problem.why.unwrap_or(problem.what), problem.hint.unwrap_or_default())
    }
}

#[derive(Deserialize, JsonSchema)]
struct Doctor {}

pub(super) fn command() -> Command {
    let description = "Check your set-up, and give the fix for each fault.\n\
                       No server is started or reached; `ping` does that. The exit code is 1 if there is a fault.";
    Command::typed_async("doctor", description, doctor).with_view(View::ForPeople(for_people))
}

async fn doctor(_: Doctor, context: Context) -> Result<Value, Problem> {
    let (mut rows, mut faults) = (Vec::new(), 0);
    for (name, check) in CHECKS {
        for finding in check(&context).await {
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
    output::print(&rows.into(), Some(View::ForPeople(for_people)), form, &context)?;
    let what = if faults == 1 { "is 1 fault".to_owned() } else { format!("are {faults} faults") };
    Err(Problem::new(Code::Config, format!("there {what}"))
        .with_hint("do what the report gives as `fix`, and run `tooljig doctor` again"))
}

fn for_people(findings: &Value, context: &Context) -> String {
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
