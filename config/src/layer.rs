//! One file of the config. Entries are read only when they are used, so a bad one harms only itself.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use tooljig_mcp_client::{Error, ServerEntry};
use tooljig_schema_core::{Input, Problem};

use crate::{
    clients::{ClientServer, Reader},
    environment::Environment,
    scope::Scope,
    servers::{SERVERS, not_a_list},
    user_file::UserFile,
};

const HISTORY: &str = "history";
const AI: &str = "ai";

pub struct Layer {
    /// None for a file that the caller names.
    pub scope: Option<Scope>,
    pub path: PathBuf,
    pub(crate) keeps_history: bool,
    /// What it says of model providers.
    pub ai: Option<Input>,
    entries: IndexMap<String, RawEntry>,
}

enum RawEntry {
    Own(Input),
    Foreign(ClientServer),
}

impl Layer {
    pub fn of_scope(scope: Scope, file: &UserFile) -> Result<Self, Problem> {
        let mut content = file.content()?;
        let servers = content.remove(SERVERS).unwrap_or_else(Input::object).into_fields();
        let servers = servers.ok_or_else(|| not_a_list(&file.path, SERVERS))?;
        Ok(Self {
            scope: Some(scope),
            path: file.path.clone(),
            keeps_history: content.remove(HISTORY).is_none_or(|it| it.into_json() != false),
            ai: content.remove(AI),
            entries: servers.map(|(name, entry)| (name, RawEntry::Own(entry))).collect(),
        })
    }

    /// A file that the caller names, which may be any client's.
    pub fn of_file(path: PathBuf, env: &Environment) -> Result<Self, Problem> {
        let mut reader = Reader::new(env);
        let servers = reader.servers_in(&path)?.into_iter();
        Ok(Self {
            scope: None,
            keeps_history: reader.content(&path)?[HISTORY] != false,
            ai: reader.content(&path)?.get(AI).cloned().map(Input::loose),
            entries: servers.map(|it| (it.name.clone(), RawEntry::Foreign(it))).collect(),
            path,
        })
    }

    pub fn scope_word(&self) -> &'static str {
        self.scope.map_or("file", Scope::word)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.keys().map(String::as_str)
    }

    pub fn has(&self, name: &str) -> bool {
        self.entries.contains_key(name)
    }

    /// The entry called `name`, which may be faulty.
    pub fn entry(&self, name: &str) -> Result<ServerEntry, Error> {
        match self.entries.get(name) {
            Some(RawEntry::Own(entry)) => ServerEntry::read(entry.clone()).map(|mut entry| {
                entry.workspace = self.project().map(Path::to_owned);
                entry
            }),
            Some(RawEntry::Foreign(server)) => Ok(server.translate()?.entry),
            None => Err(Error::Config("it has no entry".to_owned())),
        }
    }

    /// The same, with a fault as a problem that names this file.
    pub fn valid_entry(&self, name: &str) -> Result<ServerEntry, Problem> {
        self.entry(name).map_err(|error| {
            let hint = format!("correct its entry in {}", self.path.display());
            error.into_problem(name).with_hint(hint)
        })
    }

    /// The keys of an entry that is written in tooljig's own format.
    pub fn keys_of(&self, name: &str) -> Vec<&str> {
        match self.entries.get(name) {
            Some(RawEntry::Own(entry)) => entry.keys(),
            _ => Vec::new(),
        }
    }

    pub(crate) fn is_in_own_format(&self) -> bool {
        self.entries.values().all(|entry| match entry {
            RawEntry::Own(_) => true,
            RawEntry::Foreign(server) => server.is_in_own_format(),
        })
    }

    fn project(&self) -> Option<&Path> {
        self.path.ancestors().nth(2).filter(|_| self.scope != Some(Scope::User))
    }
}
