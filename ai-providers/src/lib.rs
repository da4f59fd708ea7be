//! Chat, embeddings, speech and images from any model provider, behind one interface.
//!
//! A [`Registry`] knows providers by name and makes a [`Provider`] of one from its [`Settings`].
//! Nothing here reads the environment or writes a file.
//!
//! ```no_run
//! use tooljig_ai_providers::{Registry, Settings, chat::{Event, History, Request}};
//!
//! # async fn example(key: &str) -> Result<(), tooljig_ai_providers::Error> {
//! let provider = Registry::default().find("anthropic")?.connect(Settings::with_key(key))?;
//! let mut history = History::default();
//! history.add_user("What is a jig?");
//!
//! let request = Request::new("claude-sonnet-5-5", history.messages());
//! let mut show = |event: Event| {
//!     if let Event::Text(text) = event {
//!         print!("{text}");
//!     }
//! };
//! history.add(provider.stream(&request, &mut show).await?.into_message());
//! # Ok(()) }
//! ```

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

pub use error::{Error, Refusal};
pub use provider::{Ability, Pending, Provider};
pub use registry::{Listing, Registry};
pub use settings::Settings;
