//! `inspect`: what the gateway's log says of use, errors and latency.

use std::{cmp::Reverse, hash::Hash, path::Path};

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Code, Command, Context, Effects, Problem, View};
use tooljig_schema_core::names;

use crate::{
    gateway::log::{self, Entry, Event},
    home,
    output::table::{self, cell},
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

pub(super) fn command() -> Command {
    let description = "Sum up the gateway's log: use, errors and latency, by project, session and tool.\n\
                       It also lists the searches that found nothing. `serve --no-log` keeps no log.";
    Command::typed("inspect", description, inspect)
        .with_effects(Effects::READS)
        .with_view(View::ForPeople(view))
        .example("--project . --session last")
}

/// The entries of the log at `path` that `args` ask about.
fn select(path: &Path, args: &Inspect, context: &Context) -> Result<Vec<Entry>, Problem> {
    let mut entries = log::read(path, context)?;
    if args.log_file.is_some() && entries.is_empty() && !path.exists() {
        return Err(Problem::new(Code::NotFound, format!("there is no {}", path.display()))
            .with_hint("name the file that `serve --log-file` was given"));
    }
    if let Some(folder) = &args.project {
        let folder = context.cwd().join(folder);
        let folder = folder.canonicalize().unwrap_or(folder);
        let root = tooljig_config::scope::project_around(&folder, &home::environment(context));
        entries.retain(|entry| Path::new(&entry.project).starts_with(&root));
    }
    let session = match args.session.as_deref() {
        Some("last") => entries.last().map(|entry| entry.session.clone()),
        Some(id) if entries.iter().all(|entry| entry.session != id) => {
            let known = grouped(entries.iter().rev(), |entry| entry.session.as_str());
            let advice = names::advice(id, known.map(|(id, _)| id), |id| format!("`{id}`"));
            let place = if args.project.is_some() { "of this project" } else { "in the log" };
            return Err(Problem::new(
                Code::NotFound,
                format!("there is no session `{id}` {place}"),
            )
            .because(advice.as_deref().unwrap_or("there are none"))
            .with_hint("run `tooljig inspect`, or give --session last"));
        }
        id => id.map(str::to_owned),
    };
    entries.retain(|entry| session.as_ref().is_none_or(|session| entry.session == *session));
    entries.drain(..args.last.map_or(0, |last| entries.len().saturating_sub(last)));
    Ok(entries)
}

fn inspect(args: Inspect, context: &Context) -> Result<Value, Problem> {
    let path = log::file(args.log_file.as_deref(), context)?;
    let entries = select(&path, &args, context)?;
    let newest_first = || entries.iter().rev();
    let failed = || newest_first().filter(|entry| entry.outcome != "ok");
    let calls = newest_first().filter(|entry| entry.event == Event::Call && entry.server.is_some());

    let projects = grouped(newest_first(), |entry| &entry.project).map(|(project, all)| {
        let sessions = grouped(all.iter().copied(), |entry| &entry.session).count();
        with_totals(json!({"project": project, "sessions": sessions}), &all)
    });
    let sessions = grouped(newest_first(), |entry| &entry.session).map(|(session, all)| {
        let (Entry { project, client, tenant, at, .. }, first) = (all[0], all[all.len() - 1]);
        let row = json!({"session": session, "project": project, "client": client, "tenant": tenant, "first": first.at, "last": at});
        with_totals(row, &all)
    });
    let tools = commonest(calls, |entry| (&entry.server, &entry.tool))
        .map(|((server, tool), all)| with_totals(json!({"server": server, "tool": tool}), &all));
    let failures = commonest(failed(), |entry| (&entry.server, &entry.tool, &entry.outcome))
        .map(|((server, tool, outcome), all)| json!({"server": server, "tool": tool, "outcome": outcome, "count": all.len()}));
    let misses =
        commonest(newest_first().filter(|entry| entry.hits == Some(0)), |entry| &entry.query)
            .map(|(query, all)| json!({"query": query, "count": all.len()}));

    let mut summary =
        with_totals(json!({"file": path.to_string_lossy()}), &Vec::from_iter(&entries));
    summary["projects"] = projects.take(args.limit).collect();
    summary["sessions"] = sessions.take(args.limit).collect();
    summary["tools"] = tools.take(args.limit).collect();
    summary["failures"] = failures.take(args.limit).collect();
    summary["empty_searches"] = misses.take(args.limit).collect();
    Ok(summary)
}

/// In the order of each group's first entry.
fn grouped<'e, Key: Hash + Eq>(
    entries: impl Iterator<Item = &'e Entry>,
    key: impl Fn(&'e Entry) -> Key,
) -> indexmap::map::IntoIter<Key, Vec<&'e Entry>> {
    let mut groups = IndexMap::<_, Vec<_>>::new();
    entries.for_each(|entry| groups.entry(key(entry)).or_default().push(entry));
    groups.into_iter()
}

/// The largest group first.
fn commonest<'e, Key: Hash + Eq>(
    entries: impl Iterator<Item = &'e Entry>,
    key: impl Fn(&'e Entry) -> Key,
) -> impl Iterator<Item = (Key, Vec<&'e Entry>)> {
    let mut groups: Vec<_> = grouped(entries, key).collect();
    groups.sort_by_key(|(_, all)| Reverse(all.len()));
    groups.into_iter()
}

/// `row` with the counts of `entries`, and the times of their calls.
fn with_totals(mut row: Value, entries: &[&Entry]) -> Value {
    let of = |event| entries.iter().filter(move |entry| entry.event == event);
    let mut times: Vec<_> = of(Event::Call).map(|call| call.duration_ms).collect();
    times.sort_by(f64::total_cmp);
    let percentile =
        |percent: usize| times.get((times.len() * percent).div_ceil(100).saturating_sub(1));
    let totals = json!({
        "searches": of(Event::Search).count(),
        "calls": times.len(),
        "errors": entries.iter().filter(|entry| entry.outcome != "ok").count(),
        "median_ms": percentile(50),
        "p95_ms": percentile(95),
        "bytes": entries.iter().filter_map(|entry| entry.bytes).fold(0, usize::saturating_add),
        "saved": entries.iter().filter(|entry| entry.saved.is_some()).count(),
    });
    tooljig_schema_core::merge(&mut row, totals);
    row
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
