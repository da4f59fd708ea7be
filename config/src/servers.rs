//! The list of servers in a file: its key, the names in it, and its errors.

use std::path::Path;

use tooljig_mcp_client::Error;
use tooljig_schema_core::{Code, Problem, names};

pub const SERVERS: &str = "mcpServers";

/// The names that a server or a session can be given.
pub const NAME_PATTERN: &str = r"^[A-Za-z0-9_][A-Za-z0-9_.-]{0,63}$";

/// The name of tooljig's own server.
pub const SELF: &str = "self";

/// Why an entry is faulty.
pub fn reason(error: Error) -> String {
    if let Error::Config(why) = error { why } else { error.to_string() }
}

/// `name`, or the nearest to it that fits [`NAME_PATTERN`].
pub fn valid_name(name: &str) -> String {
    let allowed = |c: char| c.is_ascii_alphanumeric() || "_.-".contains(c);
    names::restrict(name.trim_start_matches(['.', '-', '@', ' ']), 64, allowed)
}

pub fn unknown_server<'n>(name: &str, known: impl IntoIterator<Item = &'n str>) -> Problem {
    let advice = names::advice(name, known.into_iter().chain([SELF]), |known| format!("`{known}`"));
    Problem::new(Code::NotFound, format!("there is no server `{name}`"))
        .because(advice.unwrap_or_default())
        .with_hint("run `tooljig servers`, or add it: tooljig add NAME -- COMMAND")
}

pub(crate) fn not_a_list(file: &Path, key: &str) -> Problem {
    Problem::new(Code::Config, format!("cannot read {}", file.display()))
        .because(format!("its `{key}` must be an object"))
        .with_hint(r#"write it as {"NAME": {"command": "…"}}"#)
}
