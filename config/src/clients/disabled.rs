//! The clients that turn a server off somewhere else than in its entry.

use std::path::Path;

use serde_json::Value;

use super::{files::ParsedFiles, source::Source, table::Quirks};
use crate::{environment::Environment, scope::Scope, user_file::at};

/// Says whether the server of a name is off.
type Check = Box<dyn Fn(&str) -> bool>;

pub(super) fn check_for(source: &Source, files: &mut ParsedFiles, env: &Environment) -> Check {
    match source.client.quirks {
        Quirks::ClaudeCode => claude_code(source, files, env),
        Quirks::Gemini => gemini(source, files, env),
        _ => Box::new(|_| false),
    }
}

fn claude_code(source: &Source, files: &mut ParsedFiles, env: &Environment) -> Check {
    const OF_THE_PROJECT: &str = "disabledMcpjsonServers";
    let mut lists = Vec::new();
    for local in source.client.sources(env).iter().filter(|it| it.scope == Scope::Local) {
        let mut list = |key: &str| {
            lists.push(read(files, &local.path, &[&local.section[..], &[key.into()]].concat()));
        };
        list("disabledMcpServers");
        if source.scope == Scope::Project {
            list(OF_THE_PROJECT);
        }
    }
    if let Some(project) = source.workspace.as_ref().filter(|_| source.scope == Scope::Project) {
        let own = env.path_in("CLAUDE_CONFIG_DIR");
        let own = own.or(env.user_folder().map(|home| home.join(".claude")));
        for folder in own.into_iter().chain([project.join(".claude")]) {
            for file in ["settings.json", "settings.local.json"] {
                lists.push(read(files, &folder.join(file), &[OF_THE_PROJECT]));
            }
        }
    }
    Box::new(move |name| lists.iter().any(|list| has(list, name)))
}

fn gemini(source: &Source, files: &mut ParsedFiles, env: &Environment) -> Check {
    let sources = source.client.sources(env);
    let (mut rules, mut states) = (Vec::new(), Value::Null);
    for Source { path, scope, .. } in [source].into_iter().chain(&sources) {
        rules.push(read(files, path, &["mcp"]));
        if *scope == Scope::User {
            states = read::<&str>(files, &path.with_file_name("mcp-server-enablement.json"), &[]);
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
fn read<K: AsRef<str>>(files: &mut ParsedFiles, path: &Path, keys: &[K]) -> Value {
    files.read(path).ok().and_then(|(_, content)| at(content, keys)).cloned().unwrap_or_default()
}

fn has(list: &Value, name: &str) -> bool {
    list.as_array().is_some_and(|names| names.iter().any(|listed| listed == name))
}
