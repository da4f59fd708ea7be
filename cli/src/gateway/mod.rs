//! The gateway: the tools of many servers behind three of its own, or in one flat list.

mod call;
mod fixed;
mod flat;
mod listing;
pub(crate) mod log;
mod spill;
mod upstream;

use std::{
    collections::HashMap,
    path::PathBuf,
    sync::{Arc, Mutex, PoisonError},
};

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use tooljig_argparse::{Code, Context, Problem};
use tooljig_config::{Config, cache, private_file};
use tooljig_mcp_server::Server;
use tooljig_schema_core::{names, text};

use self::{listing::Listed, log::Log, upstream::Upstream};
use crate::{handles::Handles, history, home, http::Grant, target::Target};

const DEFAULT_MAX_RESULT: usize = 32 << 10;

#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Options {
    /// Be a gateway to these configured servers
    #[schemars(extend("x-value-name" = "NAME"))]
    servers: Vec<String>,
    /// Be a gateway to all configured servers
    all_servers: bool,
    /// List each of their tools as SERVER__TOOL, in place of three that search, describe and call
    flat: bool,
    /// Save a larger result in the store, and answer with its start; 0 is never [default: 32768]
    #[schemars(extend("x-value-name" = "BYTES", "env" = "TOOLJIG_MAX_RESULT"))]
    max_result: Option<usize>,
    /// Keep no log of searches and calls
    no_log: bool,
    /// Keep the log in this file, in place of the usual one
    #[schemars(extend("format" = "path", "x-value-name" = "FILE"))]
    log_file: Option<String>,
}

impl Options {
    /// For a gateway whose client is this process, and so is not in the log.
    pub(crate) fn for_own_use(servers: Vec<String>, flat: bool) -> Self {
        Self { servers, flat, no_log: true, ..Self::default() }
    }
}

/// What all clients of one process have in common.
pub(crate) struct Gateway {
    options: Options,
    /// An entry that is faulty is still a name, so that its callers are told why it fails.
    targets: IndexMap<String, Result<Target, Problem>>,
    /// The last line of its instructions, by which it knows another gateway over the same config.
    mark: String,
    /// `None` if no log is kept.
    log_file: Option<PathBuf>,
    /// By the tenant's store.
    upstreams: Mutex<HashMap<PathBuf, Vec<Arc<Upstream>>>>,
}

/// The gateway as one client has it.
struct Desk {
    /// Only those that the client may use.
    upstreams: Vec<Arc<Upstream>>,
    is_read_only: bool,
    /// The size beyond which a result is saved, if there is a store to save it in.
    max_result: Option<usize>,
    log: Log,
}

impl Gateway {
    /// The gateway, if the options ask for one. No server is started or reached.
    pub(crate) fn new(options: &Options, context: &Context) -> Result<Option<Self>, Problem> {
        let usage = |what: &str, hint| Err(Problem::new(Code::Usage, what).with_hint(hint));
        match (options.servers.is_empty(), options.all_servers) {
            (false, true) => return usage("--all-servers excludes --servers", "give one of them"),
            (true, false) if options.flat => {
                return usage(
                    "--flat needs servers to list",
                    "add --all-servers, or --servers NAME,…",
                );
            }
            (true, false) => return Ok(None),
            _ => {}
        }
        let config = Handles::of(context).config(context)?;
        let mut targets = IndexMap::new();
        for name in &options.servers {
            require_configured(&config, name)?;
            targets.insert(name.clone(), Target::in_config(&config, name));
        }
        if options.all_servers {
            home::warn_of_untrusted(&config, None, context);
            targets.extend(
                config.names().map(|name| (name.to_owned(), Target::in_config(&config, name))),
            );
        }
        let mark = mark(&config, context)?;
        let log_file = match options.log_file.as_deref() {
            Some(_) if options.no_log => {
                return usage("--no-log excludes --log-file", "give one of them");
            }
            Some(named) => Some(log::writable(named, context)?),
            None if options.no_log || !history::is_on(context) => None,
            None => log::file(None, context).ok(),
        };
        let (options, upstreams) = (options.clone(), Mutex::default());
        Ok(Some(Self { options, targets, mark, log_file, upstreams }))
    }

    /// Adds to `server` the tools for a client with this grant, in its tenant's context.
    pub(crate) fn add_to(
        &self,
        server: Server,
        grant: &Grant,
        has_store: bool,
        context: &Context,
    ) -> Result<Server, Problem> {
        let mut upstreams = self.upstreams_of(context)?;
        upstreams.retain(|it| grant.servers.as_ref().is_none_or(|names| names.contains(&it.name)));
        let max_result = Some(self.options.max_result.unwrap_or(DEFAULT_MAX_RESULT));
        let desk = Arc::new(Desk {
            upstreams,
            is_read_only: grant.read_only,
            max_result: max_result.filter(|most| *most > 0 && has_store && !grant.read_only),
            log: Log::open(self.log_file.clone(), context),
        });
        let (guide, server) = match self.options.flat {
            true => (flat::guide(), server.with_toolbox(flat::Flat::new(desk.clone()))),
            false => (fixed::guide(&desk), server.with_tools(fixed::tools(&desk))?),
        };
        let saving = desk.max_result.map(|_| spill::GUIDE.to_owned());
        let lines: Vec<_> =
            [Some(guide), saving, Some(self.mark.clone())].into_iter().flatten().collect();
        Ok(server.with_instructions(lines.join("\n")))
    }

    fn upstreams_of(&self, context: &Context) -> Result<Vec<Arc<Upstream>>, Problem> {
        let new = || {
            let starts = Arc::new(tokio::sync::Semaphore::new(crate::remote::AT_ONCE));
            let upstream = |(name, target): (&String, &Result<_, _>)| {
                Upstream::new(name, target.clone(), &self.mark, starts.clone(), context)
            };
            self.targets.iter().map(upstream).collect()
        };
        let mut all = self.upstreams.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(all.entry(home::store_file(context)?).or_insert_with(new).clone())
    }
}

impl Desk {
    /// The servers that are worth telling a model of.
    fn offered(&self) -> impl Iterator<Item = &Arc<Upstream>> {
        self.upstreams.iter().filter(|upstream| upstream.is_offered())
    }

    /// Whether the client may call this tool of one of its servers.
    fn serves(&self, tool: &Listed) -> bool {
        !self.is_read_only || tool.is_read_only()
    }

    /// A name is only ever looked up among the client's servers, whatever it looks like.
    fn upstream(&self, name: &str) -> Result<&Arc<Upstream>, Problem> {
        let found = names::find(name, self.upstreams.iter().map(|upstream| upstream.name.as_str()));
        self.upstreams.iter().find(|upstream| Some(upstream.name.as_str()) == found).ok_or_else(
            || {
                let known = self.offered().map(|upstream| upstream.name.as_str());
                let advice = names::advice(name, known, |name| format!("`{name}`"));
                Problem::new(
                    Code::NotFound,
                    format!("there is no server `{}`", text::shorten(name, 80)),
                )
                .because(advice.as_deref().unwrap_or("this gateway has none for you"))
                .with_hint("take the server's name from search_tools")
            },
        )
    }
}

/// Nothing but a configured server is reached, so nothing else is suggested, not even `self`.
pub(crate) fn require_configured(config: &Config, name: &str) -> Result<(), Problem> {
    config.layer_of(name).map(drop).map_err(|problem| {
        if config.untrusted().flatten().any(|layer| layer.has(name)) {
            return problem;
        }
        let advice = names::advice(name, config.names(), |name| format!("`{name}`"));
        problem.because(advice.as_deref().unwrap_or("none is configured"))
    })
}

/// The same paths on another machine are another config, so a random name for this one goes in.
fn mark(config: &Config, context: &Context) -> Result<String, Problem> {
    const KEY: &str = "gateway.id";
    let cache = cache::of_servers(home::environment(context).home())?;
    let machine = cache.get(KEY).or_else(|| {
        cache.put(KEY, uuid::Uuid::new_v4().as_bytes());
        cache.get(KEY)
    });
    let paths = config.layers().iter().map(|layer| layer.path.canonicalize().ok());
    let whole = format!("{machine:?}{:?}", Vec::from_iter(paths));
    Ok(format!("Gateway {:.12}.", private_file::name_for(whole.as_bytes())))
}
