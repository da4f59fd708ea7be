//! Servers that are kept warm between requests.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use serde::Serialize;
use serde_json::Value;
use tokio::task::AbortHandle;

use crate::{Direct, Error, Host, Link, Request, entry::LONGEST_TIMEOUT, host::NoopHost};

/// A stdio server holds its tasks in memory, so it stays at least this long after starting one.
const TASK_KEEP_ALIVE: Duration = Duration::from_hours(1);

/// Links by key, each until it has been idle for its time. Clones share them.
#[derive(Debug, Clone, Default)]
pub struct Pool(Arc<Mutex<HashMap<String, PoolEntry>>>);

#[derive(Debug)]
struct PoolEntry {
    name: String,
    link: Arc<Direct>,
    until: Instant,
    leases: usize,
    requests: u64,
    listener: Option<AbortHandle>,
}

impl Drop for PoolEntry {
    fn drop(&mut self) {
        self.listener.iter().for_each(AbortHandle::abort);
    }
}

/// A server in a pool.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PooledServer {
    /// The name that it was first asked for by.
    pub name: String,
    /// Its process, if it is a stdio server.
    pub pid: Option<u32>,
    /// The folder that this runs in.
    pub cwd: Option<String>,
    /// How many requests it has had.
    pub requests: u64,
    /// How many are under way.
    pub active: usize,
}

/// The use of a pooled link, which is not idle while this lives.
#[derive(Debug)]
pub struct Lease {
    pool: Pool,
    key: String,
    link: Arc<Direct>,
    idle: Duration,
}

impl Pool {
    /// The link under `key`, made by `link` if there is none. It stays for `idle` after this use.
    pub fn lease(
        &self,
        key: &str,
        name: &str,
        idle: Duration,
        link: impl FnOnce() -> Direct,
    ) -> Lease {
        let mut entries = self.entries();
        let new = || PoolEntry {
            name: name.to_owned(),
            link: Arc::new(link()),
            until: Instant::now(),
            leases: 0,
            requests: 0,
            listener: None,
        };
        let entry = entries.entry(key.to_owned()).or_insert_with(new);
        (entry.leases, entry.requests) = (entry.leases + 1, entry.requests + 1);
        Lease {
            pool: self.clone(),
            key: key.to_owned(),
            link: entry.link.clone(),
            idle: idle.min(LONGEST_TIMEOUT),
        }
    }

    /// The servers that are connected, by name.
    pub fn warm(&self) -> Vec<PooledServer> {
        let describe = |entry: &PoolEntry| PooledServer {
            name: entry.name.clone(),
            pid: entry.link.pid(),
            cwd: entry.link.cwd().map(|cwd| cwd.to_string_lossy().into_owned()),
            requests: entry.requests,
            active: entry.leases,
        };
        let mut warm: Vec<_> = self
            .entries()
            .values()
            .filter(|entry| entry.link.is_connected())
            .map(describe)
            .collect();
        warm.sort_by(|a, b| a.name.cmp(&b.name));
        warm
    }

    /// Whether it holds no link.
    pub fn is_empty(&self) -> bool {
        self.entries().is_empty()
    }

    /// Ends the servers whose idle time is over, and forgets those that have gone.
    pub async fn sweep(&self) {
        self.close_where(|_, entry| {
            entry.leases == 0 && (entry.until <= Instant::now() || !entry.link.is_connected())
        })
        .await;
    }

    /// Ends the server under `key`, or with `None` all of them.
    pub async fn close(&self, key: Option<&str>) {
        self.close_where(|known, _| key.is_none_or(|key| key == known)).await;
    }

    /// Ends the servers called `name`, which may have been rebuilt, and forgets their tools. Says
    /// whether there was any.
    pub async fn close_named(&self, name: &str) -> bool {
        let count = self
            .entries()
            .values()
            .filter(|entry| entry.name == name)
            .map(|entry| entry.link.forget_tools())
            .count();
        self.close_where(|_, entry| entry.name == name).await;
        count > 0
    }

    async fn close_where(&self, should_close: impl Fn(&str, &PoolEntry) -> bool) {
        let links: Vec<_> = self
            .entries()
            .extract_if(|key, entry| should_close(key, entry))
            .map(|(_, entry)| entry.link.clone())
            .collect();
        futures::future::join_all(links.iter().map(|link| link.close())).await;
    }

    fn entries(&self) -> MutexGuard<'_, HashMap<String, PoolEntry>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Lease {
    /// Has the link send the credentials of `endpoint` from now on, in the session that it has.
    pub fn renew(&self, endpoint: &crate::Endpoint) {
        self.link.renew(endpoint);
    }

    /// Carries out one request, as [`Link::perform`] does.
    pub async fn perform(
        mut self,
        request: &Request,
        timeout: Duration,
        host: &dyn Host,
    ) -> Result<Value, Error> {
        let result = self.link.perform(request, timeout, host).await?;
        if request.is_call() && crate::Task::within(&result).is_some() {
            self.idle = self.idle.max(TASK_KEEP_ALIVE);
        }
        if let Some(entry) = self
            .pool
            .entries()
            .get_mut(&self.key)
            .filter(|entry| entry.listener.is_none() && entry.link.needs_a_listener())
        {
            let link = entry.link.clone();
            let listen = async move {
                drop(link.perform(&Request::Listen { uris: Vec::new() }, timeout, &NoopHost).await)
            };
            entry.listener = Some(tokio::spawn(listen).abort_handle());
        }
        Ok(result)
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some(entry) = self
            .pool
            .entries()
            .get_mut(&self.key)
            .filter(|entry| Arc::ptr_eq(&entry.link, &self.link))
        {
            entry.leases -= 1;
            entry.until = entry.until.max(Instant::now() + self.idle);
        }
    }
}
