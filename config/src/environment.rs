//! What the locations of files depend on: a caller's working directory and variables.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use crate::home::Home;

/// The variable that puts all of tooljig's files in one folder.
const HOME: &str = "TOOLJIG_HOME";

/// The variables that move tooljig's folders otherwise.
const XDG_FOLDERS: [&str; 3] = ["XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_CACHE_HOME"];

const KEYRING: [&str; 3] = ["DBUS_SESSION_BUS_ADDRESS", "XDG_RUNTIME_DIR", "TOOLJIG_CREDENTIALS"];

type Variables = dyn Fn(&str) -> Option<String> + Send + Sync;

#[derive(Clone)]
pub struct Environment {
    cwd: PathBuf,
    user_folder: Option<PathBuf>,
    variables: Arc<Variables>,
    home: Home,
}

impl Environment {
    /// `variables` gives the value of each variable that is set and not empty.
    pub fn new(
        cwd: &Path,
        user_folder: Option<&Path>,
        variables: impl Fn(&str) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        Self {
            cwd: cwd.to_owned(),
            user_folder: user_folder.map(Path::to_owned),
            home: variables(HOME).map_or_else(Home::usual, |folder| Home::at(cwd.join(folder))),
            variables: Arc::new(variables),
        }
    }

    pub fn cwd(&self) -> &Path {
        &self.cwd
    }

    /// What `~` stands for.
    pub(crate) fn user_folder(&self) -> Option<&Path> {
        self.user_folder.as_deref()
    }

    pub fn home(&self) -> &Home {
        &self.home
    }

    /// Whether the caller has chosen the home, with `TOOLJIG_HOME`.
    pub fn has_custom_home(&self) -> bool {
        self.var(HOME).is_some()
    }

    pub fn var(&self, name: &str) -> Option<String> {
        (self.variables)(name)
    }

    /// The path in a variable, made absolute.
    pub fn path_in(&self, variable: &str) -> Option<PathBuf> {
        self.var(variable).map(|path| self.cwd.join(path))
    }

    /// Where a file is that the caller names, even if no shell has expanded its `~`.
    pub fn locate(&self, file: &str) -> PathBuf {
        self.locate_from(&self.cwd, file)
    }

    pub(crate) fn locate_from(&self, cwd: &Path, file: &str) -> PathBuf {
        let in_home = file.strip_prefix("~/").zip(self.user_folder());
        let path = in_home.map_or_else(|| cwd.join(file), |(rest, home)| home.join(rest));
        path.components().collect()
    }

    /// The variables by which a process in another folder finds the same files and the same keyring.
    pub fn home_variables(&self) -> Vec<(&'static str, PathBuf)> {
        let others = ["HOME"].into_iter().chain(XDG_FOLDERS).chain(KEYRING);
        let others = others.filter_map(|name| Some((name, self.var(name)?.into())));
        self.path_in(HOME).map(|folder| (HOME, folder)).into_iter().chain(others).collect()
    }

    /// Those of the caller's variables that move tooljig's files, for a client that does not have them.
    pub(crate) fn path_variables(&self) -> impl Iterator<Item = (String, String)> {
        let folders: &[_] = if self.has_custom_home() { &[HOME] } else { &XDG_FOLDERS };
        folders.iter().chain(&["TOOLJIG_DB", "TOOLJIG_BUS_DB"]).filter_map(|name| {
            Some(((*name).to_owned(), self.path_in(name)?.to_string_lossy().into_owned()))
        })
    }
}
