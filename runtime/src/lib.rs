//! The one way of a call, and what it needs: the settings of a run, the servers, stores and buses
//! that it has open, and the history.
//!
//! This is a part of the `tooljig` program, and promises no API.
#![allow(
    missing_docs,
    missing_debug_implementations,
    reason = "it is a part of the binary, and its types hold secrets"
)]

pub mod buses;
mod caller;
pub mod catalog;
pub mod drift;
pub mod hints;
pub mod history;
pub mod logins;
pub mod lookup;
pub mod media;
pub mod pipeline;
pub mod remote;
mod results;
mod runtime;
pub mod search;
pub mod sessions;
mod settings;
pub mod size;
mod socket;
pub(crate) mod stores;
pub mod target;
pub mod tasks;
mod tools;

pub use self::{
    caller::{Caller, Grant, Via},
    remote::Remote,
    runtime::Runtime,
    settings::{Overrides, Settings},
    socket::SocketHandler,
    target::Target,
    tools::{Listing, PreparedTool},
};
