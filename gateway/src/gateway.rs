//! The gateway: the tools of many servers behind three of its own, or in one flat list.

use std::{
    collections::HashMap,
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
};

use indexmap::IndexSet;
use tooljig_argparse::Problem;
use tooljig_config::{Config, Home, cache, private_file};
use tooljig_runtime::{
    Caller, Runtime, Target,
    catalog::{NamedTarget, ServerCatalog},
    pipeline::Save,
};
use tooljig_schema_core::names;

use crate::{
    flat::Flat,
    log::{self, Log},
    router::{Form, Router},
    view::CallerView,
};

const DEFAULT_MAX_RESULT: usize = 32 << 10;

#[derive(Clone)]
pub struct GatewayOptions {
    /// With none, only the server's own tools are served.
    pub servers: Option<Servers>,
    /// Whether each tool is listed, in place of three that search, describe and call.
    pub is_flat: bool,
    /// The size beyond which a result is saved; 0 is never.
    pub max_result: Option<usize>,
    pub log: LogChoice,
}

/// Which configured servers are behind the gateway.
#[derive(Clone)]
pub enum Servers {
    All,
    Named(Vec<String>),
}

#[derive(Clone)]
pub enum LogChoice {
    Off,
    /// The usual file, unless the history is off.
    Usual,
    File(PathBuf),
}

/// What all clients of one process have in common.
pub struct Gateway {
    options: GatewayOptions,
    targets: Vec<NamedTarget>,
    /// The last line of its instructions, by which it knows another gateway over the same config.
    marker: String,
    /// `None` if no log is kept.
    log_file: Option<PathBuf>,
    /// By tenant, since tenants share no server.
    catalogs: Mutex<HashMap<Option<String>, Arc<ServerCatalog>>>,
}

impl Gateway {
    /// No server is started or reached.
    pub fn new(options: GatewayOptions, runtime: &Runtime) -> Result<Self, Problem> {
        let (mut targets, mut own_marker, mut log_file) = Default::default();
        if let Some(servers) = &options.servers {
            let config = runtime.config()?;
            targets = targets_of(servers, &config, runtime)?;
            own_marker = marker(&config, runtime.home())?;
            log_file = match &options.log {
                LogChoice::File(path) => Some(log::writable(path)?),
                LogChoice::Usual if runtime.keeps_history() => log::usual_file(runtime.home()).ok(),
                LogChoice::Usual | LogChoice::Off => None,
            };
        }
        Ok(Self { options, targets, marker: own_marker, log_file, catalogs: Mutex::default() })
    }

    /// The router for one caller, with its tenant's runtime. A large result is saved only if the
    /// caller `has_store`, and so can read it.
    pub fn router(&self, caller: Caller, has_store: bool, runtime: &Runtime) -> Arc<Router> {
        let save = match self.options.max_result.unwrap_or(DEFAULT_MAX_RESULT) {
            most @ 1.. if has_store && !caller.grant.read_only => Save::IfLargerThan(most),
            _ => Save::Never,
        };
        let (catalog, log) =
            (self.catalog(runtime), Log::open(self.log_file.clone(), runtime.env()));
        let view = Arc::new(CallerView { caller, runtime: runtime.clone(), catalog, save, log });
        let form = self.options.servers.as_ref().map(|_| match self.options.is_flat {
            true => Form::Flat(Arc::new(Flat::new(view.clone()))),
            false => Form::Searchable,
        });
        Arc::new(Router { view, form: form.map(|form| (form, self.marker.clone())) })
    }

    fn catalog(&self, runtime: &Runtime) -> Arc<ServerCatalog> {
        let new = || Arc::new(ServerCatalog::new(&self.targets, &self.marker, runtime));
        let mut all = self.catalogs.lock().unwrap_or_else(PoisonError::into_inner);
        all.entry(runtime.settings().tenant.clone()).or_insert_with(new).clone()
    }
}

fn targets_of(
    servers: &Servers,
    config: &Config,
    runtime: &Runtime,
) -> Result<Vec<NamedTarget>, Problem> {
    let names: IndexSet<_> = match servers {
        Servers::Named(names) => {
            names.iter().try_for_each(|name| require_configured(config, name))?;
            names.iter().map(String::as_str).collect()
        }
        Servers::All => {
            runtime.warn_of_untrusted(config, None);
            config.names().collect()
        }
    };
    Ok(names.into_iter().map(|name| (name.to_owned(), Target::in_config(config, name))).collect())
}

/// Nothing but a configured server is reached, so nothing else is suggested, not even `self`.
pub fn require_configured(config: &Config, name: &str) -> Result<(), Problem> {
    config.layer_of(name).map(drop).map_err(|problem| {
        if config.untrusted().flatten().any(|layer| layer.has(name)) {
            return problem;
        }
        let advice = names::advice(name, config.names(), |name| format!("`{name}`"));
        problem.because(advice.as_deref().unwrap_or("none is configured"))
    })
}

/// The same paths on another machine are another config, so a random name for this one goes in.
fn marker(config: &Config, home: &Home) -> Result<String, Problem> {
    const KEY: &str = "gateway.id";
    let cache = cache::of(None, home)?;
    let machine = cache.get(KEY).or_else(|| {
        cache.put(KEY, uuid::Uuid::new_v4().as_bytes());
        cache.get(KEY)
    });
    let paths = config.layers().iter().map(|layer| layer.path.canonicalize().ok());
    let whole = format!("{machine:?}{:?}", Vec::from_iter(paths));
    Ok(format!("Gateway {:.12}.", private_file::name_for(whole.as_bytes())))
}
