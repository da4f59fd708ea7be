//! The caller's list of servers: the user's file, the project's two, and those of `--config`.

pub(crate) mod edit;
mod layer;
pub(crate) mod scope;
pub(crate) mod trust;

use std::path::{Path, PathBuf};

use indexmap::IndexSet;
use tooljig_argparse::{Code, Context, Problem};
use tooljig_mcp_client::{Error, ServerEntry};
use tooljig_schema_core::names;

use self::trust::Trust;
pub(crate) use self::{
    layer::{Layer, not_a_list},
    scope::{Scope, Standpoint},
};
use crate::{
    home,
    target::{Target, unknown_server},
    user_file::UserFile,
};

pub(crate) const SERVERS: &str = "mcpServers";

/// The names that a server or a session can be given.
pub(crate) const NAME_PATTERN: &str = r"^[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}$";

pub(crate) struct Config {
    pub(crate) standpoint: Standpoint,
    pub(crate) keeps_history: bool,
    /// The weakest first. An entry takes the whole place of a weaker one.
    layers: Vec<Layer>,
    /// The project's files that are not trusted. They serve only to say so.
    untrusted: Vec<(Scope, PathBuf)>,
}

impl Config {
    pub(crate) fn load(context: &Context) -> Result<Self, Problem> {
        Self::seen_from(Standpoint::of(context), context)
    }

    pub(crate) fn seen_from(standpoint: Standpoint, context: &Context) -> Result<Self, Problem> {
        let user_file = UserFile::read(home::config_file(context)?)?;
        let (mut layers, mut untrusted) = (vec![Layer::of_scope(Scope::User, &user_file)?], vec![]);
        for (scope, path) in project_files(&standpoint.cwd, &user_file.path) {
            let trust = Trust::of(&path, context)?;
            let is_trusted =
                |file: &UserFile| file.original.as_ref().is_some_and(|it| trust.covers(it));
            match UserFile::read(path.clone()).ok().filter(is_trusted) {
                Some(file) => layers.push(Layer::of_scope(scope, &file)?),
                None => untrusted.push((scope, path)),
            }
        }
        for file in &standpoint.config {
            layers.push(Layer::of_file(standpoint.locate(file, context), context)?);
        }
        let keeps_history = layers.iter().all(|layer| layer.keeps_history);
        Ok(Self { standpoint, keeps_history, layers, untrusted })
    }

    /// The servers that are in effect.
    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        IndexSet::<_>::from_iter(self.layers.iter().flat_map(Layer::names)).into_iter()
    }

    /// The entry called `name`, which may be faulty.
    pub(crate) fn entry(&self, name: &str) -> Result<Result<ServerEntry, Error>, Problem> {
        Ok(self.layer_of(name)?.entry(name))
    }

    /// A configured server, and never a URL, a file's or `self`.
    pub(crate) fn target(&self, name: &str) -> Result<Target, Problem> {
        self.layer_of(name)?.target(name)
    }

    pub(crate) fn layers(&self) -> &[Layer] {
        &self.layers
    }

    /// The file whose entry for `name` is in effect.
    pub(crate) fn layer_of(&self, name: &str) -> Result<&Layer, Problem> {
        self.layers.iter().rfind(|layer| layer.has(name)).ok_or_else(|| {
            match self.untrusted().flatten().find(|layer| layer.has(name)) {
                Some(layer) => {
                    Problem::new(Code::NotFound, format!("the server `{name}` is not trusted"))
                        .because(format!("{} is new, or has changed", layer.path.display()))
                        .with_hint("read that file, and then run `tooljig trust`")
                }
                None => unknown_server(name, self.names()),
            }
        })
    }

    /// What the files that are not trusted hold, for showing.
    pub(crate) fn untrusted(&self) -> impl Iterator<Item = Result<Layer, Problem>> {
        let read =
            |(scope, path): &(_, PathBuf)| Layer::of_scope(*scope, &UserFile::read(path.clone())?);
        self.untrusted.iter().map(read)
    }

    /// Says which files are left out: all of them, or those that have a server of this `name`.
    pub(crate) fn warn_of_untrusted(&self, name: Option<&str>, context: &Context) {
        for ((_, path), layer) in self.untrusted.iter().zip(self.untrusted()) {
            let path = path.display();
            let what = match name {
                None => path.to_string(),
                Some(name) if layer.is_ok_and(|it| it.has(name)) => {
                    format!("the `{name}` of {path}")
                }
                Some(_) => continue,
            };
            context.warn(format!("{what} is left out until you read it and run `tooljig trust`"));
        }
    }
}

/// The files that the caller's project has. A pipe or a device in the place of one is none.
pub(crate) fn project_files(cwd: &Path, user_file: &Path) -> Vec<(Scope, PathBuf)> {
    let Some(project) = scope::configured_project(cwd, user_file) else { return Vec::new() };
    let files = [Scope::Project, Scope::Local].map(|scope| (scope, scope.file_in(project)));
    files.into_iter().filter(|(_, path)| path.is_file()).collect()
}

/// Why an entry is faulty.
pub(crate) fn reason(error: Error) -> String {
    if let Error::Config(why) = error { why } else { error.to_string() }
}

/// `name`, or the nearest to it that fits [`NAME_PATTERN`].
pub(crate) fn valid_name(name: &str) -> String {
    let allowed = |c: char| c.is_ascii_alphanumeric() || "_.-".contains(c);
    names::restrict(name.trim_start_matches(['.', '-', '@', ' ']), 64, allowed)
}
