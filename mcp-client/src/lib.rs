//! Connections to MCP servers, on every transport and in both protocol eras, and their tools as
//! typed [`Command`](tooljig_argparse::Command)s.
//!
//! ```no_run
//! use serde_json::json;
//! use tooljig_argparse::{App, Context};
//! use tooljig_mcp_client::{Client, ServerEntry};
//!
//! # async fn example() -> Result<(), tooljig_mcp_client::Error> {
//! let entry = ServerEntry::program("mcp-server-git", ["--repository", "."]);
//! let git = Client::new(Context::from_process()).connect("git", &entry).await?;
//!
//! let result = git.call(&git.tool("git-status").await?, json!({"repo_path": "."})).await?;
//! assert!(!result.is_error());
//!
//! // `mine vcs git_status --repo-path .`
//! let app = git.mount(App::new("mine"), "vcs").await?;
//! git.close().await;
//! # Ok(())
//! # }
//! ```
//!
//! A [`Connection`] speaks through a [`Link`]. By default that is [`Direct`], in this process; a
//! daemon keeps those in a [`Pool`], and its clients reach them by a link of their own.

#[cfg(feature = "http")]
mod auth;
mod call;
mod catalog;
mod client;
mod conceal;
mod connection;
mod direct;
mod endpoint;
mod entry;
mod error;
mod hints;
mod inbox;
mod link;
mod offer;
mod opening;
mod pool;
mod result;
pub mod search;
mod session;
mod tool;
mod transport;

#[cfg(feature = "http")]
pub use auth::{Account, Browser, DeviceCode, Kept, LoginState, LoginStatus, Logins, Vault};
pub use call::{Started, Task};
pub use catalog::{Cache, Catalog};
pub use client::Client;
pub use connection::Connection;
pub use direct::Direct;
pub use endpoint::Endpoint;
pub use entry::{OAuth, ServerEntry, Transport};
pub use error::{Challenge, Error, Refusal};
pub use link::{Host, LISTENING, Link, Request, Unattended};
pub use pool::{Lease, Pool, Warm};
pub use result::{Block, ToolResult};
pub use tool::Tool;
