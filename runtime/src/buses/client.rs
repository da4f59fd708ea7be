//! Requests to the caller's bus, wherever it is.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard, OnceLock, PoisonError},
};

use serde_json::Value;
use tooljig_agent_bus::{Bus, Error, Route};
use tooljig_argparse::{Code, Object, Problem};
use tooljig_config::private_file;

use super::{failure::Failure, remote::RemoteBus};
use crate::settings::Settings;

#[derive(Default)]
pub(crate) struct OpenBuses {
    files: Mutex<HashMap<PathBuf, Bus>>,
    http: OnceLock<reqwest::Client>,
}

impl OpenBuses {
    pub(crate) fn close(&self) {
        self.files().clear();
    }

    fn files(&self) -> MutexGuard<'_, HashMap<PathBuf, Bus>> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Clone, Copy)]
pub struct BusClient<'r> {
    settings: &'r Settings,
    open: &'r OpenBuses,
}

impl<'r> BusClient<'r> {
    pub(crate) fn new(settings: &'r Settings, open: &'r OpenBuses) -> Self {
        Self { settings, open }
    }

    /// Whether the caller has named a bus that is served. It fails if that URL is faulty.
    pub fn is_remote(self) -> Result<bool, Problem> {
        Ok(RemoteBus::of(self.settings)?.is_some())
    }

    /// Puts a request to the bus. Reading makes no file: a bus that does not exist is empty.
    pub async fn ask(self, route: Route, body: Object) -> Result<Value, Failure> {
        if let Some(remote) = RemoteBus::of(self.settings)? {
            return remote.ask(route, body, &self.open.http).await;
        }
        let is_absent = route.only_reads() && !self.settings.bus_file()?.exists();
        let bus = if is_absent { Bus::in_memory()? } else { self.open()? };
        Ok(bus.answer(route, body).await?)
    }

    /// The bus in the caller's file, which is created if need be.
    pub fn open(self) -> Result<Bus, Problem> {
        let (path, mut files) = (self.settings.bus_file()?, self.open.files());
        // One whose file was deleted would write into nothing.
        if let Some(bus) = files.get(&path).filter(|_| path.exists()) {
            return Ok(bus.clone());
        }
        private_file::create_parent(&path)
            .map_err(|error| private_file::cannot_write(&path, error))?;
        let bus = Bus::open(&path).map_err(|error| cannot_open(&path, error))?;
        files.insert(path, bus.clone());
        Ok(bus)
    }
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
