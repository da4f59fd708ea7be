//! What it takes to make tooljig a server of another client, or to take it out again.

mod replace;

use std::path::Path;

use indexmap::IndexMap;
use tooljig_schema_core::{Code, Problem};

use crate::{
    clients::{Client, ClientServer, Launch, Reader, Source, Translation},
    environment::Environment,
    home::{self, NAME},
    merged::Config,
    scope::Scope,
    user_file::{Draft, Rewrite, UserFile},
};

pub struct Install<'i> {
    pub client: &'i str,
    pub scope: Scope,
    /// The client's config file, if it is not in the usual place.
    pub file: Option<&'i str>,
    /// The flags of `serve`. Without any, those of an earlier entry stay.
    pub serve_flags: &'i [String],
    /// The program's own options, which are added either way.
    pub options: Vec<String>,
    pub action: Action<'i>,
}

pub enum Action<'c> {
    Add,
    /// Add it, and take those of the client's servers out that this config has.
    Replace(&'c Config),
    Remove,
}

/// What is to be done. Nothing has been written.
pub struct Plan {
    pub source: Source,
    /// How the client will start tooljig.
    pub command: String,
    pub moved: Vec<ClientServer>,
    /// The servers that stay in the client, each with the reason.
    pub kept: Vec<(ClientServer, String)>,
    pub changes_anything: bool,
    pub rewrites: Vec<Rewrite>,
}

impl Install<'_> {
    pub fn plan(&self, env: &Environment) -> Result<Plan, Problem> {
        let (source, mut reader) = (self.source(env)?, Reader::new(env));
        let existing = reader.servers(&source)?.into_iter().find(|server| server.name == NAME);
        let mut launch = self.launch(existing.as_ref(), env)?;
        let (mut names, mut moved, mut kept) = (Vec::new(), Vec::new(), Vec::new());
        if let Action::Replace(config) = self.action {
            let gateway_scope = self.file.is_none().then_some(self.scope);
            for server in self.other_servers(&source, &mut reader, env) {
                match replace::movable(&server, gateway_scope, config) {
                    Ok(Some((name, Translation { needs, .. }))) => {
                        launch.passed_on.extend(needs);
                        names.push(name);
                        moved.push(server);
                    }
                    Ok(None) => {}
                    Err(why) => kept.push((server, why)),
                }
            }
            replace::serve_upstreams(&mut launch.args, names.iter().map(String::as_str));
        }

        let words = [&launch.program].into_iter().chain(&launch.args).map(String::as_str);
        let command = shlex::try_join(words).unwrap_or_default();

        let (mut drafts, removes) = (IndexMap::new(), matches!(self.action, Action::Remove));
        let keys = source.keys_in(reader.content(&source.path)?);
        let (draft, place) = (draft_of(&source.path, &mut drafts)?, place_of(&keys, NAME));
        if !removes {
            draft.set(&place, Some(source.client.entry_for(launch, draft.get(&place))))?;
        } else if existing.is_some() {
            draft.set(&place, None)?;
        }
        for ClientServer { name, list, .. } in &moved {
            draft_of(&list.source.path, &mut drafts)?.set(&place_of(&list.keys, name), None)?;
        }
        let rewrites: Vec<_> = drafts.into_values().map(Draft::finish).collect();
        let has_work = !removes || existing.is_some();
        let changes_anything = has_work && rewrites.iter().any(Rewrite::changes_anything);
        Ok(Plan { source, command, moved, kept, changes_anything, rewrites })
    }

    fn source(&self, env: &Environment) -> Result<Source, Problem> {
        let client = Client::named(self.client)
            .map_err(|unknown| unknown.with_hint("name one like it, and its file with --file"))?;
        if let Some(file) = self.file {
            return Ok(client.source_at(env.locate(file)));
        }
        client.source_to_write(self.scope, env).ok_or_else(|| {
            let what = format!("{} has no {} config here", client.name, self.scope.word());
            Problem::new(Code::Usage, what).with_hint("choose another --scope, or name a --file")
        })
    }

    /// The servers that the client has beside the gateway. A file that cannot be read has none.
    fn other_servers(
        &self,
        own: &Source,
        reader: &mut Reader,
        env: &Environment,
    ) -> Vec<ClientServer> {
        let all = if self.file.is_some() { vec![own.clone()] } else { own.client.sources(env) };
        let files = all.iter().filter(|source| source.path.is_file());
        files.flat_map(|source| reader.servers(source)).flatten().collect()
    }

    /// How to start the tooljig that the caller has, with the flags that its entry had.
    fn launch(
        &self,
        existing: Option<&ClientServer>,
        env: &Environment,
    ) -> Result<Launch, Problem> {
        if let Some(other) =
            existing.filter(|it| !it.translate().is_ok_and(|t| it.is_gateway(&t.entry)))
        {
            return Err(Problem::new(Code::Conflict, format!("there is another server `{NAME}`"))
                .with_hint(format!("rename it in {}", other.source().path.display())));
        }
        let mut args = match existing {
            Some(existing) if self.serve_flags.is_empty() => existing.written_args(),
            _ => {
                let mut args = [&["serve".to_owned()], self.serve_flags].concat();
                existing
                    .iter()
                    .for_each(|it| replace::keep_upstreams(&mut args, &it.written_args()));
                args
            }
        };
        for option in &self.options {
            args.extend((!args.contains(option)).then(|| option.clone()));
        }
        // A project's file is shared with people whose paths are others.
        let (program, env) = match self.scope {
            Scope::Project => (NAME.to_owned(), IndexMap::new()),
            _ => (stable_path(env)?, env.path_variables().collect()),
        };
        Ok(Launch { program, args, env, passed_on: IndexMap::new() })
    }
}

/// This program's path: the one on PATH if that leads here, as a package manager's link outlasts
/// the version that it points to.
fn stable_path(env: &Environment) -> Result<String, Problem> {
    let program = home::program()?;
    let path = env.var("PATH").unwrap_or_default();
    let folders = std::env::split_paths(&path);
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
