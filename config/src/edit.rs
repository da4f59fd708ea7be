//! Changing entries in one of tooljig's own files.

use std::path::PathBuf;

use serde_json::Value;
use tooljig_schema_core::{Code, Problem};

use crate::{
    backup::ConfigTransaction,
    environment::Environment,
    layer::Layer,
    merged::Config,
    scope::{LOCAL_FILE, Scope},
    servers::{SERVERS, not_a_list, unknown_server},
    trust::Trust,
    user_file::{Draft, Rewrite, UserFile, disk::Access},
};

/// A file that entries are written to. It need not exist.
pub struct Destination {
    /// None for a file that the caller names.
    pub scope: Option<Scope>,
    pub path: PathBuf,
}

/// The entries of a file, as they are written.
pub struct Entries(Draft);

impl Entries {
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.0.get(&[SERVERS, name])
    }

    pub fn existing(&self, name: &str) -> Result<Value, Problem> {
        let names = self.0.get(&[SERVERS]).and_then(Value::as_object).into_iter().flatten();
        let unknown = || unknown_server(name, names.map(|(name, _)| name.as_str()));
        self.get(name).cloned().ok_or_else(unknown)
    }

    /// Adds, replaces or removes an entry.
    pub fn set(&mut self, name: &str, entry: Option<Value>) -> Result<(), Problem> {
        self.0.set(&[SERVERS, name], entry)
    }
}

impl Destination {
    pub fn of(scope: Scope, env: &Environment) -> Result<Self, Problem> {
        Ok(Self { scope: Some(scope), path: scope.file(env)? })
    }

    /// The file whose entry for `name` is in effect.
    pub fn holding(name: &str, config: &Config) -> Result<Self, Problem> {
        let layer = config.layer_of(name)?;
        if !layer.is_in_own_format() {
            return Err(Problem::new(Code::Config, format!("cannot change `{name}`"))
                .because(format!("{} is another client's file", layer.path.display()))
                .with_hint("change it in that client, or `tooljig import` it"));
        }
        Ok(Self { scope: layer.scope, path: layer.path.clone() })
    }

    /// What the file holds, trusted or not.
    pub fn layer(&self, env: &Environment) -> Result<Layer, Problem> {
        match self.scope {
            Some(scope) => Layer::of_scope(scope, &UserFile::read(self.path.clone())?),
            None => Layer::of_file(self.path.clone(), env),
        }
    }

    /// The entries as they are now. Changes to them go nowhere.
    pub fn entries(&self) -> Result<Entries, Problem> {
        let mut file = UserFile::read(self.path.clone())?;
        if matches!(self.scope, Some(Scope::User | Scope::Local)) {
            file.access = Access::Private;
        }
        let draft = file.into_draft()?;
        match draft.get(&[SERVERS]).is_none_or(Value::is_object) {
            true => Ok(Entries(draft)),
            false => Err(not_a_list(&self.path, SERVERS)),
        }
    }

    /// Makes a change, and backs it up under the name `what`. A project's file that held nothing
    /// untrusted stays trusted; for any other this gives a warning.
    pub fn change(
        &self,
        what: &str,
        env: &Environment,
        change: impl FnOnce(&mut Entries) -> Result<(), Problem>,
    ) -> Result<Option<String>, Problem> {
        let transaction = ConfigTransaction::begin(env.home())?;
        let (mut entries, mut warning) = (self.entries()?, None);
        change(&mut entries)?;
        let rewrite = entries.0.finish();
        if let Some(bytes) = rewrite.bytes.as_ref().filter(|_| self.is_a_projects()) {
            let trust = Trust::of(&self.path, env.home())?;
            if rewrite.file.original.as_ref().is_none_or(|before| trust.covers(before)) {
                // First, so that no reader finds the new content untrusted.
                trust.grant(bytes)?;
            } else {
                warning = Some(format!(
                    "{} holds changes that you have not trusted; read it and run `tooljig trust`",
                    self.path.display()
                ));
            }
        }
        let ignore = self.keep_out_of_git().filter(|_| rewrite.changes_anything());
        transaction.commit(what, [rewrite].into_iter().chain(ignore).collect())?;
        Ok(warning)
    }

    fn is_a_projects(&self) -> bool {
        matches!(self.scope, Some(Scope::Project | Scope::Local))
    }

    /// A `.gitignore` for the local file, unless its folder has one.
    fn keep_out_of_git(&self) -> Option<Rewrite> {
        let path = self.path.with_file_name(".gitignore");
        let is_wanted = self.scope == Some(Scope::Local) && path.symlink_metadata().is_err();
        is_wanted.then(|| Rewrite {
            file: UserFile { path, access: Access::AsItIs, original: None },
            bytes: Some(format!("{LOCAL_FILE}\n").into_bytes()),
        })
    }
}
