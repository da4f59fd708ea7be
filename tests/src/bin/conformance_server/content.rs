//! Resources, prompts, and the blocks that results are made of.

use serde_json::{Value, json};

use crate::{Answer, fault, is_modern, questions};

/// One pixel.
const PNG: &str = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mP8z8DwHwAFBQIAX8jx0gAAAABJRU5ErkJggg==";

/// No samples.
const WAV: &str = "UklGRiQAAABXQVZFZm10IBAAAAABAAEAQB8AAEAfAAABAAgAZGF0YQAAAAA=";

pub(crate) const WATCHED: &str = "test://watched-resource";

pub(crate) fn text(text: impl Into<String>) -> Value {
    json!({"type": "text", "text": text.into()})
}

pub(crate) fn image() -> Value {
    json!({"type": "image", "data": PNG, "mimeType": "image/png"})
}

pub(crate) fn audio() -> Value {
    json!({"type": "audio", "data": WAV, "mimeType": "audio/wav"})
}

pub(crate) fn embedded(uri: &str) -> Value {
    json!({"type": "resource", "resource": {"uri": uri, "mimeType": "text/plain", "text": "Embedded."}})
}

pub(crate) fn resources() -> Value {
    let listed = |uri: &str| json!({"uri": uri, "name": uri["test://".len()..], "description": "A resource."});
    json!({"resources": (["test://static-text", "test://static-binary", WATCHED].map(listed))})
}

pub(crate) fn templates() -> Value {
    json!({"resourceTemplates": [{"uriTemplate": "test://template/{id}/data", "name": "template"}]})
}

pub(crate) fn read(uri: &str) -> Answer {
    let id = uri.strip_prefix("test://template/").and_then(|rest| rest.strip_suffix("/data"));
    let (kind, key, content) = match (uri, id) {
        ("test://static-text" | WATCHED, _) => ("text/plain", "text", "Some text.".to_owned()),
        ("test://static-binary", _) => ("image/png", "blob", PNG.to_owned()),
        (_, Some(id)) => ("application/json", "text", json!({"id": id}).to_string()),
        _ => {
            let code = if is_modern() { -32602 } else { -32002 };
            return fault(code, "no such resource", json!({"uri": uri}));
        }
    };
    Ok(json!({"contents": [{"uri": uri, "mimeType": kind, key: content}]}))
}

pub(crate) fn prompts() -> Value {
    let prompt = |name: &str, arguments: &[&str]| {
        let arguments = arguments.iter().map(|name| json!({"name": name, "required": true}));
        json!({"name": name, "description": "A prompt.", "arguments": Value::from_iter(arguments)})
    };
    json!({"prompts": [
        prompt("test_simple_prompt", &[]),
        prompt("test_prompt_with_arguments", &["arg1", "arg2"]),
        prompt("test_prompt_with_embedded_resource", &["resourceUri"]),
        prompt("test_prompt_with_image", &[]),
        prompt("test_input_required_result_prompt", &[]),
    ]})
}

pub(crate) fn prompt(params: &Value) -> Answer {
    let says = |content| json!({"messages": [{"role": "user", "content": content}]});
    let arguments = &params["arguments"];
    Ok(match params["name"].as_str().unwrap_or_default() {
        "test_simple_prompt" => says(text("A simple prompt.")),
        "test_prompt_with_arguments" => says(text(arguments.to_string())),
        "test_prompt_with_embedded_resource" => {
            says(embedded(arguments["resourceUri"].as_str().unwrap_or_default()))
        }
        "test_prompt_with_image" => says(image()),
        "test_input_required_result_prompt" => {
            let asked = json!({"user_context": questions::for_field("context", "string")});
            questions::ask(params, asked, None, |answers| says(text(answers)))?
        }
        _ => fault(-32602, "no such prompt", Value::Null)?,
    })
}
