//! Mailboxes for agents: direct mail, request and reply, topics, a directory, and supervised
//! services.
//!
//! A [`Bus`] on a file is shared by every process that opens it, with no server. A change is on the
//! disk before its call returns, and each message goes to one receiver.
//!
//! ```
//! use serde_json::json;
//! use tooljig_agent_bus::{Bus, Envelope, Kind, Listing, Wanted};
//!
//! # tokio::runtime::Builder::new_current_thread().enable_time().build()?.block_on(async {
//! let bus = Bus::in_memory()?;
//! let writer = bus.register(Listing::new("writer", Kind::Agent), None).await?;
//! let artist = bus.register(Listing::new("artist", Kind::Agent), Some("secret")).await?;
//!
//! writer.send(Envelope::new("artist", json!({"draw": "a fox"}))).await?;
//! let mail = artist.receive(Wanted::default()).await?;
//! assert_eq!(mail[0].payload["draw"], "a fox");
//! # Ok::<(), tooljig_agent_bus::Error>(())
//! # })?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod actor;
mod bus;
mod clerk;
mod directory;
mod envelope;
mod error;
#[cfg(feature = "http")]
pub mod http;
mod mailbox;
mod office;
pub mod protocol;
mod receive;
mod routes;
mod send;
mod service;
pub mod storage;
mod supervisor;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use self::{
    actor::Actor,
    bus::{Bus, Hooks},
    directory::{Filter, Kind, Listing},
    envelope::{Envelope, MESSAGE_BYTES, Ordering},
    error::{Error, Result},
    mailbox::{Mailbox, Summary},
    receive::Wanted,
    routes::Route,
    send::{Delivery, Published},
    service::Service,
    supervisor::{Strategy, Supervisor},
};

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Sixteen random hex digits.
fn random_id() -> Result<String> {
    Ok(format!("{:016x}", getrandom::u64().map_err(Error::storage)?))
}
