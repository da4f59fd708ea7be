//! The checks of config files, tooljig's and its clients', and of the entries in them.

use std::path::Path;

use tooljig_argparse::{Context, Problem, schema_for};
use tooljig_config::{
    Layer, Scope,
    clients::{CLIENTS, Reader},
    servers::{SELF, reason},
    trust::Trust,
    user_file::UserFile,
};
use tooljig_mcp_client::{Endpoint, Error, ServerEntry};
use tooljig_runtime::Runtime;
use tooljig_schema_core::names;

use super::finding::{Finding, Status};
use crate::commands::servers::list::shared_secret;

pub(super) fn files(runtime: &Runtime) -> Vec<Finding> {
    let user_file = match runtime.home().config_file() {
        Ok(path) => path,
        Err(problem) => return vec![Finding::of_problem("folder", problem)],
    };
    let of_the_project = tooljig_config::scope::project_files(runtime.env().cwd(), &user_file);
    let own = [(Scope::User, user_file)].into_iter().chain(of_the_project).map(|(scope, path)| {
        own_file(scope, &path, runtime).unwrap_or_else(|it| Finding::of_problem(path.display(), it))
    });
    let sources = runtime.settings().config_sources.clone();
    let named = sources.config.iter().map(|file| {
        match Layer::of_file(sources.locate(file, runtime.env()), runtime.env()) {
            Ok(layer) => count(&layer),
            Err(problem) => Finding::of_problem(file, problem),
        }
    });
    own.chain(named).collect()
}

fn own_file(scope: Scope, path: &Path, runtime: &Runtime) -> Result<Finding, Problem> {
    let file = UserFile::read(path.to_owned())?;
    let (layer, shown) = (Layer::of_scope(scope, &file)?, path.display());
    let Some(bytes) = &file.original else { return Ok(Finding::ok(shown, "not there yet")) };
    let strays = ["servers", "mcp_servers", "context_servers", "mcpservers"];
    let content = file.content()?;
    Ok(if scope != Scope::User && !Trust::of(path, runtime.home())?.covers(bytes) {
        Finding::warning(
            shown,
            "it is not trusted, and is left out",
            "read it, and run `tooljig trust`",
        )
    } else if let Some(key) = content.keys().into_iter().find(|key| strays.contains(key)) {
        let fix = format!("put its servers under `{}`", tooljig_config::servers::SERVERS);
        Finding::warning(shown, format!("its `{key}` is not read"), fix)
    } else {
        let exposed = Finding::if_open_to_others(path).filter(|_| scope != Scope::Project);
        exposed.unwrap_or_else(|| count(&layer))
    })
}

fn count(layer: &Layer) -> Finding {
    let count = layer.names().count();
    Finding::ok(
        layer.path.display(),
        format!("{count} server{}", if count == 1 { "" } else { "s" }),
    )
}

/// A config that cannot be loaded is reported with the files.
pub(super) fn servers(runtime: &Runtime) -> Vec<Finding> {
    let Ok(config) = runtime.load_config() else { return Vec::new() };
    let layers = config.names().filter_map(|name| Some((name, config.layer_of(name).ok()?)));
    layers.flat_map(|(name, layer)| server(name, layer, runtime)).collect()
}

fn server(name: &str, layer: &Layer, runtime: &Runtime) -> Vec<Finding> {
    let edit = format!("run `tooljig edit {name}`, or correct {}", layer.path.display());
    let mut findings = unknown_keys(name, layer);
    match layer.entry(name) {
        _ if name == SELF => {
            findings.push(Finding::fault(name, "that name is tooljig's own server's", "rename it"));
        }
        Err(error) => findings.push(Finding::fault(name, reason(error), edit)),
        Ok(entry) if entry.disabled => findings.push(Finding::ok(name, "disabled")),
        Ok(entry) => {
            findings.extend(startup_errors(&entry, runtime.context()).into_iter().map(|error| {
                match error {
                    Error::MissingVariable(variable) => Finding::fault(
                        name,
                        format!("it needs the variable {variable}"),
                        format!("set it, or write ${{{variable}:-default}} in its entry"),
                    ),
                    Error::CannotStart(why) => {
                        Finding::fault(name, why, format!("install it; or {edit}"))
                    }
                    error => Finding::fault(name, reason(error), &edit),
                }
            }));
            findings.extend(shared_secret(layer, name).map(|secret| {
                let message = format!("its {secret} is in a file that the project shares");
                Finding::warning(name, message, "write it as ${VAR}, or move it to the local scope")
            }));
            if findings.is_empty() {
                findings.push(Finding::ok(name, entry.target()));
            }
        }
    }
    findings
}

/// All that keeps a server from being started or asked: each missing variable, and what else shows
/// once they are there.
fn startup_errors(entry: &ServerEntry, context: &Context) -> Vec<Error> {
    const STAND_IN: &str = "stand-in";
    let (mut context, mut found) = (context.clone(), Vec::new());
    let is_in_command = |missing: &Error| match (missing, &entry.command) {
        (Error::MissingVariable(name), Some(command)) => command.contains(name),
        _ => false,
    };
    loop {
        match Endpoint::resolve(entry, &context).and_then(|endpoint| endpoint.check()) {
            Err(Error::MissingVariable(name)) if context.var(&name).is_none() => {
                context = context.with_env([(&name, STAND_IN)]);
                found.push(Error::MissingVariable(name));
            }
            // A URL or a path with a stand-in for a part says nothing of the real one.
            Err(Error::Config(_)) if !found.is_empty() => return found,
            Err(Error::CannotStart(_)) if found.iter().any(is_in_command) => return found,
            outcome => return found.into_iter().chain(outcome.err()).collect(),
        }
    }
}

/// Other clients' keys are harmless, but a typo in `disabledTools` is not.
fn unknown_keys(name: &str, layer: &Layer) -> Vec<Finding> {
    let schema = schema_for::<ServerEntry>();
    let known = schema.shape().field_names();
    let finding = |key: &str| {
        let meant =
            if key == "enabled" { vec!["disabled"] } else { names::suggest(key, known.clone()) };
        let fix = meant.first().map_or("take it out".to_owned(), |it| format!("use `{it}`"));
        Finding::warning(name, format!("its `{key}` is not read"), fix)
    };
    layer.keys_of(name).into_iter().filter(|key| !known.contains(key)).map(finding).collect()
}

/// Whether the clients that tooljig is installed in can still start it.
pub(super) fn clients(runtime: &Runtime) -> Vec<Finding> {
    let env = runtime.env();
    let (mut reader, mut findings) = (Reader::new(env), Vec::<Finding>::new());
    for source in CLIENTS.iter().flat_map(|client| client.sources(runtime.env())) {
        let (client, file) = (source.client.name, source.path.display());
        let servers = if source.path.is_file() { reader.servers(&source) } else { continue };
        let servers = servers.unwrap_or_else(|problem| {
            if !findings.iter().any(|known| known.subject == file.to_string()) {
                findings.push(Finding {
                    status: Status::Warning,
                    ..Finding::of_problem(&file, problem)
                });
            }
            Vec::new()
        });
        let entries = servers.iter().filter_map(|it| Some((it, it.translate().ok()?.entry)));
        for (_, mut entry) in entries.filter(|(server, entry)| server.is_gateway(entry)) {
            // Its other variables are the client's to resolve.
            entry.env.retain(|name, _| name == "PATH");
            findings.push(match startup_errors(&entry, runtime.context()).pop() {
                Some(Error::CannotStart(why)) => {
                    let scope = source.scope.word();
                    let fix = format!("run `tooljig install {client} --scope {scope}`");
                    Finding::fault(client, format!("it cannot start tooljig: {why}"), fix)
                }
                _ => Finding::ok(client, format!("tooljig is installed in {file}")),
            });
        }
    }
    findings
}
