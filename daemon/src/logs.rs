//! What the daemon's servers write to stderr: a bounded log for each name.

use std::{fs, path::PathBuf};

use tooljig_config::{Home, rolling_log};
use tooljig_schema_core::{Problem, names};

/// A log of this size takes the place of the older one.
const FULL: u64 = 1 << 20;

pub(crate) fn writer(server: &str, home: &Home) -> impl Fn(&str) + Send + Sync + use<> {
    let path = file(server, home).ok();
    // A server must not fail because its log cannot be written.
    move |line| drop(path.as_deref().map(|path| rolling_log::append(path, line, FULL)))
}

/// The servers that have a log.
pub fn servers(home: &Home) -> Result<Vec<String>, Problem> {
    let files = fs::read_dir(folder(home)?).into_iter().flatten().flatten();
    let mut names: Vec<_> =
        files.filter_map(|file| Some(file.path().file_stem()?.to_str()?.to_owned())).collect();
    names.sort();
    names.dedup();
    Ok(names)
}

/// The last `count` lines of a server's log.
pub fn tail(server: &str, count: usize, home: &Home) -> Result<Vec<String>, Problem> {
    let text = rolling_log::read(&file(server, home)?).unwrap_or_default();
    let mut lines: Vec<_> = text.lines().rev().take(count).map(str::to_owned).collect();
    lines.reverse();
    Ok(lines)
}

fn folder(home: &Home) -> Result<PathBuf, Problem> {
    home.data("logs")
}

fn file(server: &str, home: &Home) -> Result<PathBuf, Problem> {
    let name = names::restrict(server, 100, |c| c.is_ascii_alphanumeric() || "_-.".contains(c));
    Ok(folder(home)?.join(format!("{name}.log")))
}
