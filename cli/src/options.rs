//! The options that all commands share.

use schemars::JsonSchema;
use serde::Deserialize;
use tooljig_argparse::{App, Object};
use tooljig_config::home::NAME;
use tooljig_runtime::Overrides;

const WITHOUT_SERVERS: [&str; 8] =
    ["store", "bus", "token", "backup", "run", "args", "completions", "reference"];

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
    #[schemars(extend("x-shown-for" = ["store", "serve", "install", "doctor"]))]
    pub(crate) db: Option<String>,
    /// Use the bus that is served here, not the local one [env: TOOLJIG_BUS_URL]
    #[schemars(extend("x-value-name" = "URL", "x-shown-for" = ["bus", "serve", "install"]))]
    pub(crate) bus_url: Option<String>,
    /// More servers, from a config file of tooljig or of any client; the last wins
    #[schemars(extend("x-value-name" = "FILE", "x-selects" = true, "x-split" = false))]
    #[schemars(extend("x-hidden-for" = WITHOUT_SERVERS))]
    pub(crate) config: Vec<String>,
    /// Which of your accounts with the server to use
    #[schemars(length(min = 1), extend("x-value-name" = "NAME", "x-selects" = true))]
    #[schemars(extend("x-hidden-for" = WITHOUT_SERVERS))]
    pub(crate) profile: Option<String>,
    /// Connect to servers from this process [env: TOOLJIG_NO_DAEMON]
    #[schemars(extend("x-selects" = true, "x-hidden-for" = WITHOUT_SERVERS))]
    pub(crate) no_daemon: bool,
}

impl Options {
    /// Options that are ill-typed count as absent here; the parser reports them.
    pub(crate) fn of(options: &Object) -> Self {
        Self::deserialize(options).unwrap_or_default()
    }

    pub(crate) fn into_overrides(self) -> Overrides {
        let Self { db, bus_url, config, profile, no_daemon, .. } = self;
        Overrides { db, bus_url, config, profile, no_daemon }
    }
}

/// The app without its commands and options.
pub(crate) fn identity() -> App {
    App::new(NAME).with_version(env!("CARGO_PKG_VERSION"))
}
