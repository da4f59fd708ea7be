//! What the gateway's log says of use, errors and latency.

use std::{
    cmp::Reverse,
    hash::Hash,
    path::{Path, PathBuf},
};

use indexmap::IndexMap;
use serde_json::{Value, json};
use tooljig_argparse::{Code, Problem};
use tooljig_schema_core::names;

use crate::log::{Entry, Event};

/// Which entries of the log are asked about.
pub struct Selection {
    /// Only those of gateways that ran in this folder, or below it.
    pub project: Option<PathBuf>,
    /// A session's id, or `last`.
    pub session: Option<String>,
    /// Only this many of the newest.
    pub last: Option<usize>,
}

impl Selection {
    pub fn apply(&self, mut entries: Vec<Entry>) -> Result<Vec<Entry>, Problem> {
        if let Some(root) = &self.project {
            entries.retain(|entry| Path::new(&entry.project).starts_with(root));
        }
        let session = match self.session.as_deref() {
            Some("last") => entries.last().map(|entry| entry.session.clone()),
            Some(id) if entries.iter().all(|entry| entry.session != id) => {
                let known = grouped(entries.iter().rev(), |entry| entry.session.as_str());
                let advice = names::advice(id, known.map(|(id, _)| id), |id| format!("`{id}`"));
                let place = if self.project.is_some() { "of this project" } else { "in the log" };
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
        entries.drain(..self.last.map_or(0, |last| entries.len().saturating_sub(last)));
        Ok(entries)
    }
}

/// The totals, and tables of at most `limit` rows.
pub fn of(entries: &[Entry], limit: usize) -> Value {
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

    let mut summary = with_totals(json!({}), &Vec::from_iter(entries));
    summary["projects"] = projects.take(limit).collect();
    summary["sessions"] = sessions.take(limit).collect();
    summary["tools"] = tools.take(limit).collect();
    summary["failures"] = failures.take(limit).collect();
    summary["empty_searches"] = misses.take(limit).collect();
    summary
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
