//! `servers`: the entries, without their secrets.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Command, Context, Problem, View};
use tooljig_config::{
    Config, Layer, Scope,
    edit::Destination,
    servers::{reason, unknown_server},
};
use tooljig_mcp_client::ServerEntry;
use tooljig_runtime::Runtime;
use tooljig_schema_core::{merge, names};

use crate::{
    commands::completion::configured_names,
    output::table::{self, cell},
    runtimes::Runtimes,
};

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["name"]))]
struct List {
    /// Show only this one
    name: Option<String>,
    /// Show this scope's entries, even those that another overrides
    #[schemars(extend("short" = "s"))]
    scope: Option<Scope>,
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    Command::typed("servers", "Show your servers, without starting them", runtimes.bind(list))
        .complete("name", runtimes.bind_completer(configured_names))
        .with_view(View::ForPeople(render_text))
}

fn list(List { name, scope }: List, runtime: &Runtime, _: &Context) -> Result<Value, Problem> {
    let config = runtime.load_config()?;
    runtime.warn_of_untrusted(&config, name.as_deref());
    let untrusted: Vec<_> = config.untrusted().flatten().collect();
    let is_asked_for = |layer: &&Layer| scope.is_none() || layer.scope == scope;
    let trusted: Vec<_> = config.layers().iter().filter(is_asked_for).collect();
    let untrusted: Vec<_> = untrusted.iter().filter(is_asked_for).collect();
    let all = trusted.iter().chain(&untrusted).flat_map(|layer| layer.names());
    let all = indexmap::IndexSet::<_>::from_iter(all);
    let row = |name: &str| {
        let mut holders = trusted.iter().filter(|layer| layer.has(name));
        let Some(layer) = holders.next_back() else {
            let mut row = describe(untrusted.iter().rfind(|layer| layer.has(name))?, name);
            row["untrusted"] = true.into();
            return Some(row);
        };
        let mut row = describe(layer, name);
        let overridden: Vec<_> = holders.map(|layer| layer.scope_word()).collect();
        if !overridden.is_empty() {
            row["overrides"] = overridden.into();
        }
        Some(row)
    };
    match name {
        Some(name) => row(&name).ok_or_else(|| unknown_server(&name, all)),
        None => Ok(all.into_iter().filter_map(row).collect()),
    }
}

/// Variables and headers are shown by name only.
pub(super) fn describe(layer: &Layer, name: &str) -> Value {
    let mut row = json!({"name": name, "scope": layer.scope_word()});
    match layer.entry(name) {
        Ok(entry) => merge(&mut row, summary(&entry)),
        Err(error) => row["error"] = reason(error).into(),
    }
    row["file"] = layer.path.to_string_lossy().into();
    row
}

fn summary(entry: &ServerEntry) -> Value {
    let mut row = json!({
        "transport": entry.kind().ok(),
        "target": entry.target(),
        "description": entry.description,
        "disabled": entry.disabled,
    });
    for (key, value) in json!(entry).as_object().into_iter().flatten() {
        row[key] = match key.as_str() {
            "env" | "headers" => {
                value.as_object().into_iter().flatten().map(|it| it.0.as_str()).collect()
            }
            "headersHelper" => true.into(),
            "oauth" => {
                let fields = value.as_object().into_iter().flatten();
                fields.filter(|it| !names::is_secret(it.0)).map(|(k, v)| (k, v.clone())).collect()
            }
            "timeout" | "idleTimeout" | "cwd" | "envFile" | "inheritEnv" | "allowedTools"
            | "disabledTools" | "profile" => value.clone(),
            _ => continue,
        };
    }
    row
}

/// Describes an entry that was just written, with warnings of what its author may not expect.
pub(super) fn report_written(
    name: &str,
    destination: &Destination,
    runtime: &Runtime,
    context: &Context,
) -> Result<Value, Problem> {
    let layer = destination.layer(runtime.env())?;
    warn_of_surprises([name], &layer, runtime, context);
    Ok(describe(&layer, name))
}

pub(crate) fn warn_of_surprises<'n>(
    names: impl IntoIterator<Item = &'n str>,
    layer: &Layer,
    runtime: &Runtime,
    context: &Context,
) {
    let config = runtime.load_config();
    let layers = config.as_ref().map_or(&[][..], Config::layers);
    for name in names {
        let mut stronger = layers.iter().skip_while(|other| other.path != layer.path).skip(1);
        if let Some(other) = stronger.find(|other| other.has(name)) {
            context.warn(format!("the `{name}` of {} overrides this one", other.path.display()));
        }
        if let Some(secret) = shared_secret(layer, name) {
            context.warn(format!(
                "the {secret} of `{name}` is in a file that the project shares; write it as '${{VAR}}', or use --scope local"
            ));
        }
    }
}

/// The name of a variable or a header whose value looks secret and is in the project's file.
pub(crate) fn shared_secret(layer: &Layer, name: &str) -> Option<String> {
    let entry = layer.entry(name).ok().filter(|_| layer.scope == Some(Scope::Project))?;
    let of_oauth = entry.oauth.client_secret.map(|secret| ("clientSecret".to_owned(), secret));
    let mut values = entry.env.into_iter().chain(entry.headers).chain(of_oauth);
    let secret = values.find(|(key, value)| names::is_secret(key) && !value.contains("${"));
    secret.map(|(key, _)| key)
}

pub(super) fn render_text(servers: &Value, context: &Context) -> String {
    match servers.as_array() {
        None => return crate::output::yaml(servers),
        Some(all) if all.is_empty() => {
            return "There are no servers here. `tooljig add` adds one, and `tooljig import` copies\n\
                    those of your other clients."
                .to_owned();
        }
        Some(_) => {}
    }
    let cells = |server: &Value| {
        let state = match (&server["untrusted"], &server["error"], &server["disabled"]) {
            (Value::Bool(true), ..) => "untrusted",
            (_, Value::String(_), _) => "faulty",
            (.., Value::Bool(true)) => "disabled",
            _ => "",
        };
        [
            cell(&server["name"]),
            format!("{} {state}", cell(&server["scope"])).trim_end().replace(' ', ", "),
            cell(&server["target"]) + &cell(&server["error"]),
            cell(&server["description"]),
        ]
    };
    table::of(servers, ["NAME", "SCOPE", "TARGET", "DESCRIPTION"], cells, context)
}
