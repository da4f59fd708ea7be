//! `install`: tooljig as a server of another client, and that client's servers behind it.

use std::path::Path;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Code, Command, Context, Problem, View};
use tooljig_schema_core::merge;

use super::import::{self, section};
use crate::{
    app::{NAME, Options},
    backup::{self, Turn},
    clients::{self, Client, Reader, Source, Stated, Translation, gateway::Launch},
    config::{Config, Scope, Standpoint, reason},
    home,
    output::table::cell,
    terminal,
    user_file::{Draft, Rewrite, UserFile},
};

const ALL_SERVERS: &str = "--all-servers";

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["client", "serve_args"]))]
struct Install {
    /// The client
    client: String,
    /// After `--`, the flags for `tooljig serve`
    #[serde(default)]
    #[schemars(extend("x-value-name" = "FLAG"))]
    serve_args: Vec<String>,
    /// Also take the servers that you have imported out of the client, and serve them from here
    #[serde(default)]
    replace: bool,
    /// Which of the client's configs
    #[serde(default)]
    #[schemars(extend("short" = "s"))]
    scope: Scope,
    /// The client's config file, if it is not in the usual place
    #[schemars(extend("x-value-name" = "FILE"))]
    file: Option<String>,
    /// Print what would change, and change nothing
    #[serde(default)]
    dry_run: bool,
    /// Do not ask
    #[serde(default)]
    #[schemars(extend("short" = "y"))]
    yes: bool,
}

pub(super) fn command() -> Command {
    let description = import::with_clients("Add `tooljig serve` to a client's config");
    Command::typed("install", description, install)
        .complete("client", import::client_names)
        .with_view(View::ForPeople(|result, _| for_people(result)))
        .example("cursor --replace --dry-run")
        .example("claude-code --scope project -- --read-only")
}

fn install(args: Install, context: &Context) -> Result<Value, Problem> {
    // With a command that does not start, the client would lose all of its servers.
    let serve = ["serve"].into_iter().chain(args.serve_args.iter().map(String::as_str));
    crate::app::app().parse(serve, context).action?;
    let (mut plan, _) = args.plan(context)?;
    if args.dry_run || plan["changed"] == false {
        plan["dry_run"] = args.dry_run.into();
        return Ok(plan);
    }
    if !args.yes {
        terminal::confirm(for_people(&plan).trim_end(), context)?;
    }
    // A running client may have written its file while the question was open.
    let turn = Turn::take(context)?;
    let (current, rewrites) = args.plan(context)?;
    if current != plan {
        return Err(backup::changed_meanwhile(cell(&plan["file"])));
    }
    let flag = if args.replace { " --replace" } else { "" };
    let backup = turn.commit(&format!("install {}{flag}", cell(&plan["client"])), rewrites)?;
    merge(&mut plan, json!({"dry_run": false, "backup": backup}));
    Ok(plan)
}

impl Install {
    /// What is to be done, in words and in bytes.
    fn plan(&self, context: &Context) -> Result<(Value, Vec<Rewrite>), Problem> {
        let (source, mut reader) = (self.source(context)?, Reader::new(context));
        let existing = reader.servers(&source)?.into_iter().find(|stated| stated.name == NAME);
        let mut launch = self.launch(existing.as_ref(), context)?;
        let (mut moving, mut kept) = (Vec::new(), Vec::new());
        if self.replace {
            let config = Config::load(context)?;
            for stated in self.neighbours(&source, &mut reader, context) {
                match self.judge(&stated, &config) {
                    Ok(Some((name, Translation { needs, .. }))) => {
                        launch.passed_on.extend(needs);
                        moving.push((name, stated));
                    }
                    Ok(None) => {}
                    Err(why) => kept.push(import::row(&stated, json!({"reason": why}))),
                }
            }
            serve_upstreams(&mut launch.args, moving.iter().map(|(name, _)| name.as_str()));
        }

        let words = [&launch.program].into_iter().chain(&launch.args).map(String::as_str);
        let command = shlex::try_join(words).unwrap_or_default();

        let mut drafts = IndexMap::new();
        let keys = source.keys_in(reader.content(&source.path)?);
        let (draft, place) = (draft_of(&source.path, &mut drafts)?, place_of(&keys, NAME));
        draft.set(&place, Some(source.client.entry_for(launch, draft.get(&place))))?;
        for (_, Stated { name, list, .. }) in &moving {
            draft_of(&list.source.path, &mut drafts)?.set(&place_of(&list.keys, name), None)?;
        }
        let rewrites: Vec<_> = drafts.into_values().map(Draft::finish).collect();
        let moved: Vec<_> = moving.iter().map(|(_, it)| import::row(it, json!({}))).collect();
        let plan = json!({
            "client": source.client.name,
            "file": source.path.to_string_lossy(),
            "command": command,
            "moved": moved,
            "kept": kept,
            "changed": rewrites.iter().any(Rewrite::changes_anything),
        });
        Ok((plan, rewrites))
    }

    fn source(&self, context: &Context) -> Result<Source, Problem> {
        let client = Client::named(&self.client)
            .map_err(|unknown| unknown.with_hint("name one like it, and its file with --file"))?;
        if let Some(file) = &self.file {
            return Ok(client.source_at(Standpoint::of(context).locate(file, context)));
        }
        client.source_to_write(self.scope, context).ok_or_else(|| {
            let what = format!("{} has no {} config here", client.name, self.scope.word());
            Problem::new(Code::Usage, what).with_hint("choose another --scope, or name a --file")
        })
    }

    /// How to start the tooljig that the caller has, with the flags that its entry had.
    fn launch(&self, existing: Option<&Stated>, context: &Context) -> Result<Launch, Problem> {
        if let Some(other) =
            existing.filter(|it| !it.translate().is_ok_and(|t| it.is_gateway(&t.entry)))
        {
            return Err(Problem::new(Code::Conflict, format!("there is another server `{NAME}`"))
                .with_hint(format!("rename it in {}", other.source().path.display())));
        }
        let mut args = match existing {
            Some(existing) if self.serve_args.is_empty() => existing.written_args(),
            _ => [vec!["serve".to_owned()], self.serve_args.clone()].concat(),
        };
        let (options, standpoint) = (Options::of(context.options()), Standpoint::of(context));
        let files = options.config.iter().map(|file| ("config", file));
        for (flag, file) in files.chain(options.db.iter().map(|file| ("db", file))) {
            let flag = format!("--{flag}={}", standpoint.locate(file, context).display());
            args.extend((!args.contains(&flag)).then_some(flag));
        }
        args.extend(
            options.bus_url.map(|url| format!("--bus-url={url}")).filter(|it| !args.contains(it)),
        );
        // A project's file is shared with people whose paths are others.
        let (program, env) = match self.scope {
            Scope::Project => (NAME.to_owned(), IndexMap::new()),
            _ => (lasting_path(context)?, home::choices(context).collect()),
        };
        Ok(Launch { program, args, env, passed_on: IndexMap::new() })
    }

    /// The servers that the client has beside the gateway. A file that cannot be read has none.
    fn neighbours(&self, own: &Source, reader: &mut Reader, context: &Context) -> Vec<Stated> {
        let all = if self.file.is_some() { vec![own.clone()] } else { own.client.sources(context) };
        let files = all.iter().filter(|source| source.path.is_file());
        files.flat_map(|source| reader.servers(source)).flatten().collect()
    }

    /// The name under which the gateway has a server, if that may move, and else why it stays. A
    /// gateway does neither.
    fn judge(
        &self,
        stated: &Stated,
        config: &Config,
    ) -> Result<Option<(String, Translation)>, String> {
        let translation = stated.translate().map_err(reason)?;
        let (theirs, from) = (&translation.entry, stated.source().scope);
        if stated.is_gateway(theirs) {
            return Ok(None);
        }
        // The gateway must be there wherever the server was, and for whomever.
        if self.file.is_none()
            && from != self.scope
            && (from, self.scope) != (Scope::Local, Scope::User)
        {
            return Err(format!("it is in the {0} scope; --scope {0} moves it", from.word()));
        }
        let names = stated.own_names();
        let copy = names.iter().find_map(|name| {
            let ours = config.entry(name).ok()?.ok()?;
            clients::is_same_server(theirs, &ours).then_some((name, ours))
        });
        let Some((name, ours)) = copy else {
            return Err(match config.layer_of(&names[0]) {
                Ok(_) => {
                    "it differs from your server of that name; `tooljig import --force` copies it"
                }
                Err(_) => "it is not imported; run `tooljig import` first",
            }
            .to_owned());
        };
        let to = config.layer_of(name).ok().and_then(|layer| layer.scope);
        match (from, to) {
            _ if ours.disabled && !theirs.disabled => Err("it is disabled in tooljig".to_owned()),
            (Scope::User, Some(Scope::Project | Scope::Local))
            | (Scope::Project, Some(Scope::User | Scope::Local)) => Err(format!(
                "others would lose it, unless you import it with --scope {}",
                from.word()
            )),
            _ => Ok(Some((name.clone(), translation))),
        }
    }
}

/// Makes the gateway serve these servers: with all others, unless its flags choose some.
fn serve_upstreams<'n>(args: &mut Vec<String>, names: impl Iterator<Item = &'n str>) {
    if args.iter().any(|arg| arg.starts_with("--servers")) {
        args.extend(names.map(|name| format!("--servers={name}")));
    } else if !args.iter().any(|arg| arg == ALL_SERVERS) {
        args.push(ALL_SERVERS.to_owned());
    }
}

/// This program's path: the one on PATH if that leads here, as a package manager's link outlasts
/// the version that it points to.
fn lasting_path(context: &Context) -> Result<String, Problem> {
    let program = home::program()?;
    let folders = std::env::split_paths(context.var_os("PATH").unwrap_or_default());
    let link = folders
        .map(|folder| folder.join(NAME))
        .find(|link| link.is_absolute() && link.canonicalize().is_ok_and(|real| real == program));
    Ok(link.unwrap_or(program).to_string_lossy().into_owned())
}

fn draft_of<'d, 'p>(
    path: &'p Path,
    drafts: &'d mut IndexMap<&'p Path, Draft>,
) -> Result<&'d mut Draft, Problem> {
    if !drafts.contains_key(path) {
        drafts.insert(path, UserFile::read(path.to_owned())?.into_draft()?);
    }
    Ok(&mut drafts[path])
}

fn place_of<'k>(list: &'k [String], name: &'k str) -> Vec<&'k str> {
    list.iter().map(String::as_str).chain([name]).collect()
}

fn for_people(plan: &Value) -> String {
    let [client, file, command] = ["client", "file", "command"].map(|key| cell(&plan[key]));
    let (heading, moved, next) = match (&plan["changed"], plan.get("backup")) {
        (Value::Bool(false), _) => ("Nothing to change in", "", String::new()),
        (_, None) => ("To write to", "To move behind it", String::new()),
        (_, Some(_)) => (
            "Wrote to",
            "Moved behind it",
            format!("Restart {client} to use it. `tooljig backup undo` takes this back.\n"),
        ),
    };
    let (moved, kept) =
        (section(moved, &plan["moved"]), section("Left as they are", &plan["kept"]));
    format!("{heading} {file}:\n  {NAME}: {command}\n{moved}{kept}{next}")
}
