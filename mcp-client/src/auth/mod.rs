//! Proving who calls: OAuth logins, and headers that a command or a program supplies.
//!
//! All of it happens above the [`Link`](crate::Link), in the caller's process, which has the
//! keyring and the terminal. A daemon sees only the headers.

mod account;
mod callback;
mod credentials;
mod discovery;
mod helper;
mod keyring;
mod keys;
mod login;
mod record;
mod tokens;
mod vault;
mod web;

pub use self::{
    account::Account,
    login::{Browser, DeviceCode},
    record::{LoginState, LoginStatus, SecretStorage},
    vault::{Logins, Vault},
};
pub(crate) use self::{
    credentials::{Credentials, Supplier},
    helper::Helper,
};
