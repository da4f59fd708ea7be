//! What one run has open: the config, and connections to servers and to stores.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use futures::future::{BoxFuture, join_all};
use tooljig_argparse::{Context, Problem};
use tooljig_registry_store::{Error, Store};

use crate::{
    app::{self, Options},
    config::Config,
    daemon::Daemon,
    home, private_file,
    remote::Remote,
    target::Target,
};

const TIME_TO_TIDY_UP: Duration = Duration::from_secs(2);

#[derive(Clone, Default)]
pub(crate) struct Session(Arc<Mutex<Open>>);

#[derive(Default)]
struct Open {
    config: Option<Arc<Config>>,
    daemon: Option<Daemon>,
    servers: Vec<Remote>,
    idle_stores: Vec<(PathBuf, Store<'static>)>,
    loose_ends: Vec<BoxFuture<'static, ()>>,
}

/// Whether the store's file must exist.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Write,
}

impl Session {
    pub(crate) fn of(context: &Context) -> Self {
        context.get().cloned().unwrap_or_default()
    }

    /// The config as it was when this run first needed it.
    pub(crate) fn config(&self, context: &Context) -> Result<Arc<Config>, Problem> {
        let known = self.open().config.clone();
        let config = known.map_or_else(|| Config::load(context).map(Arc::new), Ok)?;
        Ok(self.open().config.insert(config).clone())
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
        let known =
            self.open().servers.iter().find(|open| open.target.is_same_server(&target)).cloned();
        if let Some(remote) = known {
            return Ok(remote);
        }
        let idle = target.entry.idle_time();
        let remote = Remote::new(target, idle, context).await?;
        self.open().servers.push(remote.clone());
        Ok(remote)
    }

    /// Leaves work for when the command is over, even if it was interrupted.
    pub(crate) fn afterwards(&self, work: impl Future<Output = ()> + Send + 'static) {
        self.open().loose_ends.push(Box::pin(work));
    }

    pub(crate) async fn tidy_up(&self) {
        let loose_ends = std::mem::take(&mut self.open().loose_ends);
        let _ = tokio::time::timeout(TIME_TO_TIDY_UP, join_all(loose_ends)).await;
    }

    /// Runs `work` on the caller's store. Reading one that does not exist finds it empty, and
    /// creates nothing.
    pub(crate) fn with_store<T>(
        &self,
        context: &Context,
        access: Access,
        work: impl FnOnce(&Store) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let path = home::store_file(context)?;
        if !path.exists() {
            // Connections to a file that was deleted would write into nothing.
            self.open().idle_stores.retain(|(open, _)| *open != path);
            if access == Access::Read {
                return work(&Store::in_memory()?);
            }
            private_file::make_room_for(&path)
                .map_err(|error| private_file::cannot_write(&path, error))?;
        }
        let idle = self.open().idle_stores.extract_if(.., |(open, _)| *open == path).next();
        let store = idle.map_or_else(
            || Store::open(&path).map_err(|error| cannot_open(&path, error)),
            |(_, store)| Ok(store),
        )?;
        let outcome = work(&store);
        self.open().idle_stores.push((path, store));
        outcome
    }

    pub(crate) async fn close(&self) {
        self.tidy_up().await;
        let open = std::mem::take(&mut *self.open());
        join_all(open.servers.iter().map(|remote| remote.connection.close())).await;
    }

    fn open(&self) -> MutexGuard<'_, Open> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn cannot_open(path: &Path, error: Error) -> Problem {
    let cause = Problem::from(error);
    let why = [Some(cause.what), cause.why].into_iter().flatten().collect::<Vec<_>>().join(": ");
    Problem::new(cause.code, format!("cannot open the store {}", path.display()))
        .because(why)
        .with_hint(
            cause.hint.unwrap_or_else(|| "name another file with --db or TOOLJIG_DB".to_owned()),
        )
}
