//! The lists of servers that a client may have, and where each is.

use std::path::PathBuf;

use serde_json::Value;
use tooljig_schema_core::{Code, Problem, names};

use super::{
    location::{Location, Preference},
    table::{CLIENTS, Client},
};
use crate::{environment::Environment, scope::Scope, user_file::at};

/// A client's list of servers, which need not exist.
#[derive(Clone)]
pub struct Source {
    pub client: &'static Client,
    pub scope: Scope,
    pub path: PathBuf,
    /// The folder of the project that it is for.
    pub workspace: Option<PathBuf>,
    /// The keys of the part of the file that is for that project.
    pub(super) section: Vec<String>,
    preference: Preference,
}

impl Client {
    pub fn named(name: &str) -> Result<&'static Self, Problem> {
        let is_meant = |client: &&Self| {
            names::find(name, client.aliases.iter().copied().chain([client.name])).is_some()
        };
        CLIENTS.iter().find(is_meant).ok_or_else(|| {
            let known = CLIENTS.iter().map(|client| client.name);
            Problem::new(Code::NotFound, format!("there is no client `{name}`"))
                .because(names::advice(name, known, |name| format!("`{name}`")).unwrap_or_default())
                .with_hint("name one of those, or a config file")
        })
    }

    /// Every list that it may have for the caller, the weakest first.
    pub fn sources(&'static self, env: &Environment) -> Vec<Source> {
        let mut sources: Vec<Source> = Vec::new();
        for location in self.locations {
            for (path, workspace) in location.files(env) {
                let source = self.source(location, path, workspace);
                // In the home folder, a project's file is the user's.
                if !sources.iter().any(|known| known.is(&source)) {
                    sources.push(source);
                }
            }
        }
        sources
    }

    /// The list of this scope to write to: one that exists, else one whose folder does.
    pub(crate) fn source_to_write(
        &'static self,
        scope: Scope,
        env: &Environment,
    ) -> Option<Source> {
        let rank = |source: &Source| match source.path.parent() {
            _ if source.path.exists() => (0, source.preference),
            Some(folder) if folder.is_dir() => (1, Preference::Usual),
            _ => (2, Preference::Usual),
        };
        let sources = self.sources(env).into_iter();
        sources
            .filter(|it| it.scope == scope && it.preference != Preference::OnlyRead)
            .min_by_key(rank)
    }

    /// A list in a file that the caller has named.
    pub(crate) fn source_at(&'static self, path: PathBuf) -> Source {
        self.source(&Location::new(Scope::User, ""), path, None)
    }

    pub(super) fn source(
        &'static self,
        location: &Location,
        path: PathBuf,
        workspace: Option<PathBuf>,
    ) -> Source {
        let section = location.sections.zip(workspace.as_ref()).map(|(key, folder)| {
            vec![key.to_owned(), folder.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")]
        });
        let (scope, preference) = (location.scope, location.preference);
        Source {
            client: self,
            scope,
            path,
            workspace,
            section: section.unwrap_or_default(),
            preference,
        }
    }
}

impl Source {
    pub fn is(&self, other: &Self) -> bool {
        self.path == other.path && self.section == other.section
    }

    /// Where the servers are in a file that holds `content`, or where they belong.
    pub(crate) fn keys_in(&self, content: &Value) -> Vec<String> {
        let whole = |keys: &&[&str]| -> Vec<_> {
            self.section.iter().cloned().chain(keys.iter().map(|key| (*key).to_owned())).collect()
        };
        // What has a `type` is a server that happens to be called `servers`.
        let is_there = |keys: &Vec<_>| {
            at(content, keys).is_some_and(|list| list.is_object() && !list["type"].is_string())
        };
        let mut all = self.client.keys.iter().map(whole);
        all.clone().find(is_there).or(all.next_back()).unwrap_or_default()
    }
}
