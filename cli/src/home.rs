//! The caller's files.

use std::path::PathBuf;

use tooljig_argparse::{Context, Problem};
use tooljig_config::{Config, ConfigSources, Environment};

use crate::app::Options;

pub(crate) fn environment(context: &Context) -> Environment {
    let variables = context.clone();
    Environment::new(context.cwd(), context.home(), move |name| {
        variables.var(name).map(str::to_owned)
    })
}

pub(crate) fn sources(context: &Context) -> ConfigSources {
    ConfigSources { cwd: context.cwd().to_owned(), config: Options::of(context.options()).config }
}

pub(crate) fn load_config(context: &Context) -> Result<Config, Problem> {
    Config::load(sources(context), &environment(context))
}

pub(crate) fn warn_of_untrusted(config: &Config, name: Option<&str>, context: &Context) {
    config.untrusted_warnings(name).iter().for_each(|warning| context.warn(warning));
}

/// In a context, the only store and the only bus that it may use.
#[derive(Clone)]
pub(crate) struct TenantFiles {
    pub(crate) store: PathBuf,
    pub(crate) bus: PathBuf,
}

pub(crate) fn is_tenant(context: &Context) -> bool {
    context.get::<TenantFiles>().is_some()
}

/// A tenant's own, else `--db`, else `TOOLJIG_DB`, else the default.
pub(crate) fn store_file(context: &Context) -> Result<PathBuf, Problem> {
    if let Some(TenantFiles { store, .. }) = context.get() {
        return Ok(store.clone());
    }
    match Options::of(context.options()).db.as_deref().or(context.var("TOOLJIG_DB")) {
        Some(path) => Ok(context.cwd().join(path)),
        None => Ok(environment(context).home().data("store.db")?),
    }
}

/// A tenant's own, else `TOOLJIG_BUS_DB`, else the default.
pub(crate) fn bus_file(context: &Context) -> Result<PathBuf, Problem> {
    match (context.get(), context.var("TOOLJIG_BUS_DB")) {
        (Some(TenantFiles { bus, .. }), _) => Ok(bus.clone()),
        (None, Some(path)) => Ok(context.cwd().join(path)),
        (None, None) => Ok(environment(context).home().data("bus.db")?),
    }
}

/// The folder in which the bus's services write their files: `bus.output` for `bus.db`.
pub(crate) fn bus_output(context: &Context) -> Result<PathBuf, Problem> {
    Ok(bus_file(context)?.with_extension("output"))
}
