#![doc = include_str!("../README.md")]

mod ability;
#[cfg(feature = "http")]
mod builtin;
pub mod chat;
pub mod embed;
mod error;
pub mod image;
#[cfg(feature = "markdown")]
pub mod markdown;
mod provider;
mod registry;
mod settings;
pub mod speech;

pub use ability::Ability;
#[cfg(feature = "http")]
#[doc(hidden)]
pub use builtin::fuzzing;
pub use error::{Error, Refusal};
pub use provider::{Pending, Provider};
pub use registry::{Listing, Registry};
pub use settings::Settings;
