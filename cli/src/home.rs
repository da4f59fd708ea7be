//! Where tooljig keeps its files.

use std::path::PathBuf;

use etcetera::BaseStrategy;
use tooljig_argparse::{Code, Context, Problem};

use crate::app::{NAME, Options};

pub(crate) fn config_file(context: &Context) -> Result<PathBuf, Problem> {
    Ok(folder(context, |base| base.config_dir())?.join("config.json"))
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
        None => Ok(data(context)?.join("store.db")),
    }
}

/// A tenant's own, else `TOOLJIG_BUS_DB`, else the default.
pub(crate) fn bus_file(context: &Context) -> Result<PathBuf, Problem> {
    match (context.get(), context.var("TOOLJIG_BUS_DB")) {
        (Some(TenantFiles { bus, .. }), _) => Ok(bus.clone()),
        (None, Some(path)) => Ok(context.cwd().join(path)),
        (None, None) => Ok(data(context)?.join("bus.db")),
    }
}

/// The folder in which the bus's services write their files: `bus.output` for `bus.db`.
pub(crate) fn bus_output(context: &Context) -> Result<PathBuf, Problem> {
    Ok(bus_file(context)?.with_extension("output"))
}

pub(crate) fn data(context: &Context) -> Result<PathBuf, Problem> {
    folder(context, |base| base.data_dir())
}

/// The variables by which a process in another folder finds the same files and the same keyring.
#[cfg(unix)]
pub(crate) fn variables(context: &Context) -> Vec<(&'static str, PathBuf)> {
    let names = ["TOOLJIG_HOME", "HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_CACHE_HOME"];
    let of_the_keyring = ["DBUS_SESSION_BUS_ADDRESS", "XDG_RUNTIME_DIR", crate::logins::CHOICE];
    let absolute = |name: &str, path| {
        if name == "TOOLJIG_HOME" { context.cwd().join(path) } else { PathBuf::from(path) }
    };
    let names = names.into_iter().chain(of_the_keyring);
    names.filter_map(|name| Some((name, absolute(name, context.var(name)?)))).collect()
}

/// Those of the caller's variables that move tooljig's files, for a client that does not have them.
pub(crate) fn choices(context: &Context) -> impl Iterator<Item = (String, String)> {
    let folders: &[_] = match context.var("TOOLJIG_HOME") {
        Some(_) => &["TOOLJIG_HOME"],
        None => &["XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_CACHE_HOME"],
    };
    folders.iter().chain(&["TOOLJIG_DB", "TOOLJIG_BUS_DB"]).filter_map(|name| {
        let path = context.cwd().join(context.var(name)?);
        Some(((*name).to_owned(), path.to_string_lossy().into_owned()))
    })
}

/// Where this program is.
pub(crate) fn program() -> Result<PathBuf, Problem> {
    std::env::current_exe()
        .map_err(|error| Problem::new(Code::Internal, "cannot find this program").because(error))
}

/// For what can be made again.
pub(crate) fn cache(context: &Context) -> Result<PathBuf, Problem> {
    let folder = folder(context, |base| base.cache_dir())?;
    Ok(if context.var("TOOLJIG_HOME").is_some() { folder.join("cache") } else { folder })
}

fn folder(context: &Context, pick: fn(&dyn BaseStrategy) -> PathBuf) -> Result<PathBuf, Problem> {
    if let Some(home) = context.var("TOOLJIG_HOME") {
        return Ok(context.cwd().join(home));
    }
    let base = etcetera::base_strategy::choose_native_strategy().map_err(|error| {
        Problem::new(Code::Config, "there is no home folder")
            .because(error)
            .with_hint("set TOOLJIG_HOME to a folder for tooljig's files")
    })?;
    Ok(pick(&base).join(NAME))
}
