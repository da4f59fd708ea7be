//! The caller's bus: a file that stays open for the run, or a server.

mod remote;

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, OnceLock, PoisonError},
};

use serde_json::Value;
use tooljig_agent_bus::{Bus, Error, Route};
use tooljig_argparse::{Code, Context, Object, Problem};
use tooljig_config::private_file;

use crate::{handles::Handles, home};

pub(crate) use self::remote::url;

#[derive(Clone, Default)]
pub(crate) struct OpenBuses {
    files: Arc<Mutex<HashMap<PathBuf, Bus>>>,
    web: Arc<OnceLock<reqwest::Client>>,
}

/// A problem that waits for its hint, which depends on who is asking.
pub(crate) struct Failure {
    pub(crate) problem: Problem,
    /// The bus's [word](Error::reason) for it, if it has one.
    pub(crate) reason: String,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self { reason: error.reason().to_owned(), problem: error.into() }
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self { problem, reason: String::new() }
    }
}

/// Puts a request to the bus. Reading makes no file: a bus that does not exist is empty.
pub(crate) async fn ask(route: Route, body: Object, context: &Context) -> Result<Value, Failure> {
    if let Some(url) = url(context)? {
        return remote::ask(&url, route, body, context).await;
    }
    let is_absent = route.only_reads() && !home::bus_file(context)?.exists();
    let bus = if is_absent { Bus::in_memory()? } else { open(context)? };
    Ok(bus.answer(route, body).await?)
}

/// The bus in the caller's file, which is created if need be.
pub(crate) fn open(context: &Context) -> Result<Bus, Problem> {
    let (path, open) = (home::bus_file(context)?, Handles::of(context).buses());
    let mut files = open.files.lock().unwrap_or_else(PoisonError::into_inner);
    // One whose file was deleted would write into nothing.
    if let Some(bus) = files.get(&path).filter(|_| path.exists()) {
        return Ok(bus.clone());
    }
    private_file::create_parent(&path).map_err(|error| private_file::cannot_write(&path, error))?;
    let bus = Bus::open(&path).map_err(|error| cannot_open(&path, error))?;
    files.insert(path, bus.clone());
    Ok(bus)
}

fn cannot_open(path: &Path, error: Error) -> Problem {
    let (code, why, hint) = match error {
        Error::Storage(cause) => {
            (Code::Storage, cause, "move the file away, or name another with TOOLJIG_BUS_DB")
        }
        newer => (Code::Config, newer.to_string(), "upgrade tooljig"),
    };
    Problem::new(code, format!("cannot open the bus {}", path.display()))
        .because(why)
        .with_hint(hint)
}
