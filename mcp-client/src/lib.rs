//! Connections to MCP servers, in the 2026 protocol and in the earlier ones, and their tools as
//! typed [`Command`](tooljig_argparse::Command)s.
//!
//! ```no_run
//! use serde_json::json;
//! use tooljig_argparse::Context;
//! use tooljig_mcp_client::{Connection, ServerEntry};
//!
//! # async fn example() -> Result<(), tooljig_mcp_client::Error> {
//! let entry = ServerEntry::program("mcp-server-git", ["--repository", "."]);
//! let connection = Connection::open(&entry, &Context::from_process()).await?;
//! let tool = connection.tool("git-status").await?;
//! let result = connection.call(&tool, json!({"repo_path": "."})).await?;
//! assert!(!result.is_error());
//! connection.close().await;
//! # Ok(())
//! # }
//! ```

mod connection;
mod endpoint;
mod entry;
mod error;
mod handshake;
#[cfg(feature = "http")]
mod http;
mod result;
mod stdio;
mod tool;

pub use connection::Connection;
pub use entry::{ServerEntry, Transport};
pub use error::Error;
pub use result::{Block, ToolResult};
pub use tool::Tool;
