//! tooljig's files: where they are and how they are written, the config with its scopes, trust and
//! backups, and the configs of other clients.
//!
//! This is a part of the `tooljig` program, and promises no API.
#![allow(
    missing_docs,
    missing_debug_implementations,
    reason = "it is a part of the binary, and its types hold secrets"
)]

pub mod backup;
pub mod cache;
pub mod clients;
pub mod edit;
mod environment;
pub mod home;
pub mod import;
pub mod install;
mod layer;
mod merged;
pub mod private_file;
pub mod records;
pub mod rolling_log;
pub mod scope;
pub mod servers;
pub mod trust;
pub mod user_file;

pub use self::{
    environment::Environment,
    home::Home,
    layer::Layer,
    merged::Config,
    scope::{ConfigSources, Scope},
};
