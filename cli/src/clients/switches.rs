//! The clients that turn a server off somewhere else than in its entry.

use std::path::Path;

use serde_json::Value;

use super::{Reader, Source};
use crate::{config::Scope, user_file::at};

/// Gives the test of whether the server of a name is off.
pub(super) type Switches = fn(&Source, &mut Reader) -> Box<dyn Fn(&str) -> bool>;

pub(super) fn none(_: &Source, _: &mut Reader) -> Box<dyn Fn(&str) -> bool> {
    Box::new(|_| false)
}

pub(super) fn claude_code(source: &Source, reader: &mut Reader) -> Box<dyn Fn(&str) -> bool> {
    const OF_THE_PROJECT: &str = "disabledMcpjsonServers";
    let context = reader.context;
    let mut lists = Vec::new();
    for local in source.client.sources(context).iter().filter(|it| it.scope == Scope::Local) {
        let mut list = |key: &str| {
            lists.push(read(reader, &local.path, &[&local.section[..], &[key.into()]].concat()));
        };
        list("disabledMcpServers");
        if source.scope == Scope::Project {
            list(OF_THE_PROJECT);
        }
    }
    if let Some(project) = source.workspace.as_ref().filter(|_| source.scope == Scope::Project) {
        let own = context.var("CLAUDE_CONFIG_DIR").map(|folder| context.cwd().join(folder));
        let own = own.or(context.home().map(|home| home.join(".claude")));
        for folder in own.into_iter().chain([project.join(".claude")]) {
            for file in ["settings.json", "settings.local.json"] {
                lists.push(read(reader, &folder.join(file), &[OF_THE_PROJECT]));
            }
        }
    }
    Box::new(move |name| lists.iter().any(|list| has(list, name)))
}

pub(super) fn gemini(source: &Source, reader: &mut Reader) -> Box<dyn Fn(&str) -> bool> {
    let sources = source.client.sources(reader.context);
    let (mut rules, mut states) = (Vec::new(), Value::Null);
    for Source { path, scope, .. } in [source].into_iter().chain(&sources) {
        rules.push(read(reader, path, &["mcp"]));
        if *scope == Scope::User {
            states = read::<&str>(reader, &path.with_file_name("mcp-server-enablement.json"), &[]);
        }
    }
    Box::new(move |name| {
        let rules_out = |rule: &Value| {
            let allows_only_some = rule["allowed"].as_array().is_some_and(|some| !some.is_empty());
            has(&rule["excluded"], name) || (allows_only_some && !has(&rule["allowed"], name))
        };
        rules.iter().any(rules_out) || states[name.to_lowercase()]["enabled"] == false
    })
}

/// Null if the file is faulty, as its client cannot read it either.
fn read<K: AsRef<str>>(reader: &mut Reader, path: &Path, keys: &[K]) -> Value {
    reader.content(path).ok().and_then(|content| at(content, keys)).cloned().unwrap_or_default()
}

fn has(list: &Value, name: &str) -> bool {
    list.as_array().is_some_and(|names| names.iter().any(|listed| listed == name))
}
