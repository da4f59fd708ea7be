//! What a line of the shell means: a tooljig command with the server left out.

use std::sync::Arc;

use tooljig_argparse::{App, Candidate, Context};
use tooljig_mcp_client::Connection;

use crate::{commands::remote::naming::Server, options::Options};

pub(super) const HELP: &str = "\
TOOL ARGS…                        call a tool; `TOOL --help` lists its flags
call TOOL ARGS…                   the same, for a tool with one of the names below
tools | search WORDS… | schema TOOL | ping
resource list | read URI | watch URI
prompt list | get NAME ARGS…
task list | get ID | result ID | cancel ID
exit                              or Ctrl-D; Ctrl-C cancels what is running
";

const COMMANDS: [&str; 5] = ["call", "tools", "search", "schema", "ping"];
const GROUPS: [&str; 3] = ["resource", "prompt", "task"];

#[derive(Clone)]
pub(super) struct Grammar {
    pub(super) app: Arc<App>,
    /// The shell's own options, which hold for each line.
    options: Vec<String>,
    server: String,
    timeout: Option<String>,
    connection: Connection,
}

impl Grammar {
    pub(super) fn new(
        app: App,
        server: &Server,
        options: &Options,
        connection: Connection,
    ) -> Self {
        let switches = [
            ("--json", options.json),
            ("--yaml", options.yaml),
            ("--text", options.text),
            ("--no-daemon", options.no_daemon),
        ];
        let switches =
            switches.into_iter().filter(|(_, is_on)| *is_on).map(|(flag, _)| flag.to_owned());
        let stdio = server.stdio.as_ref().map(|line| format!("--stdio={line}"));
        let timeout = server.timeout.map(|seconds| format!("--timeout={seconds}"));
        let server = stdio.or(server.server.clone()).unwrap_or_default();
        let db = options.db.iter().map(|db| format!("--db={db}"));
        let config = options.config.iter().map(|file| format!("--config={file}"));
        let profile = options.profile.iter().map(|profile| format!("--profile={profile}"));
        let options = switches.chain(db).chain(config).chain(profile).collect();
        Self { app: Arc::new(app), options, server, timeout, connection }
    }

    pub(super) fn command_line(&self, mut words: Vec<String>) -> Vec<String> {
        let first = words.first().map_or("", String::as_str);
        let server = self.timeout.iter().chain([&self.server]).cloned();
        match (COMMANDS.contains(&first), GROUPS.contains(&first)) {
            _ if first == "search" => {
                let flag = if self.server.starts_with("--stdio=") { "" } else { "--servers=" };
                words.insert(1, format!("{flag}{}", self.server));
            }
            (true, _) => drop(words.splice(1..1, server)),
            (_, true) if words.len() > 1 => drop(words.splice(2..2, server)),
            (_, true) => {}
            _ => drop(words.splice(..0, ["call".to_owned()].into_iter().chain(server))),
        }
        [self.options.clone(), words].concat()
    }

    /// What may follow `words` and starts with `partial`.
    pub(super) fn complete(
        &self,
        words: Vec<String>,
        partial: &str,
        context: &Context,
    ) -> Vec<String> {
        let catalog = self.connection.last_catalog();
        let tools = catalog.iter().flat_map(|catalog| catalog.tools()).map(|tool| tool.name());
        let names: Vec<_> = match words.as_slice() {
            [] => tools.chain(COMMANDS).chain(GROUPS).chain(["help", "exit"]).collect(),
            [only] if only == "call" || only == "schema" => tools.collect(),
            _ => {
                let found = pollster::block_on(self.app.complete(
                    self.command_line(words),
                    partial,
                    context,
                ));
                return found.into_iter().map(|Candidate { value, .. }| value).collect();
            }
        };
        names.into_iter().filter(|name| name.starts_with(partial)).map(str::to_owned).collect()
    }
}
