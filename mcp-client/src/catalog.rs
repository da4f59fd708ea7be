//! A server's tools, and the form in which they are cached.

use std::{
    collections::HashSet,
    time::{Duration, SystemTime},
};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{Endpoint, Error, Request, ServerEntry, Tool};

pub(crate) const DEFAULT_TTL: Duration = Duration::from_hours(1);
const MOST_PAGES: usize = 10_000;

/// Somewhere to keep what can be found out again. Keys are short and safe as file names, and the
/// bytes are opaque. Anything may be dropped at any time, so failures are not reported.
pub trait Cache: Send + Sync {
    /// The bytes under `key`.
    fn get(&self, key: &str) -> Option<Vec<u8>>;

    /// Replaces them, so that a reader sees either the old or the new.
    fn put(&self, key: &str, bytes: &[u8]);

    /// Forgets them.
    fn remove(&self, key: &str);
}

/// The tools of a server, as it listed them at some time.
#[derive(Debug, Clone)]
pub struct Catalog {
    heading: Heading,
    tools: Vec<Tool>,
    /// Those that the entry's filters leave out.
    hidden: Vec<Tool>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Heading {
    expires: SystemTime,
    instructions: Option<String>,
    names: Vec<String>,
}

impl Catalog {
    /// Its tools.
    pub fn tools(&self) -> &[Tool] {
        &self.tools
    }

    /// What the server says about using it.
    pub fn instructions(&self) -> Option<&str> {
        self.heading.instructions.as_deref()
    }

    pub(crate) fn new(listed: Listed, info: &Value) -> Self {
        let mut names = HashSet::new();
        let tools = listed.items.into_iter().filter_map(Tool::from_json);
        let tools: Vec<_> = tools.filter(|tool| names.insert(tool.name().to_owned())).collect();
        let ttl = listed.ttl.unwrap_or(DEFAULT_TTL).min(crate::entry::LONGEST_TIMEOUT);
        let (names, instructions) = (
            tools.iter().map(|tool| tool.name().to_owned()).collect(),
            info["instructions"].as_str().map(str::to_owned),
        );
        let heading = Heading { expires: SystemTime::now() + ttl, instructions, names };
        Self { heading, tools, hidden: Vec::new() }
    }

    pub(crate) fn filtered(mut self, entry: &ServerEntry) -> Self {
        self.hidden.extend(self.tools.extract_if(.., |tool| !entry.allows(tool.name())));
        self
    }

    /// Its tools, and those that the entry's filters leave out.
    #[doc(hidden)]
    pub fn unfiltered(&self) -> impl Iterator<Item = &Tool> {
        self.tools.iter().chain(&self.hidden)
    }

    /// Until when it holds, unless the server says that it has changed.
    pub fn expires(&self) -> SystemTime {
        self.heading.expires
    }

    /// The one for exactly this endpoint, if it has not expired.
    pub(crate) fn current(cache: &dyn Cache, endpoint: &Endpoint) -> Option<Self> {
        Self::decode(cache.get(&key(&endpoint.catalog_key()))?)
            .filter(|catalog| catalog.heading.expires > SystemTime::now())
    }

    /// The last one of this server, however old, and wherever it was started.
    pub(crate) fn last(cache: &dyn Cache, endpoint: &Endpoint) -> Option<Self> {
        Self::decode(cache.get(&key(&endpoint.persistent_key()))?)
    }

    /// A heading and then a line for each tool, so that a call parses only the tool that it needs.
    pub(crate) fn save(&self, cache: &dyn Cache, endpoint: &Endpoint, may_be_reused: bool) {
        let lines = [json!(self.heading).to_string()]
            .into_iter()
            .chain(self.tools.iter().map(|tool| tool.as_json().to_string()));
        let text = lines.collect::<Vec<_>>().join("\n");
        if may_be_reused && self.heading.expires > SystemTime::now() {
            cache.put(&key(&endpoint.catalog_key()), text.as_bytes());
        }
        cache.put(&key(&endpoint.persistent_key()), text.as_bytes());
        // The next search makes a new one; a call should not wait for that.
        cache.remove(&index_key(endpoint));
    }

    fn decode(bytes: Vec<u8>) -> Option<Self> {
        let text = String::from_utf8(bytes).ok()?;
        let mut lines = text.split('\n');
        let heading: Heading = serde_json::from_str(lines.next()?).ok()?;
        let tools: Vec<_> = heading
            .names
            .iter()
            .zip(lines)
            .map(|(name, line)| Tool::unparsed(name, line))
            .collect();
        (tools.len() == heading.names.len() && (tools.is_empty() || text.ends_with('}')))
            .then_some(Self { heading, tools, hidden: Vec::new() })
    }
}

fn key(endpoint_key: &str) -> String {
    format!("{endpoint_key}.tools")
}

pub(crate) fn index_key(endpoint: &Endpoint) -> String {
    format!("{}.index", endpoint.catalog_key())
}

pub(crate) fn forget(cache: &dyn Cache, endpoint: &Endpoint) {
    cache.remove(&key(&endpoint.catalog_key()));
    cache.remove(&index_key(endpoint));
}

#[derive(Default)]
pub(crate) struct Listed {
    pub(crate) items: Vec<Value>,
    /// How long the server says that the list holds.
    ttl: Option<Duration>,
}

/// The items under `key` of every page of a list.
pub(crate) async fn pages<F>(
    method: &str,
    key: &str,
    fetch: impl Fn(Request) -> F,
) -> Result<Listed, Error>
where
    F: Future<Output = Result<Value, Error>>,
{
    let (mut listed, mut cursors, mut params) = (Listed::default(), HashSet::new(), json!({}));
    let mut previous = Vec::new();
    while cursors.len() < MOST_PAGES {
        let mut page = fetch(Request::Send { method: method.to_owned(), params }).await?;
        let Some(Value::Array(items)) = page.get_mut(key).map(Value::take) else {
            return Err(Error::Protocol(format!("its answer to {method} has no `{key}`")));
        };
        listed.ttl =
            listed.ttl.into_iter().chain(page["ttlMs"].as_u64().map(Duration::from_millis)).min();
        // A server that ignores the cursor sends the same page again, and would for ever.
        if items != previous {
            listed.items.extend(items.iter().cloned());
        }
        previous = items;
        match page["nextCursor"]
            .as_str()
            .filter(|next| !next.is_empty() && cursors.insert(next.to_string()))
        {
            Some(next) => params = json!({"cursor": next}),
            None => return Ok(listed),
        }
    }
    Err(Error::Protocol(format!("its answer to {method} has more than {MOST_PAGES} pages")))
}
