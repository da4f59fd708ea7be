//! The daemon, which keeps servers warm between commands: its socket, its protocol and its life, and
//! a link to it. It needs Unix sockets; elsewhere every command connects by itself.
//!
//! This is a part of the `tooljig` program, and promises no API.
#![allow(
    missing_docs,
    missing_debug_implementations,
    reason = "it is a part of the binary, and its types hold secrets"
)]
#![cfg_attr(not(unix), allow(dead_code, reason = "only the daemon itself needs the protocol"))]

#[cfg(unix)]
mod client;
#[cfg(unix)]
mod connection;
pub mod fuzzing;
mod handler;
#[cfg(unix)]
mod link;
pub mod logs;
#[cfg(unix)]
mod pool;
mod protocol;
#[cfg(unix)]
mod server;
#[cfg(unix)]
mod socket;
#[cfg(unix)]
mod socket_host;
#[cfg(unix)]
mod state;
#[cfg(not(unix))]
mod unsupported;

pub use self::handler::{Failure, Handler, NamedRequest, WarmServer};
#[cfg(not(unix))]
pub use self::unsupported::{Daemon, link, run};
#[cfg(unix)]
pub use self::{client::Daemon, link::link, server::run};
