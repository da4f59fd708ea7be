//! One run of the program: its settings, and all that it has open.

use std::{
    collections::{BTreeSet, HashMap},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use futures::future::{BoxFuture, join_all};
use tokio::time::timeout;
use tooljig_argparse::{Code, Context, Problem};
use tooljig_config::{Config, ConfigSources, Environment, Home};
use tooljig_daemon::Daemon;
use tooljig_mcp_client::{Account, Browser, Logins};

use crate::{
    buses::{BusClient, OpenBuses},
    history::History,
    remote::{Connector, Remote, Sharing},
    settings::{self, Overrides, Settings},
    stores::{IdleStores, StoreFile},
    target::Target,
};

/// How long a token that is being renewed gets to be stored.
const RENEWAL_TIMEOUT: Duration = Duration::from_secs(10);
const CLEANUP_TIMEOUT: Duration = Duration::from_secs(2);

/// How long a server stays that was started only to be listed with all others.
const LISTING_IDLE_TIME: Duration = Duration::from_secs(1);

/// Clones are cheap. They share all that is open, as do the runtimes that are derived from one.
#[derive(Clone)]
pub struct Runtime {
    settings: Arc<Settings>,
    /// The folder and the variables that servers get, and where warnings go.
    context: Arc<Context>,
    shared: Arc<Shared>,
}

struct Shared {
    daemon: Option<Daemon>,
    history: History,
    idle_stores: IdleStores,
    buses: OpenBuses,
    open: Mutex<Open>,
}

#[derive(Default)]
struct Open {
    configs: Vec<Arc<Config>>,
    /// The servers whose untrusted namesakes have been warned of.
    warned_of: BTreeSet<String>,
    /// By tenant, since tenants share no server.
    servers: HashMap<Option<String>, Vec<Remote>>,
    deferred: Vec<BoxFuture<'static, ()>>,
}

impl Runtime {
    /// Nothing is read, opened or started until it is needed.
    pub fn new(context: &Context) -> Self {
        let env = settings::environment(context);
        let (daemon, warnings) = (Daemon::of(&env), context.clone());
        let history =
            History::new(env.home(), daemon.clone(), move |problem| warnings.warn(problem));
        Self::with_parts(context, env, daemon, history)
    }

    fn with_parts(
        context: &Context,
        env: Environment,
        daemon: Option<Daemon>,
        history: History,
    ) -> Self {
        let (idle_stores, buses, open) = Default::default();
        Self {
            settings: Arc::new(Settings::resolve(env, Overrides::default())),
            context: Arc::new(context.clone()),
            shared: Arc::new(Shared { daemon, history, idle_stores, buses, open }),
        }
    }

    /// The runtime of one command of this run.
    pub fn for_command(&self, overrides: Overrides, context: &Context) -> Self {
        let settings = Arc::new(Settings::resolve(self.env().clone(), overrides));
        Self { settings, context: Arc::new(context.clone()), shared: self.shared.clone() }
    }

    /// The runtime of a tenant, whose name must be safe in a file's.
    pub fn for_tenant(&self, tenant: &str) -> Result<Self, Problem> {
        let settings = self.settings.for_tenant(tenant)?;
        let (store, bus) = (settings.store_file()?, settings.bus_file()?);
        // These are for the programs that run on the tenant's behalf.
        let context = self.context().clone().with_env([
            ("TOOLJIG_DB", store.as_os_str()),
            ("TOOLJIG_BUS_DB", bus.as_os_str()),
            ("TOOLJIG_BUS_URL", "".as_ref()),
            ("TOOLJIG_BUS_BEARER", "".as_ref()),
            ("TOOLJIG_BUS_TOKEN", "".as_ref()),
            ("TOOLJIG_TENANT", tenant.as_ref()),
        ]);
        Ok(Self { settings: settings.into(), context: context.into(), shared: self.shared.clone() })
    }

    /// A run of its own for a caller in another process, which shares only the history.
    pub(crate) fn for_other_process(&self, context: &Context) -> Self {
        Self::with_parts(context, settings::environment(context), None, self.history().clone())
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn env(&self) -> &Environment {
        &self.settings.env
    }

    pub fn home(&self) -> &Home {
        self.env().home()
    }

    /// The context for work that is done on the caller's behalf.
    pub fn context(&self) -> &Context {
        &self.context
    }

    /// The config as it was when this run first needed it.
    pub fn config(&self) -> Result<Arc<Config>, Problem> {
        self.config_from(&self.settings.config_sources)
    }

    /// The config as it is now.
    pub fn load_config(&self) -> Result<Config, Problem> {
        Config::load(self.settings.config_sources.clone(), self.env())
    }

    pub(crate) fn config_from(&self, sources: &ConfigSources) -> Result<Arc<Config>, Problem> {
        if let Some(known) = self.open().configs.iter().find(|it| it.sources == *sources) {
            return Ok(known.clone());
        }
        let config = Arc::new(Config::load(sources.clone(), self.env())?);
        self.open().configs.push(config.clone());
        Ok(config)
    }

    /// Says which of the project's files are left out: all, or those that have this server. A run
    /// says so once for each server.
    pub fn warn_of_untrusted(&self, config: &Config, server: Option<&str>) {
        if server.is_none_or(|server| self.open().warned_of.insert(server.to_owned())) {
            config.untrusted_warnings(server).iter().for_each(|it| self.context.warn(it));
        }
    }

    /// The user's daemon, whether or not it runs, and whether or not this run connects through it.
    pub fn daemon(&self) -> Option<&Daemon> {
        self.shared.daemon.as_ref()
    }

    pub fn history(&self) -> &History {
        &self.shared.history
    }

    pub fn keeps_history(&self) -> bool {
        self.settings.allows_history && self.config().map_or(true, |config| config.keeps_history)
    }

    pub fn store(&self) -> Result<StoreFile, Problem> {
        Ok(StoreFile::new(self.settings.store_file()?, self.shared.idle_stores.clone()))
    }

    pub fn bus(&self) -> BusClient<'_> {
        BusClient::new(&self.settings, &self.shared.buses)
    }

    /// The user's account with a server.
    pub fn account(&self, target: &Target) -> Result<Account, Problem> {
        if target.entry.url.is_none() {
            return Err(Problem::new(Code::Usage, format!("`{}` has no login", target.name))
                .because("it is a program, which takes its credentials from its `env`")
                .with_hint(format!("run `tooljig edit {} --env NAME=VALUE`", target.word())));
        }
        self.connector().client(target)?.account(&target.entry).map_err(|it| target.problem(it))
    }

    /// The connection to `target`, which is one for the whole run. With a `browser`, the server may
    /// start a login.
    pub async fn connect(
        &self,
        target: Target,
        browser: Option<Arc<dyn Browser>>,
    ) -> Result<Remote, Problem> {
        if let Some(remote) = self.connected(&target) {
            return Ok(remote);
        }
        let sharing = Sharing::Warm(target.entry.idle_time());
        let remote = self.connector().connect(target, sharing, browser).await?;
        self.open().servers.entry(self.settings.tenant.clone()).or_default().push(remote.clone());
        Ok(remote)
    }

    /// A connection for listing a server, which does not keep it warm. The caller closes it.
    pub async fn connect_briefly(&self, target: Target) -> Result<Remote, Problem> {
        self.connector().connect(target, Sharing::Warm(LISTING_IDLE_TIME), None).await
    }

    /// A connection that no other process shares, unless it is to a named session. The caller
    /// closes it.
    pub async fn connect_privately(&self, target: Target) -> Result<Remote, Problem> {
        self.connector().connect(target, Sharing::Private, None).await
    }

    /// The connection to `target`, if this run has one already.
    pub(crate) fn connected(&self, target: &Target) -> Option<Remote> {
        let open = self.open();
        open.servers
            .get(&self.settings.tenant)?
            .iter()
            .find(|it| it.target.is_same_server(target))
            .cloned()
    }

    pub(crate) fn connector(&self) -> Connector<'_> {
        Connector { settings: &self.settings, context: &self.context, daemon: self.daemon() }
    }

    /// Leaves work for when the command is over, even if it was interrupted.
    pub fn defer(&self, work: impl Future<Output = ()> + Send + 'static) {
        self.open().deferred.push(Box::pin(work));
    }

    /// Does what a command has left to do.
    pub async fn finish_command(&self) {
        let deferred = std::mem::take(&mut self.open().deferred);
        let _ = timeout(CLEANUP_TIMEOUT, join_all(deferred)).await;
        self.history().flush().await;
    }

    /// Ends the run, and the servers that it holds.
    pub async fn close(&self) {
        self.finish_command().await;
        let _ = timeout(RENEWAL_TIMEOUT, Logins::wait_for_renewals()).await;
        let servers = std::mem::take(&mut self.open().servers);
        join_all(servers.values().flatten().map(|remote| remote.connection.close())).await;
        self.shared.idle_stores.close();
        self.shared.buses.close();
    }

    fn open(&self) -> MutexGuard<'_, Open> {
        self.shared.open.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
