//! The settings of a run: what its options and variables come to.

use std::path::PathBuf;

use tooljig_argparse::{Context, Problem};
use tooljig_config::{ConfigSources, Environment};

/// What the caller has chosen for this run, in place of a variable or a default.
#[derive(Clone, Default)]
pub struct Overrides {
    pub db: Option<String>,
    pub bus_url: Option<String>,
    /// More config files, the strongest last.
    pub config: Vec<String>,
    pub profile: Option<String>,
    pub no_daemon: bool,
}

#[derive(Clone)]
pub struct Settings {
    pub env: Environment,
    pub config_sources: ConfigSources,
    pub profile: Option<String>,
    /// The tenant whose store, bus and connections these are; none for the owner's.
    pub tenant: Option<String>,
    pub(crate) uses_daemon: bool,
    /// The config may still turn the history off.
    pub(crate) allows_history: bool,
    pub(crate) bus_url: Option<String>,
    store_file: Option<PathBuf>,
    bus_file: Option<PathBuf>,
}

impl Settings {
    pub(crate) fn resolve(env: Environment, overrides: Overrides) -> Self {
        let Overrides { db, bus_url, config, profile, no_daemon } = overrides;
        let is_set = |switch| env.var(switch).is_some_and(|it| !matches!(&*it, "0" | "false"));
        Self {
            config_sources: ConfigSources { cwd: env.cwd().to_owned(), config },
            profile,
            tenant: None,
            uses_daemon: !(no_daemon || is_set("TOOLJIG_NO_DAEMON")),
            allows_history: !is_set("TOOLJIG_NO_HISTORY"),
            bus_url: bus_url.or_else(|| env.var("TOOLJIG_BUS_URL")).filter(|url| !url.is_empty()),
            store_file: db.map(|db| env.cwd().join(db)).or_else(|| env.path_in("TOOLJIG_DB")),
            bus_file: env.path_in("TOOLJIG_BUS_DB"),
            env,
        }
    }

    /// The same, with a tenant's own files beside the owner's: `store.tenant-acme.db` for `store.db`.
    /// A tenant never has a remote bus, which would be the owner's.
    pub(crate) fn for_tenant(&self, tenant: &str) -> Result<Self, Problem> {
        let own = |owners: PathBuf| Some(owners.with_extension(format!("tenant-{tenant}.db")));
        Ok(Self {
            tenant: Some(tenant.to_owned()),
            bus_url: None,
            store_file: own(self.store_file()?),
            bus_file: own(self.bus_file()?),
            ..self.clone()
        })
    }

    pub fn store_file(&self) -> Result<PathBuf, Problem> {
        self.store_file.clone().map_or_else(|| self.env.home().data("store.db"), Ok)
    }

    pub fn bus_file(&self) -> Result<PathBuf, Problem> {
        self.bus_file.clone().map_or_else(|| self.env.home().data("bus.db"), Ok)
    }

    /// The folder in which the bus's services write their files: `bus.output` for `bus.db`.
    pub fn bus_output(&self) -> Result<PathBuf, Problem> {
        Ok(self.bus_file()?.with_extension("output"))
    }
}

pub(crate) fn environment(context: &Context) -> Environment {
    let variables = context.clone();
    Environment::new(context.cwd(), context.home(), move |name| {
        variables.var(name).map(str::to_owned)
    })
}
