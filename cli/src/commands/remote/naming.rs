//! The arguments that name a server, and one of the things that it has.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;
use tooljig_argparse::{Candidate, Code, Command, Object, Problem};
use tooljig_mcp_client::{Connection, Tool};
use tooljig_runtime::{Remote, Runtime, Target, lookup};

use crate::{browser, commands::completion::server_names, runtimes::Runtimes};

#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["server"]))]
pub(crate) struct Server {
    /// A configured name, an open session, a URL, FILE:NAME, or `self`
    #[schemars(extend("x-shown-required" = true))]
    pub(super) server: Option<String>,
    /// Start this server for the one command, in place of SERVER
    #[schemars(extend("x-value-name" = "COMMAND"))]
    pub(super) stdio: Option<String>,
    /// Seconds to wait for an answer or for progress [default: 60]
    #[schemars(extend("exclusiveMinimum" = 0, "x-value-name" = "SECONDS"))]
    pub(crate) timeout: Option<f64>,
}

/// A kind of thing that a server has.
pub(super) struct ItemKind {
    /// The argument that names one.
    pub(super) key: &'static str,
    pub(super) noun: &'static str,
    /// The command that lists them.
    pub(super) list: &'static str,
}

pub(super) const TOOL: ItemKind = ItemKind { key: "tool", noun: "a tool", list: "tools" };

impl Server {
    /// The server, if one is given.
    pub(super) fn target(&self, runtime: &Runtime) -> Result<Option<Target>, Problem> {
        match (&self.server, &self.stdio) {
            (Some(_), Some(_)) => {
                Err(Problem::new(Code::Usage, "--stdio takes the place of SERVER")
                    .with_hint("give one or the other"))
            }
            (Some(name), _) => lookup::target(name, runtime).map(Some),
            (_, line) => line.as_deref().map(Target::command_line).transpose(),
        }
    }

    /// The server, which must be given.
    pub(crate) fn needed(&self, runtime: &Runtime) -> Result<Target, Problem> {
        let missing = || {
            Problem::new(Code::Usage, "a server is needed")
                .with_hint("run `tooljig servers` to list them")
        };
        self.target(runtime)?.ok_or_else(missing)
    }

    pub(super) async fn connect(&self, runtime: &Runtime) -> Result<Remote, Problem> {
        let target = self.needed(runtime)?;
        let browser = browser::if_interactive(&target, runtime.context());
        Ok(self.limit(runtime.connect(target, browser).await?))
    }

    /// The same server, waited for only as long as `--timeout` says.
    pub(super) fn limit(&self, remote: Remote) -> Remote {
        let limit = self.timeout.map(|it| Duration::try_from_secs_f64(it).unwrap_or(Duration::MAX));
        remote.with(|connection| limit.into_iter().fold(connection, Connection::with_timeout))
    }

    /// The server, and the name of an item in it.
    pub(super) async fn connect_for(
        &self,
        kind: &ItemKind,
        name: Option<&str>,
        runtime: &Runtime,
    ) -> Result<(Remote, String), Problem> {
        let (server, name) = self.with_item(kind, name, runtime)?;
        Ok((server.connect(runtime).await?, name))
    }

    /// The same without connecting.
    pub(super) fn with_item(
        &self,
        kind: &ItemKind,
        name: Option<&str>,
        runtime: &Runtime,
    ) -> Result<(Self, String), Problem> {
        let Some(both) = self.split(name, runtime) else {
            let named = self.target(runtime)?.map(|target| format!(" {}", target.word()));
            let server = named
                .unwrap_or_else(|| if kind.key == TOOL.key { "" } else { " SERVER" }.to_owned());
            return Err(Problem::new(
                Code::Usage,
                format!("this needs a server and {}", kind.noun),
            )
            .with_hint(format!("run `tooljig {}{server}` to list them", kind.list)));
        };
        Ok(both)
    }

    /// What messages call it, even if it cannot be used. Unlike the words given, that holds no secret.
    pub(super) fn name(&self, runtime: &Runtime) -> String {
        let typed =
            || self.server.clone().filter(|_| self.stdio.is_none()).unwrap_or("--stdio".into());
        self.needed(runtime).map_or_else(|_| typed(), |target| target.name)
    }

    /// As [`connect_for`](Self::connect_for), among arguments that are still being read: nothing while a word is missing.
    pub(super) async fn connect_within(
        args: &Object,
        kind: &ItemKind,
        runtime: &Runtime,
    ) -> Result<Option<(Remote, String)>, Problem> {
        let word = |key| args.get(key)?.as_str();
        let server = Self {
            server: word("server").map(Into::into),
            stdio: word("stdio").map(Into::into),
            // A faulty one is reported with the other faults, once the thing is known.
            timeout: args.get("timeout").and_then(|it| it.as_f64()).filter(|it| *it > 0.0),
        };
        let Some((server, name)) = server.split(word(kind.key), runtime) else { return Ok(None) };
        Ok(Some((server.connect(runtime).await?, name)))
    }

    fn split(&self, name: Option<&str>, runtime: &Runtime) -> Option<(Self, String)> {
        let with = |server: Option<&str>| Self { server: server.map(Into::into), ..self.clone() };
        match (self.server.as_deref(), &self.stdio, name) {
            (None, None, _) => None,
            (_, _, Some(name)) => Some((self.clone(), name.to_owned())),
            // `--stdio` takes the server's place, so the first word is the name.
            (name, Some(_), None) => Some((with(None), name?.to_owned())),
            (Some(both), None, None) => {
                let (server, name) = lookup::split(both, runtime)?;
                Some((with(Some(server)), name.to_owned()))
            }
        }
    }
}

pub(crate) fn completing_servers(command: Command, runtimes: &Runtimes) -> Command {
    command.complete("server", runtimes.bind_completer(server_names))
}

/// Completes servers, and tools as they were last listed.
pub(super) fn completing_tools(command: Command, runtimes: &Runtimes) -> Command {
    let tools_of = |server: &str, prefix: &str, runtime: &Runtime| {
        let server = Server { server: Some(server.to_owned()), ..Server::default() };
        let candidate =
            |tool: &Tool| Candidate::new(format!("{prefix}{}", tool.name()), tool.description());
        let catalog = pollster::block_on(server.connect(runtime))
            .ok()
            .and_then(|remote| remote.connection.last_catalog());
        catalog.iter().flat_map(|catalog| catalog.tools()).map(candidate).collect()
    };
    command
        .complete(
            "server",
            runtimes.bind_completer(move |at, runtime| match at.partial.split_once('/') {
                Some((server, _)) => tools_of(server, &format!("{server}/"), runtime),
                None => server_names(at, runtime),
            }),
        )
        .complete(
            "tool",
            runtimes.bind_completer(move |at, runtime| {
                tools_of(
                    at.args.get("server").and_then(|server| server.as_str()).unwrap_or_default(),
                    "",
                    runtime,
                )
            }),
        )
}
