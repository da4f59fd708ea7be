//! What a server is told of its client: at the opening before 2026, and with each request since.

use serde_json::{Value, json};

use crate::Endpoint;

pub(crate) const CAPABILITIES: &str = "io.modelcontextprotocol/clientCapabilities";
pub(crate) const LOG_LEVEL: &str = "io.modelcontextprotocol/logLevel";
pub(crate) const TASKS: &str = "io.modelcontextprotocol/tasks";

/// The capabilities to declare for a host that has `stated` its own, or has not.
pub(crate) fn declared(stated: Option<&Value>, endpoint: &Endpoint) -> Value {
    let usual = || json!({"elicitation": {"form": {}}, "extensions": {TASKS: {}}});
    let mut capabilities =
        stated.filter(|stated| stated.is_object()).cloned().unwrap_or_else(usual);
    // A file server may put a client's roots in place of the folders that it was started with.
    if !endpoint.roots.is_empty() {
        capabilities["roots"] = json!({});
    }
    capabilities
}

/// Whether a question goes to a host with these capabilities. An entry's own roots always hold.
pub(crate) fn is_for_host(method: &str, stated: Option<&Value>, endpoint: &Endpoint) -> bool {
    let has = |name: &str| stated.is_some_and(|stated| !stated[name].is_null());
    match method {
        "elicitation/create" => true,
        "sampling/createMessage" => has("sampling"),
        "roots/list" => has("roots") && endpoint.roots.is_empty(),
        _ => false,
    }
}

/// Sets a key of a request's `_meta`.
pub(crate) fn put(params: &mut Value, key: &str, value: Value) {
    take(params, key);
    tooljig_schema_core::merge(params, json!({"_meta": {key: value}}));
}

/// Takes a key out of a request's `_meta`.
pub(crate) fn take(params: &mut Value, key: &str) -> Option<Value> {
    params.get_mut("_meta")?.as_object_mut()?.shift_remove(key)
}
