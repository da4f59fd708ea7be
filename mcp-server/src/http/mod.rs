//! Streamable HTTP, with its callers kept apart.
//!
//! An [`Endpoint`] is made of two functions: one says who sent a request, and one makes the
//! [`Server`](crate::Server) for that caller. It is a tower service, so it can be mounted in any
//! axum or hyper app.
//!
//! ```
//! use tooljig_argparse::{App, Context};
//! use tooljig_mcp_server::{Server, http::{Endpoint, Settings, bearer_token}};
//!
//! # fn tenant_of(_token: &str) -> Option<String> { None }
//! let endpoint = Endpoint::new(
//!     Settings::default(),
//!     |request| Ok(bearer_token(&request.headers).and_then(tenant_of)),
//!     async |tenant| Server::new(&App::new("notes"), &Context::new(format!("/srv/{tenant}"))),
//! );
//! let app: axum::Router = axum::Router::new().route_service("/mcp", endpoint);
//! ```

mod account;
mod body;
mod endpoint;
mod headers;
mod hosts;
mod listen;
mod param_headers;
mod post;
mod record;
mod reply;
mod request;
mod service;
mod session;
mod settings;
mod shared;
mod tasks;

use crate::lock;

// For the bus of the `tooljig` binary.
#[doc(hidden)]
pub use self::listen::{PATH, accept_until};
pub use self::{
    body::Body, endpoint::Endpoint, headers::bearer_token, hosts::Hosts, settings::Settings,
    shared::Caller,
};
