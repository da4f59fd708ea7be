//! Making a result into one that every host can show, with the entry's advice for a failure.

use rmcp::model::ContentBlock;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_mcp_client::{Error, ToolResult};
use tooljig_schema_core::text;

use super::outcome::CallError;
use crate::{caller::Caller, remote::Remote};

pub(super) fn result(
    result: &mut ToolResult,
    tool: &str,
    remote: &Remote,
    caller: &Caller,
) -> Result<(), CallError> {
    let advice = remote.connection.failure(tool, result).and_then(|failure| failure.hint);
    let Value::Object(result) = result.as_json_mut() else {
        let error = Error::Protocol("its result is not an object".to_owned());
        return Err(CallError::of_server(error, remote, caller));
    };
    let mut content = match result.get_mut("content").map(Value::take) {
        Some(Value::Array(blocks)) => blocks,
        None | Some(Value::Null) => Vec::new(),
        Some(lone) => vec![lone],
    };
    // A client that refuses a result would have the model make the call again.
    result.retain(|_, value| !value.is_null());
    for block in &mut content {
        block.as_object_mut().into_iter().for_each(|fields| fields.retain(|_, it| !it.is_null()));
        if !is_valid(block) {
            *block = json!({"type": "text", "text": text::word(block)});
        }
    }
    let structured = result.get("structuredContent").filter(|_| content.is_empty());
    let added = [
        structured.map(|output| text::word(output).into_owned()),
        advice.map(|hint| format!("hint: {hint}")),
    ];
    content.extend(added.into_iter().flatten().map(|text| json!({"type": "text", "text": text})));
    result.insert("content".to_owned(), content.into());
    // To the client, the gateway is the server that has answered.
    if let Some(Value::Object(meta)) = result.get_mut("_meta") {
        meta.shift_remove("io.modelcontextprotocol/serverInfo");
    }
    Ok(())
}

/// Nearly all blocks are plain text, which need not be copied into a type to be found sound.
fn is_valid(block: &Value) -> bool {
    let is_plain = block.as_object().is_some_and(|fields| fields.len() == 2)
        && block["type"] == "text"
        && block["text"].is_string();
    is_plain || ContentBlock::deserialize(block).is_ok()
}
