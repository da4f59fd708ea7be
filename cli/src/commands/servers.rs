//! `add`, `remove` and `servers`: the user's list of servers.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Candidate, Code, Command, Completing, Context, Problem, View};
use tooljig_mcp_client::{ServerEntry, Transport};

use crate::{
    config::{Config, edit},
    output::table::{self, cell},
    sessions,
    target::SELF,
};

/// The names that a server or a session can be given.
pub(super) const NAME_PATTERN: &str = r"^[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}$";

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["name", "url_or_command", "words"]))]
struct Add {
    /// What to call it
    #[schemars(regex(pattern = NAME_PATTERN))]
    name: String,
    /// Its URL, or after `--` its program
    #[schemars(length(min = 1), extend("x-value-name" = "URL|COMMAND"))]
    #[serde(rename = "url_or_command")]
    target: String,
    /// The program's arguments
    #[serde(default)]
    #[schemars(extend("x-value-name" = "ARG"))]
    words: Vec<String>,
    /// How it is reached; by default the target tells
    #[schemars(extend("short" = "t"))]
    transport: Option<Transport>,
    /// A variable for the program; ${VAR} is resolved on connecting
    #[serde(default)]
    #[schemars(extend("short" = "e", "x-split" = false, "x-value-name" = "NAME=VALUE"))]
    env: Vec<String>,
    /// A header for each request; ${VAR} is resolved on connecting
    #[serde(default)]
    #[schemars(extend("short" = "H", "x-split" = false, "x-value-name" = "NAME: VALUE"))]
    header: Vec<String>,
    /// What it is for
    description: Option<String>,
}

pub(super) fn add() -> Command {
    let add = |args: Add, context: &Context| {
        let (name, entry) = (args.name.clone(), args.into_entry()?);
        edit::add(&name, &entry, context)?;
        describe(&Config::load(context)?, &name)
    };
    Command::typed("add", "Add a server to your list", add)
        .example("git -- uvx mcp-server-git")
        .example("api https://example.com/mcp -H 'Authorization: Bearer ${API_TOKEN}'")
}

impl Add {
    fn into_entry(self) -> Result<ServerEntry, Problem> {
        let refuse = |why: &str| {
            Problem::new(Code::InvalidInput, "cannot add this server")
                .because(why)
                .with_hint("run `tooljig add --help`")
        };
        // The pairs may be secrets, so a faulty one is not shown.
        let pairs = |given: Vec<String>, mark: char, why: &str| {
            let pair = |text: &String| {
                let (name, value) = text
                    .split_once(mark)
                    .filter(|(name, _)| !name.is_empty() && !name.contains(char::is_whitespace))?;
                Some((name.to_owned(), if mark == ':' { value.trim() } else { value }.to_owned()))
            };
            given.iter().map(pair).collect::<Option<IndexMap<_, _>>>().ok_or_else(|| refuse(why))
        };
        let mut entry = ServerEntry::default();
        entry.env = pairs(self.env, '=', "--env takes NAME=VALUE")?;
        entry.headers = pairs(self.header, ':', "--header takes 'NAME: VALUE'")?;
        entry.description = self.description;
        let is_web = ["http://", "https://", "ws://", "wss://", "${"]
            .iter()
            .any(|start| self.target.starts_with(start));
        match self
            .transport
            .map_or(self.target.contains("://"), |transport| transport != Transport::Stdio)
        {
            _ if self.name == SELF => return Err(refuse("`self` is tooljig's own server")),
            true if !is_web => {
                return Err(refuse("a URL must start with http://, https://, ws:// or wss://"));
            }
            true if !self.words.is_empty() || !entry.env.is_empty() => {
                return Err(refuse("a URL takes no arguments and no --env"));
            }
            false if !entry.headers.is_empty() => {
                return Err(refuse("a program takes no --header"));
            }
            true => {
                entry.url = Some(self.target);
                entry.transport = self.transport.or(entry.kind().ok());
            }
            false => (entry.command, entry.args) = (Some(self.target), self.words),
        }
        Ok(entry)
    }
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["name"]))]
struct Remove {
    /// The server's name
    name: String,
}

pub(super) fn remove() -> Command {
    let remove = |args: Remove, context: &Context| {
        Ok(
            json!({"removed": args.name, "file": edit::remove(&args.name, context)?.to_string_lossy()}),
        )
    };
    Command::typed("remove", "Take a server off your list", remove).complete("name", server_names)
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["name"]))]
struct List {
    /// Show only this one
    name: Option<String>,
}

pub(super) fn list() -> Command {
    let list = |args: List, context: &Context| {
        let config = Config::load(context)?;
        match args.name {
            Some(name) => describe(&config, &name),
            None => config.names().map(|name| describe(&config, name)).collect(),
        }
    };
    Command::typed("servers", "Show your servers, without starting them", list)
        .complete("name", server_names)
        .with_view(View::ForPeople(for_people))
}

/// Variables and headers are shown by name only.
fn describe(config: &Config, name: &str) -> Result<Value, Problem> {
    let mut row = json!({"name": name});
    match config.entry(name)? {
        Ok(entry) => {
            row["transport"] = json!(entry.kind().ok());
            row["target"] = entry.target().into();
            row["description"] = json!(entry.description);
            row["disabled"] = entry.disabled.into();
            for (key, pairs) in [("env", &entry.env), ("headers", &entry.headers)]
                .into_iter()
                .filter(|(_, pairs)| !pairs.is_empty())
            {
                row[key] = pairs.keys().cloned().collect();
            }
        }
        Err(error) => row["error"] = json!(error.into_problem(name).why),
    }
    row["file"] = config.path.to_string_lossy().into();
    Ok(row)
}

fn for_people(servers: &Value, context: &Context) -> String {
    if !servers.is_array() {
        return crate::output::yaml(servers);
    }
    let cells = |server: &Value| {
        let state = match (&server["error"], &server["disabled"]) {
            (Value::String(_), _) => "faulty",
            (_, Value::Bool(true)) => "disabled",
            _ => "",
        };
        [
            cell(&server["name"]),
            state.to_owned(),
            cell(&server["target"]) + &cell(&server["error"]),
            cell(&server["description"]),
        ]
    };
    table::of(servers, ["NAME", "STATE", "TARGET", "DESCRIPTION"], cells, context)
}

pub(super) fn server_names(at: &Completing) -> Vec<Candidate> {
    let configured = Config::load(at.context)
        .map(|config| config.names().map(Candidate::from).collect::<Vec<_>>());
    let sessions = sessions::all(at.context).and_then(|sessions| sessions.read());
    configured
        .unwrap_or_default()
        .into_iter()
        .chain(
            sessions
                .unwrap_or_default()
                .into_iter()
                .map(|session| Candidate::new(session.name, "an open session")),
        )
        .chain([Candidate::new(SELF, "tooljig's own server")])
        .collect()
}
