//! Results that are too large for a model's context, which go into the store for a while.

use std::time::{Duration, SystemTime};

use serde_json::Value;
use tooljig_argparse::{Code, Problem};
use tooljig_mcp_client::ToolResult;
use tooljig_mcp_server::tool_result;
use tooljig_registry_store::{Error, LinkQuery, Paging, Query, Store};
use tooljig_runtime::{Runtime, results};
use tooljig_schema_core::{document, text};

pub(crate) const GUIDE: &str = "A long result comes as {slug, bytes, preview}: get parts of it with \
    store_read {ref: slug, field: \"text\"} and offset, limit or grep.";

/// Marks the results that may be deleted.
const TAG: &str = "tooljig:temporary";
const MOST_KEPT: u64 = 100;
const LIFE: Duration = Duration::from_hours(7 * 24);

/// `result`, or what stands for it and its slug if its text is over `most` bytes. One that cannot
/// be saved is passed on whole, since the call cannot be had again.
pub(crate) async fn within(
    most: usize,
    result: Value,
    server: &str,
    tool: &str,
    runtime: &Runtime,
) -> Result<(Value, Option<String>), Problem> {
    let (server, tool, runtime) = (server.to_owned(), tool.to_owned(), runtime.clone());
    let spill = move || {
        let result = ToolResult::from(result);
        let text = whole_text(&result);
        let save =
            |store: &Store| Ok(store.transaction(|store| keep(store, &server, &tool, &text))?);
        match (text.len() > most).then(|| runtime.store()?.write(save)) {
            Some(Ok(saved)) => {
                let slug = text::word(&saved["slug"]).into_owned();
                (stand_in(saved, result.into_json()), Some(slug))
            }
            unsaved => {
                unsaved
                    .into_iter()
                    .filter_map(Result::err)
                    .for_each(|problem| runtime.context().warn(problem));
                (result.into_json(), None)
            }
        }
    };
    let lost = |_| Problem::new(Code::Internal, "the call was made, but its result is lost");
    tokio::task::spawn_blocking(spill).await.map_err(lost)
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

/// What is not text, such as an image, stays in the answer.
fn stand_in(saved: Value, mut result: Value) -> Value {
    let mut answer = tool_result(saved);
    answer["isError"] = (result["isError"] == true).into();
    let is_binary =
        |block: &Value| block["data"].is_string() || block["resource"]["blob"].is_string();
    if let (Value::Array(blocks), Value::Array(kept)) =
        (result["content"].take(), &mut answer["content"])
    {
        kept.extend(blocks.into_iter().filter(is_binary));
    }
    answer
}

fn keep(store: &Store, server: &str, tool: &str, text: &str) -> Result<Value, Error> {
    results::prepare(store)?;
    make_room(store)?;
    let saved = results::save(store, server, tool, text)?;
    store.tag(&text::word(&saved["slug"]), &[TAG])?;
    Ok(saved)
}

/// Deletes the oldest while they are too many or too old. One that somebody has tagged, linked or
/// changed is theirs from then on.
fn make_room(store: &Store) -> Result<(), Error> {
    let oldest = Query::kind(results::KIND).tagged(TAG).paging(Paging::first(1));
    let expired = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().saturating_sub(LIFE);
    while let Some(result) = store.list(&oldest)?.items.pop() {
        let uses = store.tags(Some(&result.slug), &Paging::default())?.items;
        let count = uses.iter().find(|tag| tag.name == TAG).map_or(0, |tag| tag.count);
        if count < MOST_KEPT && i128::from(result.created_at) > expired.as_millis().cast_signed() {
            break;
        }
        let is_adopted = result.tags.len() > 1
            || result.updated_at != result.created_at
            || store.history(&result.slug, &Paging::first(2))?.items.len() > 1
            || !store.links(&result.slug, &LinkQuery::default())?.items.is_empty();
        match is_adopted {
            true => drop(store.untag(&result.slug, &[TAG])?),
            false => drop(store.delete(&result.slug)?),
        }
    }
    Ok(())
}
