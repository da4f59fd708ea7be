//! Finding tools among servers, for `tooljig search` and for the gateway.

use std::time::{Duration, Instant};

use futures::future::join_all;
use tokio::sync::Semaphore;
use tooljig_argparse::Problem;
use tooljig_mcp_client::{
    Connection,
    search::{self, Hit, Indexed, Source},
};

use crate::{
    remote::{AT_ONCE, throttled},
    runtime::Runtime,
    target::Target,
};

pub const DEFAULT_LIMIT: usize = 5;

/// How long a search waits for a server whose tools were never listed.
const FIRST_LIST_TIMEOUT: Duration = Duration::from_secs(10);

/// How long it waits for one that it has an older list of. Once it has waited that long in all, it
/// starts no more of those.
const REFRESH_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct Found {
    pub hits: Vec<Hit>,
    /// Why each of these servers could not be searched.
    pub offline: Vec<Problem>,
    /// The servers that are disabled, have tools filtered out, or were searched by an old list.
    pub partial: Vec<String>,
    /// How many servers were searched.
    pub searched: usize,
}

impl Found {
    /// What the searcher should know, a line each: the servers that were offline, and if nothing
    /// was found, all other reasons why a tool might be missing.
    pub fn notes(&self) -> Vec<String> {
        let offline = self.offline.iter().map(|problem| format!("not searched: {}", problem.what));
        offline.chain(self.partial.iter().filter(|_| self.hits.is_empty()).cloned()).collect()
    }
}

/// The best `limit` tools of `targets` for `query`. A server is asked only if its list is not
/// cached, and one that fails is left alone for a while.
pub async fn find(query: &str, limit: usize, targets: Vec<Target>, runtime: &Runtime) -> Found {
    let mut found = Found::default();
    let (disabled, targets): (Vec<_>, Vec<_>) =
        targets.into_iter().partition(|target| target.entry.disabled);
    found
        .partial
        .extend(disabled.iter().map(|target| format!("the server `{}` is disabled", target.name)));

    let (began, starts) = (Instant::now(), Semaphore::new(AT_ONCE));
    let loaded =
        join_all(targets.into_iter().map(|target| load(target, began, &starts, runtime))).await;

    let mut sources = Vec::new();
    for outcome in loaded {
        match outcome {
            Ok((source, remarks)) => {
                sources.push(source);
                found.partial.extend(remarks);
            }
            Err(problem) => found.offline.push(problem),
        }
    }
    Found { hits: search::find(query, &sources, limit), searched: sources.len(), ..found }
}

/// A server's tools, and how they fall short of all that it has.
async fn load(
    target: Target,
    began: Instant,
    starts: &Semaphore,
    runtime: &Runtime,
) -> Result<(Source, Vec<String>), Problem> {
    // A server that this run holds may have tools that a new one would not.
    let (remote, is_held) = match runtime.connected(&target) {
        Some(remote) => (remote, true),
        None => (runtime.connect_briefly(target).await?, false),
    };
    let Indexed { index, failure, .. } = match remote.connection.cached_index() {
        Some(cached) => cached,
        None => throttled(starts, Box::pin(index(&remote.connection, began))).await,
    };
    if !is_held {
        remote.connection.close().await;
    }
    let outdated = match failure.map(|error| remote.problem(error)) {
        Some(problem) if index.is_empty() => return Err(problem),
        problem => problem.map(|problem| format!("{}; its last list was searched", problem.what)),
    };
    let Target { name, entry, .. } = &*remote.target;
    let source = Source::new(name, index).configured_by(entry);
    let hidden = Some(source.hidden()).filter(|hidden| *hidden > 0);
    let filtered =
        hidden.map(|hidden| format!("the server `{name}` has {hidden} of its tools filtered out"));
    Ok((source, outdated.into_iter().chain(filtered).collect()))
}

async fn index(connection: &Connection, began: Instant) -> Indexed {
    if connection.last_catalog().is_none() {
        connection.index(FIRST_LIST_TIMEOUT).await
    } else if began.elapsed() < REFRESH_TIMEOUT {
        connection.index(REFRESH_TIMEOUT).await
    } else {
        connection.last_index()
    }
}
