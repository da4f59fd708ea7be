//! The log of searches and calls: a line of JSON for each, without arguments or results.

use std::{
    path::{Path, PathBuf},
    time::Instant,
};

use serde::{Deserialize, Serialize};
use tooljig_argparse::{Code, Context, Problem};
use tooljig_config::{private_file, rolling_log, scope};
use tooljig_mcp_server::Downstream;
use tooljig_schema_core::text;

use crate::{commands::milliseconds, home};

/// A log of this size takes the place of the older one.
const FULL: u64 = 4 << 20;

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Event {
    Search,
    Describe,
    #[default]
    Call,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Entry {
    /// When it began, in RFC 3339 and UTC.
    pub(crate) at: String,
    pub(crate) project: String,
    pub(crate) session: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) tenant: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) client: Option<String>,
    pub(crate) event: Event,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) query: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) hits: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) server: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) tool: Option<String>,
    /// `ok`, or the error's code.
    pub(crate) outcome: String,
    pub(crate) duration_ms: f64,
    /// The size of the server's result.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) bytes: Option<usize>,
    /// The slug that it was saved as.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) saved: Option<String>,
}

/// The log, as one client writes to it.
pub(super) struct Log {
    /// None if it is off.
    path: Option<PathBuf>,
    project: String,
    /// Stands for the requests that belong to no session.
    session: String,
}

/// An entry that is written when this is dropped: as interrupted, unless it has an end.
pub(super) struct Pending<'l> {
    log: &'l Log,
    began: Instant,
    pub(super) entry: Entry,
}

impl Log {
    pub(super) fn open(path: Option<PathBuf>, context: &Context) -> Self {
        Self {
            path,
            project: scope::project_root(&home::environment(context))
                .to_string_lossy()
                .into_owned(),
            session: uuid::Uuid::new_v4().to_string(),
        }
    }

    pub(super) fn begin(&self, event: Event, context: &Context) -> Pending<'_> {
        let client = Downstream::of(context);
        let session = client.and_then(Downstream::session).unwrap_or(&self.session);
        let entry = Entry {
            at: format!("{:.3}", jiff::Timestamp::now()),
            project: self.project.clone(),
            session: format!("{session:.8}"),
            tenant: context.var("TOOLJIG_TENANT").map(str::to_owned),
            client: client
                .and_then(Downstream::name)
                .map(|name| text::shorten(name, 60).into_owned()),
            event,
            outcome: Code::Interrupted.as_str().to_owned(),
            ..Entry::default()
        };
        Pending { log: self, began: Instant::now(), entry }
    }
}

impl Pending<'_> {
    pub(super) fn end(mut self, failure: Option<Code>) {
        failure.map_or("ok", Code::as_str).clone_into(&mut self.entry.outcome);
    }
}

impl Drop for Pending<'_> {
    fn drop(&mut self) {
        self.entry.duration_ms = milliseconds(self.began.elapsed());
        if let (Some(path), Ok(line)) = (&self.log.path, serde_json::to_string(&self.entry)) {
            // A call does not fail for its log's sake.
            let _ = rolling_log::append(path, &line, FULL);
        }
    }
}

/// The file that is `named`, else the usual one.
pub(crate) fn file(named: Option<&str>, context: &Context) -> Result<PathBuf, Problem> {
    Ok(match named {
        Some(named) => context.cwd().join(named),
        None => home::environment(context).home().data("gateway.jsonl")?,
    })
}

/// A file that somebody has asked for is tried now, since no call will fail for it later.
pub(super) fn writable(named: &str, context: &Context) -> Result<PathBuf, Problem> {
    let path = file(Some(named), context)?;
    private_file::append_to(&path).map_err(|error| private_file::cannot_write(&path, error))?;
    Ok(path)
}

/// The entries that are kept, oldest first. A line that is not one, such as half of one, is a warning.
pub(crate) fn read(path: &Path, context: &Context) -> Result<Vec<Entry>, Problem> {
    let lines = rolling_log::read(path).map_err(|error| {
        Problem::new(Code::Storage, format!("cannot read {}", path.display()))
            .because(error)
            .with_hint("check its permissions, or move it away")
    })?;
    let lines = lines.trim_start_matches('\u{feff}').lines().filter(|line| !line.trim().is_empty());
    let entries: Vec<_> = lines.clone().flat_map(serde_json::from_str).collect();
    if let skipped @ 1.. = lines.count() - entries.len() {
        context.warn(format!("{skipped} of the lines of {} cannot be read", path.display()));
    }
    Ok(entries)
}
