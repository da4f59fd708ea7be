//! tooljig's own entry in a client's file.

use std::path::Path;

use indexmap::IndexMap;
use serde_json::{Value, json};
use tooljig_mcp_client::ServerEntry;
use tooljig_schema_core::{merge, text};

use super::{
    server::ClientServer,
    table::{Client, Layout},
};
use crate::home::NAME;

/// How a client is to start tooljig.
pub struct Launch {
    pub program: String,
    pub args: Vec<String>,
    pub env: IndexMap<String, String>,
    /// The client's variables that servers behind the gateway need, as it refers to them.
    pub(crate) passed_on: IndexMap<String, String>,
}

impl ClientServer {
    /// Whether `entry`, its translation, is what `install` wrote, or a gateway by another name.
    pub fn is_gateway(&self, entry: &ServerEntry) -> bool {
        let program = Path::new(entry.command.as_deref().unwrap_or_default());
        let is_tooljig = program.file_stem().is_some_and(|stem| stem == NAME);
        let has = |start: &str| entry.args.iter().any(|arg| arg.starts_with(start));
        has("serve")
            && (self.name == NAME || (is_tooljig && (has("--all-servers") || has("--servers"))))
    }

    /// Its arguments as the client wrote them.
    pub(crate) fn written_args(&self) -> Vec<String> {
        let written = self.raw.clone().into_json();
        let after_the_program = written["command"].as_array().and_then(|words| words.get(1..));
        let args = written["args"].as_array().map(Vec::as_slice).or(after_the_program);
        args.unwrap_or_default().iter().map(|arg| text::word(arg).into_owned()).collect()
    }
}

impl Client {
    /// The entry for `launch`, with whatever else the `existing` one has.
    pub(crate) fn entry_for(&self, launch: Launch, existing: Option<&Value>) -> Value {
        let Launch { program, args, mut env, passed_on } = launch;
        let mut entry = existing.cloned().unwrap_or_else(|| json!({}));
        let (start, env_key, names_key) = match self.layout {
            Layout::Plain => (json!({"command": program, "args": args}), "env", None),
            Layout::Typed => {
                (json!({"type": "stdio", "command": program, "args": args}), "env", None)
            }
            Layout::Codex => (json!({"command": program, "args": args}), "env", Some("env_vars")),
            Layout::Goose => (
                json!({"enabled": true, "type": "stdio", "name": NAME, "cmd": program, "args": args}),
                "envs",
                Some("env_keys"),
            ),
            Layout::OpenCode => {
                let words = [vec![program], args].concat();
                (json!({"type": "local", "command": words}), "environment", None)
            }
        };
        merge(&mut entry, start);
        for (switch, on) in [("enabled", true), ("disabled", false)] {
            entry.get_mut(switch).into_iter().for_each(|state| *state = on.into());
        }
        match names_key.filter(|_| !passed_on.is_empty()) {
            Some(key) => {
                let mut names = entry[key].as_array().cloned().unwrap_or_default();
                let new: Vec<_> = passed_on.into_keys().map(Value::from).collect();
                names.retain(|name| !new.contains(name));
                entry[key] = [names, new].concat().into();
            }
            None => env.extend(passed_on),
        }
        if !env.is_empty() {
            merge(&mut entry, json!({env_key: env}));
        }
        entry
    }
}
