//! The user's list of servers.

pub(crate) mod edit;

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use tooljig_argparse::{Code, Context, Problem};
use tooljig_mcp_client::{Error, ServerEntry};
use tooljig_schema_core::{Input, document};

use crate::{
    home,
    target::{Target, unknown_server},
};

const SERVERS: &str = "mcpServers";

/// Entries are read only when they are used, so a bad one harms only itself.
pub(crate) struct Config {
    pub(crate) path: PathBuf,
    pub(crate) keeps_history: bool,
    entries: IndexMap<String, Input>,
}

impl Config {
    pub(crate) fn load(context: &Context) -> Result<Self, Problem> {
        let path = home::config_file(context)?;
        Self::parse(&read_text(&path)?, path)
    }

    fn parse(text: &str, path: PathBuf) -> Result<Self, Problem> {
        let mut file = match document::parse(text) {
            Err(document::Error::NotOne(0)) => Input::object(),
            parsed => parsed.map_err(|error| error.into_problem(Code::Config, path.display()))?,
        };
        let servers = file.remove(SERVERS).unwrap_or_else(Input::object);
        let keeps_history =
            file.remove("history").is_none_or(|history| history.into_json() != false);
        match servers.into_fields().filter(|_| file.is_object()) {
            Some(entries) => Ok(Self { path, keeps_history, entries: entries.collect() }),
            None => Err(Problem::new(Code::Config, format!("cannot read {}", path.display()))
                .because(format!("it must be an object, and so must its `{SERVERS}`"))
                .with_hint(format!(
                    r#"write it as {{"{SERVERS}": {{"NAME": {{"command": "…"}}}}}}"#
                ))),
        }
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.keys().map(String::as_str)
    }

    /// The entry called `name`, which may be faulty.
    pub(crate) fn entry(&self, name: &str) -> Result<Result<ServerEntry, Error>, Problem> {
        let entry = self.entries.get(name).ok_or_else(|| unknown_server(name, self.names()))?;
        Ok(ServerEntry::read(entry.clone()))
    }

    pub(crate) fn target(&self, name: &str) -> Result<Target, Problem> {
        let faulty = |error: Error| {
            error
                .into_problem(name)
                .with_hint(format!("correct its entry in {}", self.path.display()))
        };
        Ok(Target::configured(name, self.entry(name)?.map_err(faulty)?))
    }
}

/// A file that does not exist is empty.
fn read_text(path: &Path) -> Result<String, Problem> {
    match document::read_file(path) {
        Err(error) if error.is_not_found() => Ok(String::new()),
        read => read.map_err(|error| error.into_problem(Code::Config, path.display())),
    }
}
