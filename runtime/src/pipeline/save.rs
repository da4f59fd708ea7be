//! Putting a result into the store. A failure to do so is no failure of the call, which cannot be had
//! again.

use serde_json::Value;
use tooljig_argparse::{Code, Problem};
use tooljig_mcp_client::ToolResult;
use tooljig_registry_store::Store;
use tooljig_schema_core::{document, text};

use super::{outcome::Summary, request::Save};
use crate::{media, results, runtime::Runtime, size};

/// A caller who has asked for the result to be saved learns before the call that it cannot be.
pub(super) fn prepare(save: Save, runtime: &Runtime) -> Result<(), Problem> {
    match save {
        Save::Always => runtime.store()?.write(|store| Ok(results::prepare(store)?)),
        Save::Never | Save::IfLargerThan(_) => Ok(()),
    }
}

/// `{"slug", "bytes", "preview"}`, if the result is to be saved.
pub(super) async fn result(
    result: &ToolResult,
    save: Save,
    summary: &mut Summary,
    runtime: &Runtime,
) -> Option<Result<Value, Problem>> {
    let text = match save {
        Save::Always if !result.is_error() => persistent_text(result, runtime),
        Save::IfLargerThan(most) if size::exceeds(result.as_json(), most) => {
            Ok(Some(whole_text(result)).filter(|text| text.len() > most)?)
        }
        _ => return None,
    };
    let (server, tool, store) = (summary.server.clone(), summary.tool.clone(), runtime.store());
    let write = move || {
        let text = text?;
        let write = |store: &Store| match save {
            Save::Always => results::save(store, &server, &tool, &text),
            _ => store.transaction(|store| results::save_temporarily(store, &server, &tool, &text)),
        };
        store?.write(|store| Ok(write(store)?))
    };
    let failed = |_| Err(Problem::new(Code::Internal, "the result could not be saved"));
    let saved = tokio::task::spawn_blocking(write).await.unwrap_or_else(failed);
    summary.saved = saved.as_ref().ok().map(|saved| text::word(&saved["slug"]).into_owned());
    Some(saved)
}

fn persistent_text(result: &ToolResult, runtime: &Runtime) -> Result<String, Problem> {
    Ok(match (media::text_with_persistent_paths(result, runtime.home())?, result.structured()) {
        (text, Some(structured)) if text.is_empty() => structured.to_string(),
        (text, _) => text,
    })
}

/// The text blocks, and the structured content unless they say the same.
fn whole_text(result: &ToolResult) -> String {
    let said = result.text();
    let is_said = |output: &&Value| {
        // Python's SDK wraps a text that way.
        let is_wrapped =
            output.as_object().is_some_and(|it| it.len() == 1) && output["result"] == *said;
        is_wrapped || document::parse_json(&said).is_ok_and(|said| said == **output)
    };
    match result.structured().filter(|output| !is_said(output)) {
        Some(output) => format!("{said}\n{output}"),
        None => said,
    }
}
