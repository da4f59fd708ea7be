//! The tools of each server, with a copy on disk so that completion never has to start one.

use std::path::PathBuf;

use serde_json::Value;
use tooljig_argparse::{Context, Problem};
use tooljig_mcp_client::Tool;

use crate::{
    home,
    private_file::{self, Worth},
    session::Session,
    target::Target,
};

/// Connects, and asks the server for its tools.
pub(crate) async fn fetch(target: &Target, context: &Context) -> Result<Vec<Tool>, Problem> {
    let connection = Session::of(context).connect(target, context).await?;
    let tools = connection.tools().await.map_err(|error| target.problem(error))?.to_vec();
    let listed = Value::from_iter(tools.iter().map(Tool::as_json).cloned()).to_string();
    if let Ok(path) = file(target, context)
        && std::fs::read(&path).ok().is_none_or(|saved| saved != listed.as_bytes())
    {
        // Without the copy there is only less to complete.
        let _ = private_file::replace(&path, Worth::Disposable, listed.as_bytes());
    }
    Ok(tools)
}

/// Connects, and finds one tool.
pub(crate) async fn fetch_tool(
    target: &Target,
    name: &str,
    context: &Context,
) -> Result<Tool, Problem> {
    Tool::find(&fetch(target, context).await?, name).cloned().map_err(|error| target.problem(error))
}

/// The tools that the server had when it was last asked.
pub(crate) fn remembered(target: &Target, context: &Context) -> Vec<Tool> {
    let saved = file(target, context).ok().and_then(|path| std::fs::read(path).ok());
    let listed: Vec<Value> =
        saved.and_then(|saved| serde_json::from_slice(&saved).ok()).unwrap_or_default();
    listed.into_iter().filter_map(Tool::from_json).collect()
}

fn file(target: &Target, context: &Context) -> Result<PathBuf, Problem> {
    let mut entry = target.entry.clone();
    entry.timeout = None;
    let key = private_file::name_for(&serde_json::to_vec(&entry).unwrap_or_default());
    Ok(home::cache(context)?.join("tools").join(key).with_extension("json"))
}
