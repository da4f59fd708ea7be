//! Changing entries in one of tooljig's own files.

use std::path::PathBuf;

use serde_json::Value;
use tooljig_argparse::{Code, Context, Problem};

use super::{Config, Layer, SERVERS, Scope, scope::LOCAL_FILE, trust::Trust};
use crate::{
    backup::Turn,
    target::unknown_server,
    user_file::{Draft, Rewrite, UserFile, disk::Access},
};

/// A file that entries are written to. It need not exist.
pub(crate) struct Destination {
    /// None for a file that the caller names.
    pub(crate) scope: Option<Scope>,
    pub(crate) path: PathBuf,
}

/// The entries of a file, as they are written.
pub(crate) struct Entries(Draft);

impl Entries {
    pub(crate) fn get(&self, name: &str) -> Option<&Value> {
        self.0.get(&[SERVERS, name])
    }

    pub(crate) fn existing(&self, name: &str) -> Result<Value, Problem> {
        let names = self.0.get(&[SERVERS]).and_then(Value::as_object).into_iter().flatten();
        let unknown = || unknown_server(name, names.map(|(name, _)| name.as_str()));
        self.get(name).cloned().ok_or_else(unknown)
    }

    /// Adds, replaces or removes an entry.
    pub(crate) fn set(&mut self, name: &str, entry: Option<Value>) -> Result<(), Problem> {
        self.0.set(&[SERVERS, name], entry)
    }
}

impl Destination {
    pub(crate) fn of(scope: Scope, context: &Context) -> Result<Self, Problem> {
        Ok(Self { scope: Some(scope), path: scope.file(context)? })
    }

    /// The file of `scope`, or without one the file whose entry for `name` is in effect.
    pub(crate) fn holding(
        name: &str,
        scope: Option<Scope>,
        context: &Context,
    ) -> Result<Self, Problem> {
        if let Some(scope) = scope {
            return Self::of(scope, context);
        }
        let config = Config::load(context)?;
        let layer = config.layer_of(name)?;
        if !layer.is_in_own_format() {
            return Err(Problem::new(Code::Config, format!("cannot change `{name}`"))
                .because(format!("{} is another client's file", layer.path.display()))
                .with_hint("change it in that client, or `tooljig import` it"));
        }
        Ok(Self { scope: layer.scope, path: layer.path.clone() })
    }

    /// What the file holds, trusted or not.
    pub(crate) fn layer(&self, context: &Context) -> Result<Layer, Problem> {
        match self.scope {
            Some(scope) => Layer::of_scope(scope, &UserFile::read(self.path.clone())?),
            None => Layer::of_file(self.path.clone(), context),
        }
    }

    /// The entries as they are now. Changes to them go nowhere.
    pub(crate) fn entries(&self) -> Result<Entries, Problem> {
        let mut file = UserFile::read(self.path.clone())?;
        if matches!(self.scope, Some(Scope::User | Scope::Local)) {
            file.access = Access::Private;
        }
        let draft = file.into_draft()?;
        match draft.get(&[SERVERS]).is_none_or(Value::is_object) {
            true => Ok(Entries(draft)),
            false => Err(super::not_a_list(&self.path, SERVERS)),
        }
    }

    /// Makes a change, and backs it up under the name `what`. A project's file that held nothing
    /// untrusted stays trusted.
    pub(crate) fn change<T>(
        &self,
        what: &str,
        context: &Context,
        change: impl FnOnce(&mut Entries) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let turn = Turn::take(context)?;
        let mut entries = self.entries()?;
        let outcome = change(&mut entries)?;
        let rewrite = entries.0.finish();
        if let Some(bytes) = rewrite.bytes.as_ref().filter(|_| self.is_a_projects()) {
            let trust = Trust::of(&self.path, context)?;
            match rewrite.file.original.as_ref().is_none_or(|before| trust.covers(before)) {
                // First, so that no reader finds the new content untrusted.
                true => trust.grant(bytes)?,
                false => context.warn(format!(
                    "{} holds changes that you have not trusted; read it and run `tooljig trust`",
                    self.path.display()
                )),
            }
        }
        let ignore = self.keep_out_of_git().filter(|_| rewrite.changes_anything());
        turn.commit(what, [rewrite].into_iter().chain(ignore).collect()).map(|_| outcome)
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
