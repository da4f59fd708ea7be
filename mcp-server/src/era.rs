//! What differs between the protocol before and since 2026, in requests and in their answers.

use rmcp::{
    ErrorData,
    model::{ErrorCode, ProtocolVersion, RequestMetaObject},
};
use serde_json::{Value, json};
use tooljig_argparse::Object;

use crate::{Answer, backend::no_such_method};

const SERVER_INFO: &str = "io.modelcontextprotocol/serverInfo";

const REMOVED: [&str; 4] =
    ["ping", "logging/setLevel", "resources/subscribe", "resources/unsubscribe"];

/// The requests whose results say how long, and for whom, they may be kept.
const CACHED: [&str; 6] = [
    "server/discover",
    "tools/list",
    "prompts/list",
    "resources/list",
    "resources/templates/list",
    "resources/read",
];

/// Whether a request is of the 2026 protocol or later, if it is sound in its era.
pub(crate) fn is_modern(method: &str, meta: &RequestMetaObject) -> Result<bool, ErrorData> {
    let version = meta.protocol_version().filter(|_| method != "initialize");
    let known = ProtocolVersion::KNOWN_VERSIONS;
    if let Some(unknown) = version.clone().filter(|version| !known.contains(version)) {
        return Err(ErrorData::unsupported_protocol_version(unknown, known));
    }
    if method != "server/discover" && version.is_none_or(|version| version.has_initialize()) {
        let is_too_new = method == "subscriptions/listen";
        return if is_too_new { Err(no_such_method(method)) } else { Ok(false) };
    }
    describes_its_client(meta)?;
    if REMOVED.contains(&method) { Err(no_such_method(method)) } else { Ok(true) }
}

/// Checks that a request says all that it must since 2026.
pub(crate) fn describes_its_client(meta: &RequestMetaObject) -> Result<(), ErrorData> {
    match meta.missing_required_keys(&ProtocolVersion::NO_INITIALIZE).join(" and ").as_str() {
        "" => Ok(()),
        missing => {
            Err(ErrorData::invalid_params(format!("the request's _meta lacks {missing}"), None))
        }
    }
}

/// The version of a session whose client has asked for `asked`.
pub(crate) fn agreed_version(asked: &ProtocolVersion) -> ProtocolVersion {
    match asked.has_initialize() && ProtocolVersion::KNOWN_VERSIONS.contains(asked) {
        true => asked.clone(),
        false => ProtocolVersion::LATEST_WITH_INITIALIZE,
    }
}

/// The result of `server/discover` for a backend's description.
pub(crate) fn discovery(mut about: Value) -> Value {
    if let Some(fields) = about.as_object_mut() {
        let identity = fields.shift_remove("serverInfo");
        fields.insert("supportedVersions".into(), json!(ProtocolVersion::KNOWN_VERSIONS));
        fields.insert("_meta".into(), json!({SERVER_INFO: identity}));
    }
    about
}

/// An answer as a client of this era expects it.
pub(crate) fn shape(method: &str, mut answer: Answer, is_modern: bool) -> Answer {
    match &mut answer {
        Ok(Value::Object(result)) if is_modern => upgrade(method, result),
        Ok(Value::Object(result)) => downgrade(method, result),
        Err(error) if is_modern && error.code == ErrorCode::RESOURCE_NOT_FOUND => {
            error.code = ErrorCode::INVALID_PARAMS;
        }
        _ => {}
    }
    answer
}

fn upgrade(method: &str, result: &mut Object) {
    if *result.entry("resultType").or_insert("complete".into()) == "complete"
        && CACHED.contains(&method)
    {
        result.entry("ttlMs").or_insert(0.into());
        result.entry("cacheScope").or_insert("private".into());
    }
}

fn downgrade(method: &str, result: &mut Object) {
    let is_new = |key: &str| {
        key == "resultType" || (CACHED.contains(&method) && matches!(key, "ttlMs" | "cacheScope"))
    };
    result.retain(|key, value| match value.as_object_mut().filter(|_| key == "_meta") {
        Some(meta) => meta.shift_remove(SERVER_INFO).is_none() || !meta.is_empty(),
        None => !is_new(key),
    });
    // Output had to be an object, and old clients refuse the whole answer for one that is not.
    let tools = result.get_mut("tools").filter(|_| method == "tools/list");
    for tool in tools.and_then(Value::as_array_mut).into_iter().flatten() {
        if let Some(tool) = tool.as_object_mut() {
            tool.retain(|key, schema| key != "outputSchema" || schema["type"] == "object");
        }
    }
    if method == "tools/call"
        && result.get("structuredContent").is_some_and(|output| !output.is_object())
        && let Some(output) = result.shift_remove("structuredContent").filter(|it| !it.is_null())
        && let Value::Array(content) = result.entry("content").or_insert(json!([]))
    {
        let holds_it = |block: &Value| {
            let text = block["text"].as_str().unwrap_or_default();
            output == text || serde_json::from_str::<Value>(text).is_ok_and(|said| said == output)
        };
        if !content.iter().any(holds_it) {
            content.insert(0, json!({"type": "text", "text": output.to_string()}));
        }
    }
}
