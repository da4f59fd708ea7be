//! What the daemon's servers write to stderr: a bounded log for each name.
#![cfg_attr(not(unix), allow(dead_code))]

use std::{fs, path::PathBuf};

use tooljig_argparse::{Context, Problem};
use tooljig_config::rolling_log;
use tooljig_schema_core::names;

use crate::home;

/// A log of this size takes the place of the older one.
const FULL: u64 = 1 << 20;

pub(super) fn writer(server: &str, context: &Context) -> impl Fn(&str) + Send + Sync + use<> {
    let path = file(server, context).ok();
    // A server must not fail because its log cannot be written.
    move |line| drop(path.as_deref().map(|path| rolling_log::append(path, line, FULL)))
}

/// The servers that have a log.
pub(crate) fn servers(context: &Context) -> Result<Vec<String>, Problem> {
    let files = fs::read_dir(folder(context)?).into_iter().flatten().flatten();
    let mut names: Vec<_> =
        files.filter_map(|file| Some(file.path().file_stem()?.to_str()?.to_owned())).collect();
    names.sort();
    names.dedup();
    Ok(names)
}

/// The last `count` lines of a server's log.
pub(crate) fn tail(server: &str, count: usize, context: &Context) -> Result<Vec<String>, Problem> {
    let text = rolling_log::read(&file(server, context)?).unwrap_or_default();
    let mut lines: Vec<_> = text.lines().rev().take(count).map(str::to_owned).collect();
    lines.reverse();
    Ok(lines)
}

fn folder(context: &Context) -> Result<PathBuf, Problem> {
    Ok(home::environment(context).home().data("logs")?)
}

fn file(server: &str, context: &Context) -> Result<PathBuf, Problem> {
    let name = names::restrict(server, 100, |c| c.is_ascii_alphanumeric() || "_-.".contains(c));
    Ok(folder(context)?.join(format!("{name}.log")))
}
