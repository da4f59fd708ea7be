//! A server's index in the cache, and what it costs a search when the server fails.

use std::time::{Duration, Instant, SystemTime};

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::Index;
use crate::{Catalog, Connection, Error, catalog};

/// Another version may read tools differently.
const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Many servers say that their list holds for no time at all, and would be started by every search.
const SHORTEST_TTL: Duration = Duration::from_mins(5);

/// A server that failed is left alone for this many times as long as it took to fail.
const REST: u32 = 100;

/// A server's index, as good as could be had.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Indexed {
    /// Its tools, whatever its entry's filters.
    pub index: Index,
    /// Why the server gave no list. `index` is then of its last one, or else empty.
    pub failure: Option<Error>,
}

#[derive(Serialize, Deserialize)]
struct Heading {
    version: String,
    expires: SystemTime,
    failure: Option<Error>,
}

#[doc(hidden)]
impl Connection {
    /// The index of its tools, if that can be had without asking the server.
    pub fn cached_index(&self) -> Option<Indexed> {
        let cache = self.reusable_cache()?;
        let saved = || {
            let text = String::from_utf8(cache.get(&self.index_key())?).ok()?;
            let heading: Heading = serde_json::from_str(text.split_once('\n')?.0).ok()?;
            (heading.version == VERSION && heading.expires > SystemTime::now()).then_some(())?;
            Some(Indexed { index: Index::parse(text, 1)?, failure: heading.failure })
        };
        saved().or_else(|| Some(self.index_of(&Catalog::current(cache, &self.shared.endpoint)?)))
    }

    /// The index of the tools that the server lists now, if it does within `timeout`.
    ///
    /// A failure is [cached](Self::cached_index) too, until the server is next listed: for a hundred
    /// times as long as it took, or for an hour if the server is only slow and its tools are known.
    pub async fn index(&self, timeout: Duration) -> Indexed {
        let began = Instant::now();
        let failure = match tokio::time::timeout(timeout, self.refresh()).await {
            Ok(Ok(catalog)) => return self.index_of(&catalog),
            Ok(Err(error)) => error,
            Err(_) => Error::timeout(timeout, false),
        };
        let index = self.index_of_last();
        let rest = match failure {
            Error::Timeout { .. } if !index.is_empty() => catalog::DEFAULT_TTL,
            _ => began.elapsed() * REST,
        };
        self.keep(Indexed { index, failure: Some(failure) }, SystemTime::now() + rest)
    }

    /// The index of the [last catalog](Self::last_catalog), for when there is no time to ask. It
    /// is cached for a few minutes.
    pub fn last_index(&self) -> Indexed {
        let indexed = Indexed { index: self.index_of_last(), failure: None };
        self.keep(indexed, SystemTime::now() + SHORTEST_TTL)
    }

    fn index_of_last(&self) -> Index {
        Index::new(self.last_catalog().iter().flat_map(Catalog::unfiltered))
    }

    fn index_of(&self, catalog: &Catalog) -> Indexed {
        let expires = catalog.expires().max(SystemTime::now() + SHORTEST_TTL);
        self.keep(Indexed { index: Index::new(catalog.unfiltered()), failure: None }, expires)
    }

    fn keep(&self, indexed: Indexed, expires: SystemTime) -> Indexed {
        if let Some(cache) = self.reusable_cache() {
            let heading =
                Heading { version: VERSION.into(), expires, failure: indexed.failure.clone() };
            let text = format!("{}\n{}", json!(heading), indexed.index.as_text());
            cache.put(&self.index_key(), text.as_bytes());
        }
        indexed
    }

    fn index_key(&self) -> String {
        catalog::index_key(&self.shared.endpoint)
    }
}
