//! What one run has open: the config, and connections to servers, stores and buses.

use std::{
    collections::BTreeSet,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use futures::future::{BoxFuture, join_all};
use tooljig_argparse::{Context, Problem};
use tooljig_config::{Config, ConfigSources};
use tooljig_mcp_client::Logins;

use crate::{
    app::{self, Options},
    buses::OpenBuses,
    daemon::Daemon,
    home,
    remote::Remote,
    stores::IdleStores,
    target::Target,
};

const TIME_TO_KEEP_A_TOKEN: Duration = Duration::from_secs(10);
const TIME_TO_TIDY_UP: Duration = Duration::from_secs(2);

#[derive(Clone, Default)]
pub(crate) struct Handles(Arc<Mutex<Open>>);

#[derive(Default)]
struct Open {
    configs: Vec<Arc<Config>>,
    topics: BTreeSet<String>,
    daemon: Option<Daemon>,
    servers: Vec<Remote>,
    idle_stores: IdleStores,
    buses: OpenBuses,
    loose_ends: Vec<BoxFuture<'static, ()>>,
}

impl Handles {
    pub(crate) fn of(context: &Context) -> Self {
        context.get().cloned().unwrap_or_default()
    }

    /// Handles for another caller, who shares no server with this one. They close with these.
    pub(crate) fn apart(&self) -> Self {
        let other =
            Self(Arc::new(Mutex::new(Open { idle_stores: self.idle_stores(), ..Open::default() })));
        let closing = other.clone();
        self.afterwards(async move { closing.close().await });
        other
    }

    /// The config as it was when this run first needed it.
    pub(crate) fn config(&self, context: &Context) -> Result<Arc<Config>, Problem> {
        self.config_from(home::sources(context), context)
    }

    pub(crate) fn config_from(
        &self,
        sources: ConfigSources,
        context: &Context,
    ) -> Result<Arc<Config>, Problem> {
        if let Some(known) = self.open().configs.iter().find(|it| it.sources == sources) {
            return Ok(known.clone());
        }
        let config = Arc::new(Config::load(sources, &home::environment(context))?);
        self.open().configs.push(config.clone());
        Ok(config)
    }

    /// Says something about `topic`, unless this run has done so.
    pub(crate) fn once(&self, topic: &str, say: impl FnOnce()) {
        let is_new = self.open().topics.insert(topic.to_owned());
        if is_new {
            say();
        }
    }

    /// The daemon, unless the caller does without.
    pub(crate) fn daemon(&self, context: &Context) -> Option<Daemon> {
        if Options::of(context.options()).no_daemon || app::is_set(context, "TOOLJIG_NO_DAEMON") {
            return None;
        }
        let mut open = self.open();
        open.daemon = open.daemon.take().or_else(|| Daemon::of(context));
        open.daemon.clone()
    }

    /// The connection to `target`, which is one for the whole run.
    pub(crate) async fn connect(
        &self,
        target: Target,
        context: &Context,
    ) -> Result<Remote, Problem> {
        if let Some(remote) = self.connected(&target) {
            return Ok(remote);
        }
        let idle = target.entry.idle_time();
        let remote = Remote::new(target, idle, context).await?;
        self.open().servers.push(remote.clone());
        Ok(remote)
    }

    /// The connection to `target`, if this run has one already.
    pub(crate) fn connected(&self, target: &Target) -> Option<Remote> {
        self.open().servers.iter().find(|open| open.target.is_same_server(target)).cloned()
    }

    /// Leaves work for when the command is over, even if it was interrupted.
    pub(crate) fn afterwards(&self, work: impl Future<Output = ()> + Send + 'static) {
        self.open().loose_ends.push(Box::pin(work));
    }

    pub(crate) async fn tidy_up(&self) {
        let loose_ends = std::mem::take(&mut self.open().loose_ends);
        let _ = tokio::time::timeout(TIME_TO_TIDY_UP, join_all(loose_ends)).await;
    }

    pub(crate) fn idle_stores(&self) -> IdleStores {
        self.open().idle_stores.clone()
    }

    pub(crate) fn buses(&self) -> OpenBuses {
        self.open().buses.clone()
    }

    pub(crate) async fn close(&self) {
        self.tidy_up().await;
        let _ = tokio::time::timeout(TIME_TO_KEEP_A_TOKEN, Logins::settle()).await;
        let open = std::mem::take(&mut *self.open());
        join_all(open.servers.iter().map(|remote| remote.connection.close())).await;
    }

    fn open(&self) -> MutexGuard<'_, Open> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
