//! Which files are the config, for a caller in some folder.

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tooljig_schema_core::Problem;

use crate::environment::Environment;

/// The folder of a project that holds its config.
const FOLDER: &str = ".tooljig";
pub(crate) const LOCAL_FILE: &str = "config.local.json";

/// Whom an entry is for. A later scope overrides an earlier one.
#[derive(
    Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
pub enum Scope {
    #[default]
    User,
    Project,
    Local,
}

/// What a caller's servers depend on, besides the user's own file.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct ConfigSources {
    pub cwd: PathBuf,
    /// The files of `--config`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub config: Vec<String>,
}

impl ConfigSources {
    /// [Locates](Environment::locate) a file from its working directory.
    pub fn locate(&self, file: &str, env: &Environment) -> PathBuf {
        env.locate_from(&self.cwd, file)
    }
}

impl Scope {
    pub fn word(self) -> &'static str {
        match self {
            Self::User => "user",
            Self::Project => "project",
            Self::Local => "local",
        }
    }

    /// Its file for this caller, which need not exist.
    pub fn file(self, env: &Environment) -> Result<PathBuf, Problem> {
        match self {
            Self::User => env.home().config_file(),
            _ => Ok(self.file_in(&project_root(env))),
        }
    }

    fn file_in(self, project: &Path) -> PathBuf {
        project.join(FOLDER).join(if self == Self::Local { LOCAL_FILE } else { "config.json" })
    }
}

/// The nearest folder from `cwd` up that has a config. The user's own may look like one.
fn configured_project<'p>(cwd: &'p Path, user_file: &Path) -> Option<&'p Path> {
    let is_the_users = |folder: &Path| {
        user_file.parent().is_some_and(|own| {
            own.ends_with(FOLDER) && own.canonicalize().ok() == folder.canonicalize().ok()
        })
    };
    cwd.ancestors().find(|project| {
        let folder = project.join(FOLDER);
        folder.is_dir() && !is_the_users(&folder)
    })
}

/// The project that has a config, else the repository, else the working directory.
pub fn project_root(env: &Environment) -> PathBuf {
    project_around(env.cwd(), env)
}

/// The [project's root](project_root) for someone who works in `cwd`.
pub fn project_around(cwd: &Path, env: &Environment) -> PathBuf {
    let user_file = env.home().config_file().unwrap_or_default();
    let repository = || cwd.ancestors().find(|folder| folder.join(".git").exists());
    configured_project(cwd, &user_file).or_else(repository).unwrap_or(cwd).to_owned()
}

/// The files that the caller's project has. A pipe or a device in the place of one is none.
pub fn project_files(cwd: &Path, user_file: &Path) -> Vec<(Scope, PathBuf)> {
    let Some(project) = configured_project(cwd, user_file) else { return Vec::new() };
    let files = [Scope::Project, Scope::Local].map(|scope| (scope, scope.file_in(project)));
    files.into_iter().filter(|(_, path)| path.is_file()).collect()
}
