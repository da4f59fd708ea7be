//! `import`: other clients' servers, copied into tooljig's list. Nothing is started.

use indexmap::IndexSet;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Candidate, Code, Command, Completing, Context, Problem, View};
use tooljig_mcp_client::ServerEntry;
use tooljig_schema_core::{merge, names, text};

use super::servers::list::warn_of_surprises;
use crate::{
    backup,
    clients::{self, CLIENTS, Client, Reader, Source, Stated, Translation},
    config::{Layer, Scope, Standpoint, edit::Destination, reason, scope},
    output::table::cell,
    terminal,
};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["client"]))]
struct Import {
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

/// A server on its way in.
struct Arrival {
    name: String,
    entry: ServerEntry,
    row: Value,
}

pub(super) fn command() -> Command {
    Command::typed("import", with_clients("Copy other clients' servers into your list"), import)
        .complete("client", client_names)
        .with_view(View::ForPeople(for_people))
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

fn import(args: Import, context: &Context) -> Result<Value, Problem> {
    let (found, unreadable) = find(args.client.as_deref(), context)?;
    let (found, mut skipped) =
        (args.narrow(found)?, Vec::from_iter(unreadable.iter().map(file_row)));
    let destination = Destination::of(args.scope, context)?;
    let (before, layer) = (destination.entries()?, destination.layer(context)?);
    let mut arrivals = Vec::new();
    for stated in &found {
        match args.admit(stated, &layer, &arrivals, context) {
            Ok(arrival) => arrivals.push(arrival),
            Err(why) => skipped.push(row(stated, json!({"reason": why}))),
        }
    }
    if !(args.yes || args.dry_run || arrivals.is_empty()) {
        let heading = format!("To import into {}:", destination.path.display());
        arrivals = terminal::pick(&heading, arrivals, |arrival| line(&arrival.row), context)?;
    }
    if !args.dry_run && !arrivals.is_empty() {
        let what = format!("import {}", args.client.as_deref().unwrap_or_default());
        destination.change(what.trim_end(), context, |entries| {
            arrivals.iter().try_for_each(|Arrival { name, entry, .. }| {
                if entries.get(name) != before.get(name) {
                    return Err(backup::changed_meanwhile(format!("the entry of `{name}`")));
                }
                entries.set(name, Some(json!(entry)))
            })
        })?;
        let names = arrivals.iter().map(|arrival| arrival.name.as_str());
        warn_of_surprises(names, &destination.layer(context)?, context);
    }
    let imported: Vec<_> = arrivals.into_iter().map(|arrival| arrival.row).collect();
    let file = destination.path.to_string_lossy();
    Ok(json!({"imported": imported, "skipped": skipped, "file": file, "dry_run": args.dry_run}))
}

/// Servers, with each client's strongest first, and the files that cannot be read.
type Found = (Vec<Stated>, Vec<(Source, Problem)>);

fn find(client_or_file: Option<&str>, context: &Context) -> Result<Found, Problem> {
    let Some(word) = client_or_file else {
        return Ok(read(
            CLIENTS.iter().flat_map(|it| it.sources(context).into_iter().rev()),
            context,
        ));
    };
    let (client, file) = (Client::named(word), Standpoint::of(context).locate(word, context));
    if word.contains(['/', '\\', '.']) && (client.is_err() || file.is_file()) {
        let mut servers = Reader::new(context).servers_in(&file)?;
        servers.sort_by_key(|stated| std::cmp::Reverse(stated.source().scope));
        return Ok((servers, Vec::new()));
    }
    let sources = client?.sources(context);
    if !sources.iter().any(|source| source.path.is_file()) {
        let paths = sources.iter().map(|source| source.path.display().to_string());
        return Err(Problem::new(Code::NotFound, format!("{word} has no config"))
            .because(format!("there is no {}", names::one_of(IndexSet::<_>::from_iter(paths))))
            .with_hint("name its file: tooljig import FILE"));
    }
    let (servers, mut unreadable) = read(sources.into_iter().rev(), context);
    unreadable.pop_if(|_| servers.is_empty()).map_or(Ok((servers, unreadable)), |(_, why)| Err(why))
}

fn read(sources: impl Iterator<Item = Source>, context: &Context) -> Found {
    let (mut reader, (mut servers, mut unreadable)) = (Reader::new(context), Found::default());
    for source in sources.filter(|source| source.path.is_file()) {
        match reader.servers(&source) {
            Ok(more) => servers.extend(more),
            // One file may have several lists.
            Err(problem) if unreadable.iter().any(|(_, known)| *known == problem) => {}
            Err(problem) => unreadable.push((source, problem)),
        }
    }
    (servers, unreadable)
}

impl Import {
    fn narrow(&self, mut found: Vec<Stated>) -> Result<Vec<Stated>, Problem> {
        let is = |stated: &Stated, name: &String| {
            stated.name == *name || stated.own_names().contains(name)
        };
        if let Some(name) = self.only.iter().find(|name| !found.iter().any(|it| is(it, name))) {
            let known = found.iter().map(|stated| stated.name.as_str());
            return Err(Problem::new(Code::NotFound, format!("there is no `{name}` to import"))
                .because(names::advice(name, known, |it| format!("`{it}`")).unwrap_or_default())
                .with_hint("run `tooljig import --dry-run` to see what there is"));
        }
        found.retain(|it| self.only.is_empty() || self.only.iter().any(|name| is(it, name)));
        Ok(found)
    }

    /// The name and the entry that a server gets, or else why it is left out.
    fn admit(
        &self,
        stated: &Stated,
        layer: &Layer,
        earlier: &[Arrival],
        context: &Context,
    ) -> Result<Arrival, String> {
        let Translation { mut entry, notes, .. } = stated.translate().map_err(reason)?;
        if stated.is_gateway(&entry) {
            return Err("it is tooljig itself".to_owned());
        }
        let arriving = |name: &str| earlier.iter().find(|arrival| arrival.name == name);
        let names = stated.own_names();
        let is_there = |name: &&String| {
            let other = arriving(name).map(|arrival| arrival.entry.clone());
            let other = other.or(layer.entry(name).ok().filter(|_| !self.force));
            other.is_some_and(|other| clients::is_same_server(&entry, &other))
        };
        if let Some(name) = names.iter().find(is_there) {
            return Err(format!("it is there already, as `{name}`"));
        }
        let name = names.iter().find(|name| arriving(name).is_none());
        let name = name.ok_or_else(|| format!("two others are called `{}`", stated.name))?.clone();
        if layer.has(&name) && !self.force {
            return Err(format!("you have another `{name}`, which --force replaces"));
        }
        let stays_in_its_project = self.scope != Scope::User
            && entry.workspace.as_ref() == Some(&scope::project_root(context));
        if !stays_in_its_project {
            entry = clients::pinned(entry);
        }
        let mut about = json!({"name": name, "target": entry.target(), "disabled": entry.disabled});
        let renamed = (name != stated.name).then(|| format!("it was called `{}`", stated.name));
        about["notes"] = renamed.into_iter().chain(notes).collect();
        Ok(Arrival { name, entry, row: row(stated, about) })
    }
}

/// Says which server of which file this is about.
pub(super) fn row(stated: &Stated, about: Value) -> Value {
    let source = stated.source();
    let file = source.path.to_string_lossy();
    let (client, scope) = (source.client.name, source.scope);
    let mut row = json!({"name": stated.name, "client": client, "scope": scope, "file": file});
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

fn for_people(result: &Value, _: &Context) -> String {
    let verb = if result["dry_run"] == true { "Would import" } else { "Imported" };
    let imported = section(&format!("{verb} into {}", cell(&result["file"])), &result["imported"]);
    let imported = if imported.is_empty() { "There is nothing to import.\n" } else { &imported };
    format!("{imported}{}", section("Skipped", &result["skipped"]))
}
