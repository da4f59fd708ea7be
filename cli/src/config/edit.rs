//! Changing one entry of the config file, and nothing else in it: comments and layout stay.

use std::path::PathBuf;

use jsonc_parser::cst::{CstInputValue, CstObject, CstRootNode};
use serde_json::{Value, json};
use tooljig_argparse::{Code, Context, Problem};
use tooljig_mcp_client::ServerEntry;
use tooljig_schema_core::document;

use super::{Config, SERVERS, read_text};
use crate::{
    home,
    private_file::{self, Worth},
};

/// Adds an entry, and returns the file's path.
pub(crate) fn add(name: &str, entry: &ServerEntry, context: &Context) -> Result<PathBuf, Problem> {
    edit(context, |config, servers| {
        if config.names().any(|known| known == name) {
            return Err(Problem::new(
                Code::Conflict,
                format!("there is a server `{name}` already"),
            )
            .with_hint(format!("choose another name, or run `tooljig remove {name}` first")));
        }
        servers.append(name, to_cst(json!(entry)));
        Ok(())
    })
}

/// Removes an entry, and returns the file's path.
pub(crate) fn remove(name: &str, context: &Context) -> Result<PathBuf, Problem> {
    edit(context, |config, servers| {
        let _exists = config.entry(name)?;
        while let Some(entry) = servers.get(name) {
            entry.remove();
        }
        Ok(())
    })
}

fn edit(
    context: &Context,
    change: impl FnOnce(&Config, &CstObject) -> Result<(), Problem>,
) -> Result<PathBuf, Problem> {
    let path = home::config_file(context)?;
    let _lock = private_file::lock(&path)?;
    let text = read_text(&path)?;
    let config = Config::parse(&text, path)?;
    let is_editable = text.trim().is_empty() || document::is_json(&text);
    let root = CstRootNode::parse(&text, &Default::default())
        .ok()
        .filter(|_| is_editable)
        .ok_or_else(|| {
            Problem::new(Code::Config, format!("cannot change {}", config.path.display()))
                .because("it is YAML, whose comments and layout would be lost")
                .with_hint("edit it yourself, or write it as JSON")
        })?;
    change(&config, &root.object_value_or_set().object_value_or_set(SERVERS))?;
    private_file::replace(&config.path, Worth::Precious, root.to_string().as_bytes())?;
    Ok(config.path)
}

fn to_cst(value: Value) -> CstInputValue {
    match value {
        Value::Null => CstInputValue::Null,
        Value::Bool(flag) => CstInputValue::Bool(flag),
        Value::Number(number) => CstInputValue::Number(number.to_string()),
        Value::String(text) => CstInputValue::String(text),
        Value::Array(items) => CstInputValue::Array(items.into_iter().map(to_cst).collect()),
        Value::Object(fields) => CstInputValue::Object(
            fields.into_iter().map(|(key, value)| (key, to_cst(value))).collect(),
        ),
    }
}
