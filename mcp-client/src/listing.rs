//! A connection's catalog: from memory, else from the cache, else from the server.

use std::{
    sync::{Arc, MutexGuard, PoisonError},
    time::{Duration, Instant, SystemTime},
};

use crate::{Cache, Catalog, Connection, Error, Tool, catalog};

/// A list of this age is not asked for again, though it has expired or lacks a name: many servers
/// say that theirs holds for no time at all, and one command looks its tool up twice.
const SHORTEST_REFRESH_INTERVAL: Duration = Duration::from_secs(5);

/// The catalog that a connection has in memory.
#[derive(Clone)]
pub(crate) struct MemoryCatalog {
    catalog: Arc<Catalog>,
    /// When the server listed it, unless it came from the cache.
    listed: Option<Instant>,
    /// How many changes the server had reported by then.
    changes: u64,
}

impl MemoryCatalog {
    fn is_fresh(&self) -> bool {
        self.listed.is_some_and(|listed| listed.elapsed() < SHORTEST_REFRESH_INTERVAL)
    }
}

impl Connection {
    /// The tools that the entry's filters let through. The server is asked only if the last list
    /// has expired, or if it has reported a change.
    pub async fn catalog(&self) -> Result<Arc<Catalog>, Error> {
        match self.known() {
            Some(known) => Ok(known.catalog),
            None => self.refresh().await,
        }
    }

    /// The [catalog](Self::catalog) as the server lists it now.
    pub async fn refresh(&self) -> Result<Arc<Catalog>, Error> {
        let info = self.info().await?;
        let changes = self.shared.link.changes_of_tools();
        let mut listed = self.listed(&info, "tools/list", "tools").await?;
        // A later process, which has not needed the token, could not conceal it.
        self.conceal_in_definitions(listed.items.iter_mut());
        let catalog = Catalog::new(listed, &info);
        if let Some(cache) = &self.shared.cache {
            catalog.save(cache.as_ref(), &self.shared.endpoint, !self.shared.entry.is_one_off);
        }
        let catalog = Arc::new(catalog.filtered(&self.shared.entry));
        *self.slot() =
            Some(MemoryCatalog { catalog: catalog.clone(), listed: Some(Instant::now()), changes });
        Ok(catalog)
    }

    /// The tool called `name`; `getPage`, `get-page` and `get_page` are the same name. The catalog
    /// is refreshed before this fails with [`Error::UnknownTool`].
    pub async fn tool(&self, name: &str) -> Result<Tool, Error> {
        let find = |catalog: &Catalog| Tool::find(catalog.tools(), name).cloned();
        match self.known().map(|known| (find(&known.catalog), known.is_fresh())) {
            Some((found @ Ok(_), _) | (found, true)) => found,
            _ => find(&*self.refresh().await?),
        }
    }

    /// The catalog, if it is known to be current. The server is never asked.
    #[doc(hidden)]
    pub fn cached_catalog(&self) -> Option<Arc<Catalog>> {
        Some(self.known()?.catalog)
    }

    /// The catalog as it last was, however long ago. The server is never asked.
    #[doc(hidden)]
    pub fn last_catalog(&self) -> Option<Catalog> {
        let last = Catalog::last(self.shared.cache.as_deref()?, &self.shared.endpoint)?;
        Some(last.filtered(&self.shared.entry))
    }

    /// Makes the next look-up go by the cache again, or else ask the server.
    #[doc(hidden)]
    pub fn forget_catalog(&self) {
        *self.slot() = None;
    }

    /// Makes the next look-up ask the server, in any process.
    pub(crate) fn invalidate_catalog(&self) {
        self.forget_catalog();
        if let Some(cache) = self.reusable_cache() {
            catalog::forget(cache, &self.shared.endpoint);
        }
    }

    /// The cache, unless the server is a one-off.
    pub(crate) fn reusable_cache(&self) -> Option<&dyn Cache> {
        self.shared.cache.as_deref().filter(|_| !self.shared.entry.is_one_off)
    }

    fn known(&self) -> Option<MemoryCatalog> {
        let (mut slot, changes) = (self.slot(), self.shared.link.changes_of_tools());
        let holds = |known: &MemoryCatalog| {
            known.changes == changes
                && (known.is_fresh() || known.catalog.expires() > SystemTime::now())
        };
        if !slot.as_ref().is_some_and(holds) {
            let cached = Catalog::current(self.reusable_cache()?, &self.shared.endpoint)?;
            let catalog = Arc::new(cached.filtered(&self.shared.entry));
            *slot = Some(MemoryCatalog { catalog, listed: None, changes });
        }
        slot.clone()
    }

    fn slot(&self) -> MutexGuard<'_, Option<MemoryCatalog>> {
        self.shared.known.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
