//! Where a client's file may be, on this platform and in this project.

use std::path::{Path, PathBuf};

use crate::{
    environment::Environment,
    scope::{self, Scope},
};

pub(super) struct Location {
    pub(super) scope: Scope,
    /// Paths between `|`, of which the first with a known start counts. `*` ends the name of any
    /// folder. A start is `~`, `.` for the project, `$VARIABLE`, `%VARIABLE` on Windows only, `@xdg`
    /// for `~/.config`, or `@apps` for where desktop programs keep their settings.
    pattern: &'static str,
    /// The key under which the file has a section for each project's folder.
    pub(super) sections: Option<&'static str>,
    pub(super) preference: Preference,
}

/// Of several files that exist, one of the best preference is written to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Preference {
    Newer,
    Usual,
    OnlyRead,
}

impl Location {
    pub(super) const fn new(scope: Scope, pattern: &'static str) -> Self {
        Self { scope, pattern, sections: None, preference: Preference::Usual }
    }

    pub(super) const fn by_folder_under(self, key: &'static str) -> Self {
        Self { sections: Some(key), ..self }
    }

    pub(super) const fn newer(self) -> Self {
        Self { preference: Preference::Newer, ..self }
    }

    pub(super) const fn only_read(self) -> Self {
        Self { preference: Preference::OnlyRead, ..self }
    }

    /// The files, which need not exist, each with the project's folder that it is for. The
    /// project's root comes first.
    pub(super) fn files(&self, env: &Environment) -> Vec<(PathBuf, Option<PathBuf>)> {
        let files_from = |folder: &Path| {
            self.pattern.split(" | ").find_map(|path| {
                let mut parts = path.split('/');
                let start = start_of(parts.next()?, folder, env)?;
                Some(parts.fold(vec![start], descend))
            })
        };
        if self.scope == Scope::User {
            let files = files_from(env.cwd()).unwrap_or_default();
            return files.into_iter().map(|file| (file, None)).collect();
        }
        let in_folder = |folder: &Path| Some((files_from(folder)?.pop()?, Some(folder.to_owned())));
        let root = scope::project_root(env);
        let folders = env.cwd().ancestors().filter(|folder| folder.starts_with(&root));
        let mut files: Vec<_> = folders.filter_map(in_folder).collect();
        files.reverse();
        files
    }

    /// The folder of the project whose file `path` would be.
    pub(super) fn project_of<'p>(&self, path: &'p Path) -> Option<&'p Path> {
        let within = self.pattern.strip_prefix("./").filter(|within| path.ends_with(within))?;
        path.ancestors().nth(within.split('/').count())
    }
}

fn start_of(word: &str, project: &Path, env: &Environment) -> Option<PathBuf> {
    let variable = |name| env.path_in(name);
    let in_home = |folder| env.user_folder().map(|home| home.join(folder));
    match word {
        "." => Some(project.to_owned()),
        "~" => env.user_folder().map(Path::to_owned),
        "@apps" if cfg!(windows) => variable("APPDATA"),
        "@apps" if cfg!(target_os = "macos") => in_home("Library/Application Support"),
        "@apps" | "@xdg" => variable("XDG_CONFIG_HOME").or_else(|| in_home(".config")),
        _ => variable(word.strip_prefix('$').or(word.strip_prefix('%').filter(|_| cfg!(windows)))?),
    }
}

fn descend(folders: Vec<PathBuf>, part: &str) -> Vec<PathBuf> {
    let Some(start) = part.strip_suffix('*') else {
        return folders.iter().map(|folder| folder.join(part)).collect();
    };
    let inside = folders.iter().flat_map(|folder| folder.read_dir()).flatten().flatten();
    let mut matching: Vec<_> = inside
        .filter(|child| child.file_name().to_string_lossy().starts_with(start))
        .map(|child| child.path())
        .filter(|child| child.is_dir())
        .collect();
    matching.sort();
    matching
}
