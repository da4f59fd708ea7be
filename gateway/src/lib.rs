//! tooljig as a server: the gateway and the proxy, and the callers, tokens and tenants of HTTP.
//!
//! This is a part of the `tooljig` program, and promises no API.
#![allow(
    missing_docs,
    missing_debug_implementations,
    reason = "it is a part of the binary, and its types hold secrets"
)]

mod call_host;
mod definition;
mod flat;
mod forwarding_host;
mod gateway;
pub mod http;
pub mod log;
mod meta_tools;
mod proxy;
mod router;
pub mod summary;
mod tenant;
pub mod tokens;
mod view;

pub use self::{
    gateway::{Gateway, GatewayOptions, LogChoice, Servers, require_configured},
    proxy::Proxy,
    router::Router,
    tenant::Tenant,
};
