//! The caller's list of servers: the user's file, the project's two, and those of `--config`.

use std::path::PathBuf;

use indexmap::IndexSet;
use tooljig_mcp_client::{Error, ServerEntry};
use tooljig_schema_core::{Code, Problem};

use crate::{
    environment::Environment,
    layer::Layer,
    scope::{ConfigSources, Scope, project_files},
    servers::unknown_server,
    trust::Trust,
    user_file::UserFile,
};

pub struct Config {
    pub sources: ConfigSources,
    pub keeps_history: bool,
    /// The weakest first. An entry takes the whole place of a weaker one.
    layers: Vec<Layer>,
    /// The project's files that are not trusted. They serve only to say so.
    untrusted: Vec<(Scope, PathBuf)>,
}

impl Config {
    pub fn load(sources: ConfigSources, env: &Environment) -> Result<Self, Problem> {
        let user_file = UserFile::read(env.home().config_file()?)?;
        let (mut layers, mut untrusted) = (vec![Layer::of_scope(Scope::User, &user_file)?], vec![]);
        for (scope, path) in project_files(&sources.cwd, &user_file.path) {
            let trust = Trust::of(&path, env.home())?;
            let is_trusted =
                |file: &UserFile| file.original.as_ref().is_some_and(|it| trust.covers(it));
            match UserFile::read(path.clone()).ok().filter(is_trusted) {
                Some(file) => layers.push(Layer::of_scope(scope, &file)?),
                None => untrusted.push((scope, path)),
            }
        }
        for file in &sources.config {
            layers.push(Layer::of_file(sources.locate(file, env), env)?);
        }
        let keeps_history = layers.iter().all(|layer| layer.keeps_history);
        Ok(Self { sources, keeps_history, layers, untrusted })
    }

    /// The servers that are in effect.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        IndexSet::<_>::from_iter(self.layers.iter().flat_map(Layer::names)).into_iter()
    }

    /// The entry called `name`, which may be faulty.
    pub fn entry(&self, name: &str) -> Result<Result<ServerEntry, Error>, Problem> {
        Ok(self.layer_of(name)?.entry(name))
    }

    pub fn layers(&self) -> &[Layer] {
        &self.layers
    }

    /// The file whose entry for `name` is in effect.
    pub fn layer_of(&self, name: &str) -> Result<&Layer, Problem> {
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
    pub fn untrusted(&self) -> impl Iterator<Item = Result<Layer, Problem>> {
        let read =
            |(scope, path): &(_, PathBuf)| Layer::of_scope(*scope, &UserFile::read(path.clone())?);
        self.untrusted.iter().map(read)
    }

    /// Says which files are left out: all of them, or those that have a server of this `name`.
    pub fn untrusted_warnings(&self, name: Option<&str>) -> Vec<String> {
        let left_out = |((_, path), layer): (&(_, PathBuf), Result<Layer, _>)| match name {
            None => Some(path.display().to_string()),
            Some(name) if layer.is_ok_and(|it| it.has(name)) => {
                Some(format!("the `{name}` of {}", path.display()))
            }
            Some(_) => None,
        };
        let all = self.untrusted.iter().zip(self.untrusted()).filter_map(left_out);
        all.map(|what| format!("{what} is left out until you read it and run `tooljig trust`"))
            .collect()
    }
}
