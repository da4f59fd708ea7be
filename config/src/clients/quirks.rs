//! The clients that mean something else by an entry than tooljig would.

use serde_json::Value;
use tooljig_mcp_client::ServerEntry;

use super::{references::literal, source::Source, table::Quirks};

/// Makes the entry that was read do what the given one did in its client.
pub(super) fn apply(entry: &mut ServerEntry, given: &Value, source: &Source) {
    match source.client.quirks {
        Quirks::Cursor => cursor(entry, given, source),
        Quirks::VsCode => vscode(entry),
        Quirks::Codex => codex(entry, given),
        Quirks::McpCli => mcp_cli(entry),
        Quirks::Mcporter => mcporter(entry, given, source),
        Quirks::None | Quirks::ClaudeCode | Quirks::Gemini => {}
    }
}

/// A command may be a whole line, unless it starts with a path, which may have spaces.
fn cursor(entry: &mut ServerEntry, given: &Value, source: &Source) {
    let first = entry.command.as_deref().and_then(|line| line.split(' ').next());
    if first.is_some_and(|word| !word.contains(['/', '\\', '$'])) {
        split_command_line(entry, given, source);
    }
}

/// An argument may start at the home folder.
fn vscode(entry: &mut ServerEntry) {
    for arg in entry.args.iter_mut().filter(|arg| *arg == "~" || arg.starts_with("~/")) {
        arg.replace_range(..1, "${userHome}");
    }
}

/// The start has a time of its own there. Here one timeout must do for both.
fn codex(entry: &mut ServerEntry, given: &Value) {
    let in_ms = given["startup_timeout_ms"].as_f64().map(|ms| ms / 1000.0);
    let to_start = given["startup_timeout_sec"].as_f64().or(in_ms);
    let usual = entry.time_limit().unwrap_or_default().as_secs_f64();
    entry.timeout = to_start.filter(|seconds| *seconds > usual).or(entry.timeout);
}

/// An empty list allows every tool.
fn mcp_cli(entry: &mut ServerEntry) {
    entry.allowed_tools.take_if(|globs| globs.is_empty());
}

/// A command may be a whole line, and starts in the folder of its file.
fn mcporter(entry: &mut ServerEntry, given: &Value, source: &Source) {
    let token = ["bearerToken", "bearer_token"].into_iter().find_map(|key| given[key].as_str());
    if let Some(token) = token {
        let token = token.strip_prefix("$env:").map_or(token.to_owned(), super::references::to);
        entry.headers.insert("Authorization".to_owned(), format!("Bearer {token}"));
    }
    if entry.command.is_none() {
        return;
    }
    split_command_line(entry, given, source);
    let cwd = entry.cwd.take().unwrap_or_default();
    let folder = match (&source.workspace, source.path.parent()) {
        _ if cwd.starts_with(['~', '$']) => String::new(),
        (Some(_), _) => "config".to_owned(),
        (None, folder) => folder.map(|it| literal(&it.to_string_lossy())).unwrap_or_default(),
    };
    let cwd = std::path::Path::new(&folder).join(cwd);
    entry.cwd = Some(cwd.components().as_path().to_string_lossy().into_owned());
}

fn split_command_line(entry: &mut ServerEntry, given: &Value, source: &Source) {
    let Some(command) = &entry.command else { return };
    let is_line = entry.args.is_empty() && given["command"].is_string();
    let is_line = is_line && command.contains(' ') && !source.path.with_file_name(command).exists();
    if let Some([program, args @ ..]) = shlex::split(command).filter(|_| is_line).as_deref() {
        (entry.command, entry.args) = (Some(program.clone()), args.to_vec());
    }
}
