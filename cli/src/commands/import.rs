//! `import`: other clients' servers, copied into tooljig's list. Nothing is started.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Candidate, Command, Completing, Context, Problem, View};
use tooljig_config::{
    Scope, backup,
    clients::{CLIENTS, ClientServer, Source},
    edit::Destination,
    import::{Converted, Found, Import},
};
use tooljig_runtime::Runtime;
use tooljig_schema_core::{merge, text};

use super::servers::list::warn_of_surprises;
use crate::{output::table::cell, runtimes::Runtimes, terminal};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["client"]))]
struct Args {
    /// A client or its config file; by default, every client that is found
    client: Option<String>,
    /// Only the servers with these names
    #[schemars(extend("x-value-name" = "NAME"))]
    only: Vec<String>,
    /// Whom they are for: you, everyone in this project, or you in this project
    #[schemars(extend("short" = "s"))]
    scope: Scope,
    /// Replace entries of the same names
    force: bool,
    /// Print what would be imported, and change nothing
    dry_run: bool,
    /// Do not ask
    #[schemars(extend("short" = "y"))]
    yes: bool,
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    Command::typed(
        "import",
        with_clients("Copy other clients' servers into your list"),
        runtimes.bind(import),
    )
    .complete("client", client_names)
    .with_view(View::ForPeople(render_text))
    .example("--dry-run")
    .example("cursor --only github,linear --yes")
    .example(".vscode/mcp.json --scope project")
}

pub(super) fn with_clients(summary: &str) -> String {
    format!("{summary}.\nThe clients are {}.", CLIENTS.each_ref().map(|it| it.name).join(", "))
}

pub(super) fn client_names(_: &Completing) -> Vec<Candidate> {
    CLIENTS.iter().map(|client| client.name.into()).collect()
}

fn import(args: Args, runtime: &Runtime, context: &Context) -> Result<Value, Problem> {
    let env = runtime.env();
    let found = Found::of(args.client.as_deref(), env)?.only(&args.only)?;
    let mut skipped = Vec::from_iter(found.unreadable.iter().map(file_row));
    let destination = Destination::of(args.scope, env)?;
    let (before, layer) = (destination.entries()?, destination.layer(env)?);
    let import = Import { scope: args.scope, layer: &layer, force: args.force };
    let mut chosen = Vec::new();
    for server in &found.servers {
        match import.convert(server, &chosen, env) {
            Ok(converted) => chosen.push(converted),
            Err(why) => skipped.push(row(server, json!({"reason": why}))),
        }
    }
    if !(args.yes || args.dry_run || chosen.is_empty()) {
        let heading = format!("To import into {}:", destination.path.display());
        chosen = terminal::pick(&heading, chosen, |it| line(&converted_row(it)), context)?;
    }
    if !args.dry_run && !chosen.is_empty() {
        let what = format!("import {}", args.client.as_deref().unwrap_or_default());
        let warning = destination.change(what.trim_end(), env, |entries| {
            chosen.iter().try_for_each(|Converted { name, entry, .. }| {
                if entries.get(name) != before.get(name) {
                    return Err(backup::changed_meanwhile(format!("the entry of `{name}`")));
                }
                entries.set(name, Some(json!(entry)))
            })
        })?;
        warning.inspect(|warning| context.warn(warning));
        let names = chosen.iter().map(|converted| converted.name.as_str());
        warn_of_surprises(names, &destination.layer(env)?, runtime, context);
    }
    let imported = Vec::from_iter(chosen.iter().map(converted_row));
    let file = destination.path.to_string_lossy();
    Ok(json!({"imported": imported, "skipped": skipped, "file": file, "dry_run": args.dry_run}))
}

fn converted_row(Converted { origin, name, entry, notes }: &Converted) -> Value {
    let (target, disabled) = (entry.target(), entry.disabled);
    row(origin, json!({"name": name, "target": target, "disabled": disabled, "notes": notes}))
}

/// Says which server of which file this is about.
pub(super) fn row(server: &ClientServer, about: Value) -> Value {
    let source = server.source();
    let file = source.path.to_string_lossy();
    let (client, scope) = (source.client.name, source.scope);
    let mut row = json!({"name": server.name, "client": client, "scope": scope, "file": file});
    merge(&mut row, about);
    row
}

fn file_row((source, problem): &(Source, Problem)) -> Value {
    let file = source.path.to_string_lossy();
    json!({"name": null, "client": source.client.name, "file": file, "reason": problem.why})
}

fn line(row: &Value) -> String {
    let name = cell(if row["name"].is_null() { &row["file"] } else { &row["name"] });
    // A project's servers were chosen by whoever wrote the project.
    let origin = if row["scope"] == "project" { ", from the project" } else { "" };
    let state = origin.to_owned() + if row["disabled"] == true { ", disabled" } else { "" };
    let about = ["target", "reason", "notes"].map(|key| cell(&row[key]));
    let about: Vec<_> = about.into_iter().filter(|part| !part.is_empty()).collect();
    let colon = if about.is_empty() { "" } else { ": " };
    text::one_line(&format!("{name} ({}{state}){colon}{}", cell(&row["client"]), about.join("; ")))
}

/// Rows under a heading, or nothing if there are none.
pub(super) fn section(heading: &str, rows: &Value) -> String {
    let lines = rows.as_array().into_iter().flatten().map(|row| format!("  {}\n", line(row)));
    let lines: String = lines.collect();
    if lines.is_empty() { lines } else { format!("{heading}:\n{lines}") }
}

fn render_text(result: &Value, _: &Context) -> String {
    let verb = if result["dry_run"] == true { "Would import" } else { "Imported" };
    let imported = section(&format!("{verb} into {}", cell(&result["file"])), &result["imported"]);
    let imported = if imported.is_empty() { "There is nothing to import.\n" } else { &imported };
    format!("{imported}{}", section("Skipped", &result["skipped"]))
}
