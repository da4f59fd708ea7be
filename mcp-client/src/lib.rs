#![doc = include_str!("../README.md")]

#[cfg(feature = "http")]
mod auth;
mod call;
mod capabilities;
mod catalog;
mod client;
mod conceal;
mod connection;
mod direct;
mod endpoint;
mod entry;
mod error;
mod hints;
mod host;
mod inbox;
mod link;
mod listing;
mod opening;
mod pool;
mod result;
pub mod search;
mod session;
mod task;
mod tool;
mod transport;

#[cfg(feature = "http")]
pub use auth::{
    Account, Browser, DeviceCode, LoginState, LoginStatus, Logins, SecretStorage, Vault,
};
pub use call::CallState;
pub use catalog::{Cache, Catalog};
pub use client::Client;
pub use connection::Connection;
pub use entry::{OAuth, ServerEntry, Transport};
pub use error::{Challenge, Error, Refusal};
pub use host::{Host, LogLevel};
pub use result::{Block, ToolResult};
pub use task::Task;
pub use tool::Tool;

// The earlier names. They are not type aliases, through which variants could not be imported.
#[cfg(feature = "http")]
#[deprecated = "renamed to `SecretStorage`"]
pub use auth::SecretStorage as Kept;
#[deprecated = "renamed to `CallState`"]
pub use call::CallState as Started;

// What tooljig's daemon is made of. A `Connection` speaks through a `Link`: by default a `Direct`
// one, in this process. The daemon keeps those in a `Pool`, and its clients have a link of their own.
#[doc(hidden)]
pub use self::{
    direct::Direct,
    endpoint::Endpoint,
    host::LISTENING,
    link::{Link, Request},
    pool::{Lease, Pool, PooledServer},
    transport::fuzzing,
};
