//! Which files are the config, for a caller in some folder.

use std::path::{Path, PathBuf};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tooljig_argparse::{Context, Problem};

use crate::{app::Options, home};

/// The folder of a project that holds its config.
const FOLDER: &str = ".tooljig";
pub(super) const LOCAL_FILE: &str = "config.local.json";

/// Whom an entry is for. A later scope overrides an earlier one.
#[derive(
    Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
pub(crate) enum Scope {
    #[default]
    User,
    Project,
    Local,
}

/// What a caller's servers depend on, besides the user's own file.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Standpoint {
    pub(crate) cwd: PathBuf,
    /// The files of `--config`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) config: Vec<String>,
}

impl Standpoint {
    pub(crate) fn of(context: &Context) -> Self {
        Self { cwd: context.cwd().to_owned(), config: Options::of(context.options()).config }
    }

    /// Where a file is that the caller names, even if no shell has expanded its `~`.
    pub(crate) fn locate(&self, file: &str, context: &Context) -> PathBuf {
        let in_home = file.strip_prefix("~/").zip(context.home());
        let path = in_home.map_or_else(|| self.cwd.join(file), |(rest, home)| home.join(rest));
        path.components().collect()
    }
}

impl Scope {
    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::User => "user",
            Self::Project => "project",
            Self::Local => "local",
        }
    }

    /// Its file for this caller, which need not exist.
    pub(crate) fn file(self, context: &Context) -> Result<PathBuf, Problem> {
        match self {
            Self::User => home::config_file(context),
            _ => Ok(self.file_in(&project_root(context))),
        }
    }

    pub(super) fn file_in(self, project: &Path) -> PathBuf {
        project.join(FOLDER).join(if self == Self::Local { LOCAL_FILE } else { "config.json" })
    }
}

/// The nearest folder from `cwd` up that has a config. The user's own may look like one.
pub(super) fn configured_project<'p>(cwd: &'p Path, user_file: &Path) -> Option<&'p Path> {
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
pub(crate) fn project_root(context: &Context) -> PathBuf {
    project_around(context.cwd(), context)
}

/// The [project's root](project_root) for someone who works in `cwd`.
pub(crate) fn project_around(cwd: &Path, context: &Context) -> PathBuf {
    let user_file = home::config_file(context).unwrap_or_default();
    let repository = || cwd.ancestors().find(|folder| folder.join(".git").exists());
    configured_project(cwd, &user_file).or_else(repository).unwrap_or(cwd).to_owned()
}
