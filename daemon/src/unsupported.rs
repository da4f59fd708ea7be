//! What stands for the daemon on platforms that have none.

use std::{path::Path, sync::Arc};

use serde::Serialize;
use serde_json::Value;
use tooljig_config::{Environment, Home};
use tooljig_mcp_client::{Cache, Link};
use tooljig_schema_core::{Code, Problem};

use crate::handler::{Handler, WarmServer};

#[derive(Clone)]
pub enum Daemon {}

impl Daemon {
    pub fn of(_: &Environment) -> Option<Self> {
        None
    }

    pub fn socket(&self) -> &Path {
        match *self {}
    }

    pub async fn status(&self) -> Result<Option<Value>, i32> {
        match *self {}
    }

    pub async fn stop(&self) -> bool {
        match *self {}
    }

    pub async fn stop_server(&self, _: String) -> bool {
        match *self {}
    }

    pub async fn close_session(&self, _: String) {
        match *self {}
    }

    pub async fn flush_history(&self) {
        match *self {}
    }

    pub async fn record(&self, _: &impl Serialize) -> bool {
        match *self {}
    }

    pub async fn diagnose(&self) -> Option<Problem> {
        match *self {}
    }
}

pub fn link(daemon: &Daemon, _: WarmServer, _: Arc<dyn Cache>) -> Arc<dyn Link> {
    match *daemon {}
}

pub async fn run(
    _: &Home,
    _: Box<dyn Handler>,
    _: impl FnOnce(&Path) -> Result<(), Problem>,
) -> Result<(), Problem> {
    Err(Problem::new(Code::Usage, "there is no daemon on this platform")
        .with_hint("commands connect without one"))
}
