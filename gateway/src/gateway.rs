//! The gateway: the tools of many servers behind three of its own, or in one flat list.

use std::{
    collections::HashMap,
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
};

use indexmap::IndexMap;
use tooljig_argparse::Problem;
use tooljig_config::{Config, Home, cache, private_file};
use tooljig_mcp_server::Server;
use tooljig_runtime::{Grant, Runtime, Target, remote::AT_ONCE};
use tooljig_schema_core::names;

use crate::{
    flat,
    log::{self, Log},
    meta_tools, spill,
    upstream::Upstream,
    view::CallerView,
};

const DEFAULT_MAX_RESULT: usize = 32 << 10;

#[derive(Clone)]
pub struct GatewayOptions {
    pub servers: Servers,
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
    /// An entry that is faulty is still a name, so that its callers are told why it fails.
    targets: IndexMap<String, Result<Target, Problem>>,
    /// The last line of its instructions, by which it knows another gateway over the same config.
    marker: String,
    /// `None` if no log is kept.
    log_file: Option<PathBuf>,
    /// By the tenant's store.
    upstreams: Mutex<HashMap<PathBuf, Vec<Arc<Upstream>>>>,
}

impl Gateway {
    /// No server is started or reached.
    pub fn new(options: GatewayOptions, runtime: &Runtime) -> Result<Self, Problem> {
        let config = runtime.config()?;
        let names = match &options.servers {
            Servers::Named(names) => {
                names.iter().try_for_each(|name| require_configured(&config, name))?;
                Vec::from_iter(names.iter().map(String::as_str))
            }
            Servers::All => {
                runtime.warn_of_untrusted(&config, None);
                config.names().collect()
            }
        };
        let targets =
            names.into_iter().map(|it| (it.to_owned(), Target::in_config(&config, it))).collect();
        let marker = marker(&config, runtime.home())?;
        let log_file = match &options.log {
            LogChoice::File(path) => Some(log::writable(path)?),
            LogChoice::Usual if runtime.keeps_history() => log::usual_file(runtime.home()).ok(),
            LogChoice::Usual | LogChoice::Off => None,
        };
        Ok(Self { options, targets, marker, log_file, upstreams: Mutex::default() })
    }

    /// Adds to `server` the tools for a client with this grant, with its tenant's runtime.
    pub fn add_to(
        &self,
        server: Server,
        grant: &Grant,
        has_store: bool,
        runtime: &Runtime,
    ) -> Result<Server, Problem> {
        let mut upstreams = self.upstreams_of(runtime)?;
        upstreams.retain(|it| grant.servers.as_ref().is_none_or(|names| names.contains(&it.name)));
        let max_result = Some(self.options.max_result.unwrap_or(DEFAULT_MAX_RESULT));
        let view = Arc::new(CallerView {
            upstreams,
            is_read_only: grant.read_only,
            max_result: max_result.filter(|most| *most > 0 && has_store && !grant.read_only),
            log: Log::open(self.log_file.clone(), runtime.env()),
            runtime: runtime.clone(),
        });
        let (guide, server) = match self.options.is_flat {
            true => (flat::guide(), server.with_toolbox(flat::Flat::new(view.clone()))),
            false => (meta_tools::guide(&view), server.with_tools(meta_tools::tools(&view))?),
        };
        let saving = view.max_result.map(|_| spill::GUIDE.to_owned());
        let lines: Vec<_> =
            [Some(guide), saving, Some(self.marker.clone())].into_iter().flatten().collect();
        Ok(server.with_instructions(lines.join("\n")))
    }

    fn upstreams_of(&self, runtime: &Runtime) -> Result<Vec<Arc<Upstream>>, Problem> {
        let new = || {
            let starts = Arc::new(tokio::sync::Semaphore::new(AT_ONCE));
            let upstream = |(name, target): (&String, &Result<_, _>)| {
                Upstream::new(name, target.clone(), &self.marker, starts.clone(), runtime)
            };
            self.targets.iter().map(upstream).collect()
        };
        let mut all = self.upstreams.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(all.entry(runtime.settings().store_file()?).or_insert_with(new).clone())
    }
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
