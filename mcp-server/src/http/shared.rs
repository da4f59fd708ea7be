//! What all of an endpoint's requests share.

use std::{
    collections::HashMap,
    fmt,
    hash::Hash,
    sync::{Arc, Mutex, Once},
};

use axum::http::request::Parts;
use futures::future::BoxFuture;
use tokio_util::sync::CancellationToken;
use tooljig_argparse::Problem;

use super::{Settings, account::Account, service::Services};

/// Whoever sent a request. Equal callers share their sessions, tasks and limits. What one displays
/// goes into the log.
pub trait Caller: Clone + Eq + Hash + fmt::Display + Send + Sync + 'static {}

impl<C: Clone + Eq + Hash + fmt::Display + Send + Sync + 'static> Caller for C {}

type Identify<C> = dyn Fn(&Parts) -> Result<Option<C>, Problem> + Send + Sync;
type Make<C> = dyn Fn(C) -> BoxFuture<'static, Result<Services, Problem>> + Send + Sync;

pub(super) struct Shared<C> {
    pub(super) settings: Arc<Settings>,
    pub(super) identify: Box<Identify<C>>,
    pub(super) make: Box<Make<C>>,
    pub(super) accounts: Mutex<HashMap<C, Arc<Account>>>,
    pub(super) expiry: Once,
    pub(super) streams_ended: CancellationToken,
}
