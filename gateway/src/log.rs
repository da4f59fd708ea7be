//! The log of searches and calls: a line of JSON for each, without arguments or results.

use std::{
    path::{Path, PathBuf},
    time::Instant,
};

use serde::{Deserialize, Serialize};
use tooljig_argparse::{Code, Context, Problem};
use tooljig_config::{Environment, Home, private_file, rolling_log, scope};
use tooljig_mcp_server::Downstream;
use tooljig_runtime::{history::milliseconds, pipeline::Summary};
use tooljig_schema_core::text;

/// A log of this size takes the place of the older one.
const FULL: u64 = 4 << 20;

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Event {
    Search,
    Describe,
    #[default]
    Call,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Entry {
    /// When it began, in RFC 3339 and UTC.
    pub at: String,
    pub project: String,
    pub session: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tenant: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client: Option<String>,
    pub event: Event,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub query: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hits: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub server: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tool: Option<String>,
    /// `ok`, or the error's code.
    pub outcome: String,
    pub duration_ms: f64,
    /// The size of the server's result.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bytes: Option<usize>,
    /// The slug that it was saved as.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub saved: Option<String>,
}

/// The log, as one client writes to it.
pub(crate) struct Log {
    /// None if it is off.
    path: Option<PathBuf>,
    project: String,
    /// Stands for the requests that belong to no session.
    session: String,
}

/// An entry that is written when this is dropped: as interrupted, unless it has an end.
pub(crate) struct Pending<'l> {
    log: &'l Log,
    began: Instant,
    pub(crate) entry: Entry,
}

impl Log {
    pub(crate) fn open(path: Option<PathBuf>, env: &Environment) -> Self {
        Self {
            path,
            project: scope::project_root(env).to_string_lossy().into_owned(),
            session: uuid::Uuid::new_v4().to_string(),
        }
    }

    pub(crate) fn begin(&self, event: Event, context: &Context) -> Pending<'_> {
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
    pub(crate) fn end_call(mut self, call: &Summary) {
        if call.is_server_known {
            (self.entry.server, self.entry.tool) =
                (Some(call.server.clone()), Some(call.tool.clone()));
        }
        (self.entry.bytes, self.entry.saved) = (call.bytes, call.saved.clone());
        self.end(call.failure);
    }

    pub(crate) fn end(mut self, failure: Option<Code>) {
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

pub fn usual_file(home: &Home) -> Result<PathBuf, Problem> {
    home.data("gateway.jsonl")
}

/// A file that somebody has asked for is tried now, since no call will fail for it later.
pub(crate) fn writable(path: &Path) -> Result<PathBuf, Problem> {
    private_file::append_to(path).map_err(|error| private_file::cannot_write(path, error))?;
    Ok(path.to_owned())
}

/// The entries that are kept, oldest first. A line that is not one, such as half of one, is a warning.
pub fn read(path: &Path, context: &Context) -> Result<Vec<Entry>, Problem> {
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
