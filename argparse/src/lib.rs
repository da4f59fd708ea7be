//! A typed command line from a JSON Schema.
//!
//! A [`Command`] is a name, a description, an input schema, its [`Effects`] and a handler. An
//! [`App`] of commands turns argv into JSON that the schema accepts, and derives help and
//! completion from the same definition. Nothing here prints, exits or looks at the process:
//! a [`Context`] carries the working directory, the environment and the streams.
//!
//! ```
//! use tooljig_argparse::{Action, App, Command, Context};
//!
//! #[derive(serde::Deserialize, schemars::JsonSchema)]
//! #[schemars(extend("positional" = ["url"]))]
//! struct Fetch {
//!     /// What to fetch
//!     url: String,
//!     /// How many links deep to go
//!     #[schemars(extend("short" = "d"))]
//!     depth: Option<u8>,
//! }
//!
//! let app = App::new("crawl").command(Command::of::<Fetch>("fetch", "Fetch a page"));
//! let parsed = app.parse(["fetch", "https://example.com", "-d2"], &Context::new("."));
//! let Action::Run(invocation) = parsed.action? else { unreachable!() };
//! let fetch: Fetch = invocation.args_as()?;
//! assert_eq!((fetch.url.as_str(), fetch.depth), ("https://example.com", Some(2)));
//! # Ok::<(), tooljig_argparse::Problem>(())
//! ```

mod accept;
mod app;
mod command;
mod command_file;
mod complete;
mod context;
mod effects;
mod grammar;
mod help;
mod keywords;
mod layers;
mod nested;
mod parse;
mod route;
mod typed;
mod verify;

pub use app::App;
pub use command::{Command, View};
pub use command_file::CommandFile;
pub use complete::{Candidate, Completing, Shell};
pub use context::{Cancellation, Context};
pub use effects::Effects;
pub use help::Printout;
pub use layers::ConfigFiles;
pub use nested::Nested;
pub use parse::{Action, Invocation, Parsed};
pub use tooljig_schema_core::{Code, Object, Problem, Rule, Schema};
pub use typed::schema_for;
