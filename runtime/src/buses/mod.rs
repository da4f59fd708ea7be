//! The caller's bus: a file that stays open for the run, or a server.

mod client;
mod failure;
mod remote;

pub(crate) use self::client::OpenBuses;
pub use self::{client::BusClient, failure::Failure};
