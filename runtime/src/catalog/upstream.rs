//! One server of a catalog: reaching it, and knowing its tools.
//!
//! From a call until the server has been idle for its time, the catalog listens to it, and goes by
//! the list that it holds. At other times it goes by the cache, so that it starts no server and
//! keeps none alive just to hear from it.

use std::sync::{
    Arc, Mutex, MutexGuard, PoisonError,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use futures::{
    FutureExt,
    future::{BoxFuture, Shared},
};
use serde_json::Value;
use tokio::{
    sync::{OnceCell, Semaphore, watch},
    time::{Instant, timeout},
};
use tooljig_argparse::{Code, Problem};
use tooljig_mcp_client::{Error, Host, LISTENING};

use crate::{
    hints,
    remote::{self, Remote},
    runtime::Runtime,
    target::Target,
    tools::Listing,
};

pub type PendingListing = Shared<BoxFuture<'static, Result<Arc<Listing>, Problem>>>;

pub struct Upstream {
    pub name: String,
    pub target: Result<Target, Problem>,
    /// Marked whenever its tools have changed.
    pub changes: watch::Sender<()>,
    runtime: Runtime,
    marker: String,
    starts: Arc<Semaphore>,
    /// For calls, after which the server stays warm.
    warm: OnceCell<Remote>,
    /// For lists and for listening, after which it does not.
    brief: OnceCell<Remote>,
    calls: watch::Sender<usize>,
    is_listened_to: AtomicBool,
    is_this_gateway: AtomicBool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    listing: Option<Arc<Listing>>,
    /// The request for a list that is under way, which all who need one wait for.
    asking: Option<PendingListing>,
    /// Since when it has been asked for a list without giving one.
    silent_since: Option<Instant>,
}

/// A call, from looking up its tool to its result.
pub(crate) struct ActiveCall(Arc<Upstream>);

impl Upstream {
    pub(super) fn new(
        name: &str,
        target: Result<Target, Problem>,
        marker: &str,
        starts: Arc<Semaphore>,
        runtime: &Runtime,
    ) -> Arc<Self> {
        Arc::new(Self {
            name: name.to_owned(),
            target,
            changes: watch::Sender::default(),
            runtime: runtime.clone(),
            marker: marker.to_owned(),
            starts,
            warm: OnceCell::new(),
            brief: OnceCell::new(),
            calls: watch::Sender::default(),
            is_listened_to: AtomicBool::new(false),
            is_this_gateway: AtomicBool::new(false),
            state: Mutex::default(),
        })
    }

    pub(crate) fn is_offered(&self) -> bool {
        !self.is_this_gateway() && !self.target.as_ref().is_ok_and(|target| target.entry.disabled)
    }

    /// Whether it has turned out to be a gateway over the same config.
    pub fn is_this_gateway(&self) -> bool {
        self.is_this_gateway.load(Relaxed)
    }

    pub fn silent_since(&self) -> Option<Instant> {
        self.state().silent_since
    }

    pub(crate) async fn begin_call(self: &Arc<Self>) -> Result<(Remote, ActiveCall), Problem> {
        let connect = async || self.runtime.connect(self.target.clone()?, None).await;
        let remote = self.warm.get_or_try_init(connect).await?.clone();
        self.calls.send_modify(|calls| *calls += 1);
        Ok((remote, ActiveCall(self.clone())))
    }

    /// Its tools, which it is asked for unless `name` is among those that are known.
    pub(super) async fn listing_for(self: &Arc<Self>, name: &str) -> Result<Arc<Listing>, Problem> {
        match self.known().await?.filter(|listing| listing.find(name).is_some()) {
            Some(listing) => Ok(listing),
            None => self.ask().await,
        }
    }

    /// Its tools, if they are known without asking it.
    pub async fn known(&self) -> Result<Option<Arc<Listing>>, Problem> {
        let held = self.state().listing.clone().filter(|listing| listing.is_current());
        if held.as_ref().is_some_and(|held| self.is_listened_to.load(Relaxed) || !held.is_cached())
        {
            return Ok(held);
        }
        let connection = &self.brief().await?.connection;
        connection.forget_catalog();
        let Some(catalog) = connection.cached_catalog() else { return Ok(None) };
        self.check_for_loop(catalog.instructions())?;
        let same = held.filter(|held| held.catalog.expires() == catalog.expires());
        Ok(Some(same.unwrap_or_else(|| self.hold(Listing::new(catalog)))))
    }

    /// Its tools as it last listed them, however long ago.
    pub async fn last(&self) -> Option<Arc<Listing>> {
        let catalog = self.brief().await.ok()?.connection.last_catalog()?;
        self.check_for_loop(catalog.instructions()).ok()?;
        Some(Listing::new(Arc::new(catalog)))
    }

    /// `value` without the entry's credentials, which a server may repeat in a tool's definition.
    pub async fn concealed(&self, mut value: Value) -> Value {
        if let Ok(remote) = self.brief().await {
            remote.connection.conceal(&mut value);
        }
        value
    }

    /// Asks for its tools. That goes on even if nobody waits any more.
    pub fn ask(self: &Arc<Self>) -> PendingListing {
        let mut state = self.state();
        state.silent_since.get_or_insert_with(Instant::now);
        let start = || {
            let upstream = self.clone();
            let task = tokio::spawn(async move {
                let listed = upstream.list().await;
                upstream.state().asking = None;
                listed
            });
            let broken = |_| Problem::new(Code::Internal, "the server's tools could not be listed");
            task.map(move |listed| listed.map_err(broken)?).boxed().shared()
        };
        state.asking.get_or_insert_with(start).clone()
    }

    async fn list(&self) -> Result<Arc<Listing>, Problem> {
        let is_in_use = *self.calls.borrow() > 0 || self.is_listened_to.load(Relaxed);
        if let Some(warm) = self.warm.get().filter(|_| is_in_use) {
            return self.list_by(warm).await;
        }
        let brief = self.brief().await?;
        let listed = remote::throttled(&self.starts, self.list_by(brief)).await;
        brief.connection.close().await;
        listed
    }

    async fn list_by(&self, remote: &Remote) -> Result<Arc<Listing>, Problem> {
        let failed = |error| hints::for_a_model(remote, error);
        // Before the list, for which a flat gateway would ask itself in turn.
        self.check_for_loop(
            remote.connection.info().await.map_err(failed)?["instructions"].as_str(),
        )?;
        Ok(self.hold(Listing::new(remote.connection.refresh().await.map_err(failed)?)))
    }

    fn hold(&self, listing: Arc<Listing>) -> Arc<Listing> {
        let mut state = self.state();
        let earlier = state.listing.replace(listing.clone());
        state.silent_since = None;
        if earlier.is_some_and(|earlier| !earlier.has_the_tools_of(&listing)) {
            self.changes.send_replace(());
        }
        listing
    }

    fn check_for_loop(&self, instructions: Option<&str>) -> Result<(), Problem> {
        let is_itself = instructions.is_some_and(|text| text.contains(&self.marker));
        self.is_this_gateway.store(is_itself, Relaxed);
        let what = || format!("the server `{}` is a gateway over this same config", self.name);
        let skipped = || Problem::new(Code::Config, what()).with_hint("use its servers directly");
        if is_itself { Err(skipped()) } else { Ok(()) }
    }

    pub fn tools_changed(&self) {
        self.state().listing = None;
        self.changes.send_replace(());
    }

    /// Listens until the server has gone, or has been idle for its time.
    async fn listen_until_idle(self: Arc<Self>, warm: Remote) {
        let listen = async {
            let remote = if warm.is_in_daemon { self.brief().await.ok()? } else { &warm };
            let may_change = remote.connection.info().await.ok()?["capabilities"]["tools"]["listChanged"]
                == true;
            let listener = Arc::new(ChangeListener { upstream: self.clone(), may_change });
            match remote.connection.clone().with_host(listener).listen(Vec::new()).await {
                // It is one that tells of nothing.
                Err(Error::Refused(_) | Error::Protocol(_)) => std::future::pending().await,
                _ => None::<()>,
            }
        };
        let idle = async {
            let (mut calls, time) = (self.calls.subscribe(), warm.target.entry.idle_time());
            while calls.wait_for(|calls| *calls == 0).await.is_ok()
                && timeout(time, calls.changed()).await.is_ok()
            {}
        };
        let is_idle = tokio::select! { _ = listen => false, () = idle => true };
        self.is_listened_to.store(false, Relaxed);
        if is_idle {
            warm.connection.close().await;
        }
    }

    async fn brief(&self) -> Result<&Remote, Problem> {
        let connect = async || self.runtime.connect_briefly(self.target.clone()?).await;
        self.brief.get_or_try_init(connect).await
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl ActiveCall {
    pub(crate) fn upstream(&self) -> &Arc<Upstream> {
        &self.0
    }

    /// Says that the server is running, so that listening to it starts nothing.
    pub(crate) fn found_it_running(&self) {
        if let Some(warm) = self.0.warm.get()
            && !self.0.is_listened_to.swap(true, Relaxed)
        {
            tokio::spawn(self.0.clone().listen_until_idle(warm.clone()));
        }
    }
}

impl Drop for ActiveCall {
    fn drop(&mut self) {
        self.0.calls.send_modify(|calls| *calls -= 1);
    }
}

/// The host that listens to a server between calls.
struct ChangeListener {
    upstream: Arc<Upstream>,
    may_change: bool,
}

impl Host for ChangeListener {
    fn notify(&self, method: &str, _: &Value) {
        match method {
            // It may have changed while nobody listened.
            LISTENING if self.may_change => drop(self.upstream.ask()),
            "notifications/tools/list_changed" => self.upstream.tools_changed(),
            _ => {}
        }
    }
}
