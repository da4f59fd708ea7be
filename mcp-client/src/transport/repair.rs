//! Answers with flaws that rmcp would refuse them for, although their meaning is plain.

use rmcp::model::{Implementation, InitializeResult, ServerCapabilities};
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_schema_core::{Object, text};

/// Some libraries write both `result` and `error`, one of them as null.
pub(super) fn outcome(mut message: Value) -> Value {
    if let Some(fields) = message.as_object_mut() {
        match fields.get("error") {
            Some(Value::Null) => _ = fields.shift_remove("error"),
            Some(_) => _ = fields.shift_remove("result"),
            None => {}
        }
    }
    message
}

/// The answer to `initialize`, without the parts that cannot be read. Others stay as they are.
pub(super) fn initialize_result(mut message: Value) -> Value {
    let result = message.get_mut("result").filter(|result| result["protocolVersion"].is_string());
    let Some(result) = result else { return message };
    // The draft that became that revision.
    if result["protocolVersion"] == "2024-10-07" {
        result["protocolVersion"] = json!("2024-11-05");
    }
    if InitializeResult::deserialize(&*result).is_ok() {
        return message;
    }
    let stated = |key: &str| result[key].as_object().cloned().unwrap_or_default();
    let mut capabilities = stated("capabilities");
    capabilities
        .retain(|_, capabilities| !matches!(capabilities, Value::Null | Value::Bool(false)));
    for (name, capabilities) in &mut capabilities {
        // Such as `true`, or the `[]` that PHP writes for an empty object.
        if !capabilities.is_object()
            || ServerCapabilities::deserialize(json!({name: capabilities})).is_err()
        {
            *capabilities = json!({});
        }
    }
    let mut server = stated("serverInfo");
    let word = |key| server.get(key).filter(|it| !it.is_null()).map(text::word).unwrap_or_default();
    let least = Object::from_iter(["name", "version"].map(|key| (key.into(), word(key).into())));
    server.retain(|key, value| {
        Implementation::deserialize(json!({"name": "", "version": "", key: value})).is_ok()
    });
    server.extend(least);
    *result = json!({
        "protocolVersion": result["protocolVersion"],
        "capabilities": capabilities,
        "serverInfo": server,
        "instructions": result["instructions"].as_str(),
    });
    message
}
