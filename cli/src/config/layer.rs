//! One file of the config. Entries are read only when they are used, so a bad one harms only itself.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use tooljig_argparse::{Code, Context, Problem};
use tooljig_mcp_client::{Error, ServerEntry};
use tooljig_schema_core::Input;

use super::{SERVERS, Scope};
use crate::{
    clients::{Reader, Stated},
    target::Target,
    user_file::UserFile,
};

const HISTORY: &str = "history";
const AI: &str = "ai";

pub(crate) struct Layer {
    /// None for a file that the caller names.
    pub(crate) scope: Option<Scope>,
    pub(crate) path: PathBuf,
    pub(super) keeps_history: bool,
    /// What it says of model providers.
    pub(crate) ai: Option<Input>,
    entries: IndexMap<String, Written>,
}

enum Written {
    Own(Input),
    Foreign(Stated),
}

impl Layer {
    pub(crate) fn of_scope(scope: Scope, file: &UserFile) -> Result<Self, Problem> {
        let mut content = file.content()?;
        let servers = content.remove(SERVERS).unwrap_or_else(Input::object).into_fields();
        let servers = servers.ok_or_else(|| not_a_list(&file.path, SERVERS))?;
        Ok(Self {
            scope: Some(scope),
            path: file.path.clone(),
            keeps_history: content.remove(HISTORY).is_none_or(|it| it.into_json() != false),
            ai: content.remove(AI),
            entries: servers.map(|(name, entry)| (name, Written::Own(entry))).collect(),
        })
    }

    /// A file that the caller names, which may be any client's.
    pub(crate) fn of_file(path: PathBuf, context: &Context) -> Result<Self, Problem> {
        let mut reader = Reader::new(context);
        let servers = reader.servers_in(&path)?.into_iter();
        Ok(Self {
            scope: None,
            keeps_history: reader.content(&path)?[HISTORY] != false,
            ai: reader.content(&path)?.get(AI).cloned().map(Input::loose),
            entries: servers.map(|it| (it.name.clone(), Written::Foreign(it))).collect(),
            path,
        })
    }

    pub(crate) fn scope_word(&self) -> &'static str {
        self.scope.map_or("file", Scope::word)
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.keys().map(String::as_str)
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.entries.contains_key(name)
    }

    /// The entry called `name`, which may be faulty.
    pub(crate) fn entry(&self, name: &str) -> Result<ServerEntry, Error> {
        match self.entries.get(name) {
            Some(Written::Own(entry)) => ServerEntry::read(entry.clone()).map(|mut entry| {
                entry.workspace = self.project().map(Path::to_owned);
                entry
            }),
            Some(Written::Foreign(stated)) => Ok(stated.translate()?.entry),
            None => Err(Error::Config("it has no entry".to_owned())),
        }
    }

    pub(crate) fn target(&self, name: &str) -> Result<Target, Problem> {
        self.entry(name).map(|entry| Target::configured(name, entry)).map_err(|error| {
            let hint = format!("correct its entry in {}", self.path.display());
            error.into_problem(name).with_hint(hint)
        })
    }

    /// The keys of an entry that is written in tooljig's own format.
    pub(crate) fn keys_of(&self, name: &str) -> Vec<&str> {
        match self.entries.get(name) {
            Some(Written::Own(entry)) => entry.keys(),
            _ => Vec::new(),
        }
    }

    pub(super) fn is_in_own_format(&self) -> bool {
        self.entries.values().all(|entry| match entry {
            Written::Own(_) => true,
            Written::Foreign(stated) => stated.is_in_own_format(),
        })
    }

    fn project(&self) -> Option<&Path> {
        self.path.ancestors().nth(2).filter(|_| self.scope != Some(Scope::User))
    }
}

pub(crate) fn not_a_list(file: &Path, key: &str) -> Problem {
    Problem::new(Code::Config, format!("cannot read {}", file.display()))
        .because(format!("its `{key}` must be an object"))
        .with_hint(r#"write it as {"NAME": {"command": "…"}}"#)
}
