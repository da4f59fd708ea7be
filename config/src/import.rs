//! Which of other clients' servers can be copied into tooljig's list, and as what.

use indexmap::IndexSet;
use tooljig_mcp_client::ServerEntry;
use tooljig_schema_core::{Code, Problem, names};

use crate::{
    clients::{self, CLIENTS, Client, ClientServer, Reader, Source, Translation},
    environment::Environment,
    layer::Layer,
    scope::{self, Scope},
    servers::reason,
};

#[derive(Default)]
pub struct Found {
    /// Each client's strongest first.
    pub servers: Vec<ClientServer>,
    pub unreadable: Vec<(Source, Problem)>,
}

/// A server as it would be written to tooljig's list.
pub struct Converted {
    pub origin: ClientServer,
    pub name: String,
    pub entry: ServerEntry,
    /// What has changed on the way, or could not be carried over.
    pub notes: Vec<String>,
}

/// The file that servers are imported into.
pub struct Import<'i> {
    pub scope: Scope,
    /// What it holds now.
    pub layer: &'i Layer,
    /// Whether entries of the same names are replaced.
    pub force: bool,
}

impl Found {
    /// The servers of a client or a file, or else of every client.
    pub fn of(client_or_file: Option<&str>, env: &Environment) -> Result<Self, Problem> {
        let Some(word) = client_or_file else {
            return Ok(Self::read(
                CLIENTS.iter().flat_map(|it| it.sources(env).into_iter().rev()),
                env,
            ));
        };
        let (client, file) = (Client::named(word), env.locate(word));
        if word.contains(['/', '\\', '.']) && (client.is_err() || file.is_file()) {
            let mut servers = Reader::new(env).servers_in(&file)?;
            servers.sort_by_key(|server| std::cmp::Reverse(server.source().scope));
            return Ok(Self { servers, unreadable: Vec::new() });
        }
        let sources = client?.sources(env);
        if !sources.iter().any(|source| source.path.is_file()) {
            let paths = sources.iter().map(|source| source.path.display().to_string());
            return Err(Problem::new(Code::NotFound, format!("{word} has no config"))
                .because(format!("there is no {}", names::one_of(IndexSet::<_>::from_iter(paths))))
                .with_hint("name its file: tooljig import FILE"));
        }
        let mut found = Self::read(sources.into_iter().rev(), env);
        match found.unreadable.pop_if(|_| found.servers.is_empty()) {
            Some((_, problem)) => Err(problem),
            None => Ok(found),
        }
    }

    fn read(sources: impl Iterator<Item = Source>, env: &Environment) -> Self {
        let (mut reader, mut found) = (Reader::new(env), Self::default());
        for source in sources.filter(|source| source.path.is_file()) {
            match reader.servers(&source) {
                Ok(more) => found.servers.extend(more),
                // One file may have several lists.
                Err(problem) if found.unreadable.iter().any(|(_, known)| *known == problem) => {}
                Err(problem) => found.unreadable.push((source, problem)),
            }
        }
        found
    }

    /// Keeps only the servers with these names, if any are given.
    pub fn only(mut self, wanted: &[String]) -> Result<Self, Problem> {
        let is = |server: &ClientServer, name: &String| {
            server.name == *name || server.own_names().contains(name)
        };
        if let Some(name) = wanted.iter().find(|name| !self.servers.iter().any(|it| is(it, name))) {
            let known = self.servers.iter().map(|server| server.name.as_str());
            return Err(Problem::new(Code::NotFound, format!("there is no `{name}` to import"))
                .because(names::advice(name, known, |it| format!("`{it}`")).unwrap_or_default())
                .with_hint("run `tooljig import --dry-run` to see what there is"));
        }
        self.servers.retain(|it| wanted.is_empty() || wanted.iter().any(|name| is(it, name)));
        Ok(self)
    }
}

impl Import<'_> {
    /// The name and the entry that a server gets after the `earlier` ones, or else why it is left out.
    pub fn convert(
        &self,
        server: &ClientServer,
        earlier: &[Converted],
        env: &Environment,
    ) -> Result<Converted, String> {
        let Translation { mut entry, notes, .. } = server.translate().map_err(reason)?;
        if server.is_gateway(&entry) {
            return Err("it is tooljig itself".to_owned());
        }
        let taken = |name: &str| earlier.iter().find(|other| other.name == name);
        let names = server.own_names();
        let is_there = |name: &&String| {
            let other = taken(name).map(|other| other.entry.clone());
            let other = other.or(self.layer.entry(name).ok().filter(|_| !self.force));
            other.is_some_and(|other| clients::is_same_server(&entry, &other))
        };
        if let Some(name) = names.iter().find(is_there) {
            return Err(format!("it is there already, as `{name}`"));
        }
        let name = names.iter().find(|name| taken(name).is_none());
        let name = name.ok_or_else(|| format!("two others are called `{}`", server.name))?.clone();
        if self.layer.has(&name) && !self.force {
            return Err(format!("you have another `{name}`, which --force replaces"));
        }
        let stays_in_its_project = self.scope != Scope::User
            && entry.workspace.as_ref() == Some(&scope::project_root(env));
        if !stays_in_its_project {
            entry = clients::with_absolute_paths(entry);
        }
        let renamed = (name != server.name).then(|| format!("it was called `{}`", server.name));
        let notes = renamed.into_iter().chain(notes).collect();
        Ok(Converted { origin: server.clone(), name, entry, notes })
    }
}
