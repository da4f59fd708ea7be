//! What stands for the daemon on platforms that have none.

use std::{path::Path, sync::Arc, time::Duration};

use serde_json::Value;
use tooljig_argparse::{Code, Context, Problem};
use tooljig_mcp_client::{Cache, Direct, Endpoint};

use super::protocol::Order;
use crate::target::Target;

#[derive(Clone)]
pub(crate) enum Daemon {}

impl Daemon {
    pub(crate) fn of(_: &Context) -> Option<Self> {
        None
    }

    pub(crate) fn socket(&self) -> &Path {
        match *self {}
    }

    pub(crate) fn link(&self, _: &Target, _: Endpoint, _: Duration, _: Arc<dyn Cache>) -> Direct {
        match *self {}
    }

    pub(crate) async fn ask(&self, _: &Order) -> Option<Value> {
        match *self {}
    }

    pub(crate) async fn insist(&self, _: &Order) -> Result<Option<Value>, i32> {
        match *self {}
    }

    pub(crate) async fn stop(&self) -> bool {
        match *self {}
    }

    pub(crate) async fn obstacle(&self) -> Option<Problem> {
        match *self {}
    }

    pub(crate) async fn tell(&self, _: &Order) -> bool {
        match *self {}
    }
}

pub(crate) async fn run(_: Context) -> Result<(), Problem> {
    Err(Problem::new(Code::Usage, "there is no daemon on this platform")
        .with_hint("commands connect without one"))
}
