#![doc = include_str!("../README.md")]

mod actor;
mod bus;
mod directory;
mod envelope;
mod error;
mod hooks;
#[cfg(feature = "http")]
pub mod http;
mod id;
mod limits;
mod mailbox;
pub mod protocol;
mod receive;
mod receive_options;
mod routes;
mod send;
mod service;
mod state;
pub mod storage;
mod supervisor;
mod token;
mod worker;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use tooljig_schema_core::{Code, Problem, Schema};

#[doc(hidden)]
pub use self::routes::Route;
pub use self::{
    actor::Actor,
    bus::Bus,
    directory::{Filter, Kind, Listing},
    envelope::{Envelope, Ordering},
    error::{Error, Result},
    hooks::{Event, Hooks},
    mailbox::{Mailbox, Summary},
    receive_options::ReceiveOptions,
    send::{Delivery, Published},
    service::Service,
    supervisor::{Interrupter, Strategy, Supervisor},
};

/// The earlier name of [`ReceiveOptions`].
#[deprecated = "renamed to `ReceiveOptions`"]
pub type Wanted = ReceiveOptions;

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
