//! `inspect`: what the gateway's log says of use, errors and latency.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Code, Command, Context, Effects, Problem, View};
use tooljig_config::scope;
use tooljig_gateway::{
    log,
    summary::{self, Selection},
};
use tooljig_runtime::Runtime;
use tooljig_schema_core::merge;

use crate::{
    output::table::{self, cell},
    runtimes::Runtimes,
};

#[derive(Deserialize, JsonSchema)]
struct Inspect {
    /// Only gateways that ran in this folder's project, or below it
    #[schemars(extend("format" = "path", "x-value-name" = "DIR"))]
    project: Option<String>,
    /// Only this session, or the `last`
    #[schemars(extend("x-value-name" = "ID"))]
    session: Option<String>,
    /// Only the newest N searches, descriptions and calls
    #[schemars(range(min = 1), extend("x-value-name" = "N"))]
    last: Option<usize>,
    /// Read this log, in place of the usual one
    #[schemars(extend("format" = "path", "x-value-name" = "FILE"))]
    log_file: Option<String>,
    /// The most rows of each table
    #[schemars(range(min = 1), extend("default" = 10))]
    limit: usize,
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let description = "Sum up the gateway's log: use, errors and latency, by project, session and tool.\n\
                       It also lists the searches that found nothing. `serve --no-log` keeps no log.";
    Command::typed("inspect", description, runtimes.bind(inspect))
        .with_effects(Effects::READS)
        .with_view(View::ForPeople(view))
        .example("--project . --session last")
}

fn inspect(args: Inspect, runtime: &Runtime, context: &Context) -> Result<Value, Problem> {
    let named = args.log_file.as_ref().map(|file| context.cwd().join(file));
    let path = named.clone().map_or_else(|| log::usual_file(runtime.home()), Ok)?;
    let entries = log::read(&path, context)?;
    if named.is_some() && entries.is_empty() && !path.exists() {
        return Err(Problem::new(Code::NotFound, format!("there is no {}", path.display()))
            .with_hint("name the file that `serve --log-file` was given"));
    }
    let project = args.project.map(|folder| {
        let folder = context.cwd().join(folder);
        scope::project_around(&folder.canonicalize().unwrap_or(folder), runtime.env())
    });
    let selection = Selection { project, session: args.session, last: args.last };
    let mut shown = json!({"file": path.to_string_lossy()});
    merge(&mut shown, summary::of(&selection.apply(entries)?, args.limit));
    Ok(shown)
}

fn view(summary: &Value, context: &Context) -> String {
    fn part<const N: usize>(rows: &Value, keys: [&str; N], context: &Context) -> Option<String> {
        let headings = keys.map(|key| key.replace('_', " ").to_uppercase());
        let cells = |row: &Value| keys.map(|key| cell(&row[key]));
        rows.get(0)
            .map(|_| table::of(rows, headings.each_ref().map(String::as_str), cells, context))
    }
    let parts = [
        part(
            &summary["projects"],
            ["project", "sessions", "searches", "calls", "errors", "median_ms", "p95_ms"],
            context,
        ),
        part(
            &summary["sessions"],
            ["session", "last", "client", "tenant", "searches", "calls", "errors", "project"],
            context,
        ),
        part(
            &summary["tools"],
            ["server", "tool", "calls", "errors", "median_ms", "p95_ms", "bytes", "saved"],
            context,
        ),
        part(&summary["failures"], ["server", "tool", "outcome", "count"], context),
        part(&summary["empty_searches"], ["query", "count"], context)
            .map(|it| format!("Searches that found nothing:\n{it}")),
    ];
    let parts: Vec<_> = parts.into_iter().flatten().collect();
    match parts.is_empty() {
        true => "The log has no such searches or calls. A gateway writes it: tooljig serve --all-servers".to_owned(),
        false => parts.join("\n\n"),
    }
}
