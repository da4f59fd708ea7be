//! A result's content, as it is printed or stored.

use serde_json::Value;
use tooljig_argparse::{Context, Problem};
use tooljig_config::{
    cache,
    private_file::{self, Durability},
};
use tooljig_mcp_client::ToolResult;
use tooljig_runtime::{Runtime, results};

use crate::output::{self, Form};

/// In a context where one result follows another, so that each must end its line.
pub(super) struct WholeLines;

/// Prints the text blocks as they are, else the structured content; or one value if data is asked for.
pub(super) fn print(
    result: &ToolResult,
    runtime: &Runtime,
    context: &Context,
) -> Result<(), Problem> {
    let text = text(result, runtime)?;
    match result.structured() {
        _ if Form::asked_for(context.options())?.is_data() => {
            print_data(&result.value_with(&text), context)
        }
        Some(structured) if text.is_empty() => print_data(structured, context),
        _ if context.get::<WholeLines>().is_some() => context.print_line(&text),
        _ => context.print(&text),
    }
}

/// Prints JSON, or YAML if that is asked for.
pub(super) fn print_data(value: &Value, context: &Context) -> Result<(), Problem> {
    let form = Form::asked_for(context.options())?;
    output::print(value, None, if form.is_data() { form } else { Form::Json }, context)
}

/// Makes sure, before a call, that its result can be [saved](save).
pub(super) fn prepare_to_save(runtime: &Runtime) -> Result<(), Problem> {
    runtime.store()?.write(|store| Ok(results::prepare(store)?))
}

/// Stores the result's whole text, and gives its slug and its start. If that fails the result is
/// printed, since the call cannot be had again.
pub(super) fn save(
    result: &ToolResult,
    server: &str,
    tool: &str,
    runtime: &Runtime,
    context: &Context,
) -> Result<Value, Problem> {
    // The cache would not keep a file for as long as the store keeps its path.
    let text = result.text_with(|mime_type, bytes| {
        let path = runtime.home().data("media")?.join(file_name(mime_type, bytes));
        private_file::replace(&path, Durability::Synced, bytes)?;
        Ok::<_, Problem>(format!("{}\n", path.display()))
    });
    let text = match (text?, result.structured()) {
        (text, Some(structured)) if text.is_empty() => structured.to_string(),
        (text, _) => text,
    };
    let saved = runtime.store()?.write(|store| Ok(results::save(store, server, tool, &text)?));
    saved.or_else(|problem| {
        print(result, runtime, context)
            .and(Err(problem.with_hint("the call was made, and its result is printed instead")))
    })
}

/// The result's text, with the path of a file in place of each image, sound or other binary block.
pub(super) fn text(result: &ToolResult, runtime: &Runtime) -> Result<String, Problem> {
    result.text_with(|mime_type, bytes| {
        let path = cache::keep_media(&file_name(mime_type, bytes), bytes, runtime.home())?;
        Ok(format!("{}\n", path.display()))
    })
}

fn file_name(mime_type: &str, bytes: &[u8]) -> String {
    format!("{}.{}", private_file::name_for(bytes), extension(mime_type))
}

/// A server chooses the type, so only harmless ones get an ending by which they would be opened.
fn extension(mime_type: &str) -> &str {
    const HARMLESS: [&str; 12] =
        ["png", "jpeg", "gif", "webp", "avif", "bmp", "wav", "ogg", "flac", "mp4", "webm", "pdf"];
    match mime_type.split(['/', ';']).nth(1).unwrap_or_default().trim_start_matches("x-") {
        "mpeg" | "mp3" => "mp3",
        "jpg" => "jpeg",
        "svg+xml" => "svg",
        known if HARMLESS.contains(&known) => known,
        _ => "bin",
    }
}
