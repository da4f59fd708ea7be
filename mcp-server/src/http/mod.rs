//! Streamable HTTP for any rmcp service, with its callers kept apart.
//!
//! An [`Endpoint`] is made of two functions: one says who sent a request, and one makes the service
//! for that caller. It is a tower service, so it can be mounted in any axum app.
//!
//! ```no_run
//! use tooljig_argparse::{App, Context};
//! use tooljig_mcp_server::{Server, http::{Endpoint, Settings}};
//!
//! // What the app's own middleware has put on the request.
//! #[derive(Clone, PartialEq, Eq, Hash)]
//! struct Tenant(String);
//! # impl std::fmt::Display for Tenant {
//! #     fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result { self.0.fmt(f) }
//! # }
//!
//! let endpoint = Endpoint::new(
//!     Settings::default(),
//!     |request| Ok(request.extensions.get::<Tenant>().cloned()),
//!     async |tenant| Server::new(&App::new("notes"), &Context::new("/srv").with(tenant)),
//! );
//! let app: axum::Router = axum::Router::new().route_service("/mcp", endpoint);
//! ```
//!
//! rmcp's own HTTP service is not used: it takes only typed handlers, which lose the fields that
//! they have no type for, and it rounds large integers and lets any caller use any session.

mod account;
mod endpoint;
mod headers;
mod hosts;
mod listen;
mod mirrors;
mod post;
mod record;
mod reply;
mod service;
mod session;
mod settings;
mod tasks;
mod visit;

use crate::lock;

pub use self::{
    endpoint::{Caller, Endpoint},
    headers::bearer_token,
    hosts::Hosts,
    listen::{PATH, accept_until},
    settings::{REQUEST_BYTES, Settings},
};
