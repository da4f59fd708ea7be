//! The program's commands and the options that they share.

use schemars::JsonSchema;
use serde::Deserialize;
use tooljig_argparse::{App, Object, schema_for};

use crate::commands;

pub(crate) const NAME: &str = "tooljig";

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Options {
    /// Print JSON; an error ends with a line of JSON on stderr
    pub(crate) json: bool,
    /// Print YAML
    pub(crate) yaml: bool,
    /// Print tables and text, as on a terminal
    pub(crate) text: bool,
    /// The store's file [env: TOOLJIG_DB]
    #[schemars(extend("x-value-name" = "FILE", "x-selects" = true))]
    pub(crate) db: Option<String>,
}

impl Options {
    /// Options that are ill-typed count as absent here; the parser reports them.
    pub(crate) fn of(options: &Object) -> Self {
        Self::deserialize(options).unwrap_or_default()
    }
}

/// The app without its commands.
pub(crate) fn identity() -> App {
    App::new(NAME).with_version(env!("CARGO_PKG_VERSION"))
}

pub(crate) fn app() -> App {
    identity()
        .with_description("Any MCP server as a typed command line, and any JSON Schema as a command line, a store and a tool")
        .with_options(schema_for::<Options>)
        .with_commands(commands::all())
        .group("store", "Keep typed, versioned, linked artifacts")
        .group("store kind", "Add and show kinds of artifact")
}
