//! Arguments that a tool's schema marks `x-mcp-header`, which clients repeat as `Mcp-Param-*`.

use std::collections::HashMap;

use axum::http::HeaderMap;
use rmcp::{ErrorData, transport::common::http_header::HEADER_MCP_PARAM_PREFIX};
use serde_json::Value;
use tooljig_schema_core::text;

use super::headers;

/// By the tool's name. They are learnt from the lists that a caller gets, as its client learns them.
#[derive(Default)]
pub(super) struct ParamHeaders(HashMap<String, Vec<ParamHeader>>);

struct ParamHeader {
    header: String,
    path: Vec<String>,
}

impl ParamHeaders {
    pub(super) fn learn(&mut self, list: &Value) {
        for tool in list["tools"].as_array().into_iter().flatten() {
            let name = text::word(&tool["name"]).into_owned();
            match marked_in(&tool["inputSchema"], &[]) {
                none if none.is_empty() => self.0.remove(&name),
                param_headers => self.0.insert(name, param_headers),
            };
        }
    }

    /// Checks the headers of a call with these `params`.
    pub(super) fn check(&self, params: &Value, sent: &HeaderMap) -> Result<(), ErrorData> {
        let param_headers = params["name"].as_str().and_then(|name| self.0.get(name));
        param_headers.into_iter().flatten().try_for_each(|ParamHeader { header, path }| {
            let value = path.iter().fold(&params["arguments"], |value, key| &value[key]);
            let is_scalar = value.is_string() || value.is_number() || value.is_boolean();
            let is_same = |sent: &str, word: &str| {
                sent == word || value.is_number() && whole(sent) == whole(word)
            };
            headers::agree(sent, header, is_scalar.then(|| text::word(value)).as_deref(), is_same)
        })
    }
}

fn marked_in(schema: &Value, path: &[String]) -> Vec<ParamHeader> {
    let own = schema["x-mcp-header"].as_str().map(|name| ParamHeader {
        header: format!("{HEADER_MCP_PARAM_PREFIX}{name}"),
        path: path.to_vec(),
    });
    let properties = schema["properties"].as_object().into_iter().flatten();
    let below = properties
        .flat_map(|(name, schema)| marked_in(schema, &[path, std::slice::from_ref(name)].concat()));
    own.into_iter().chain(below).collect()
}

/// `42.0` is `42`.
fn whole(number: &str) -> &str {
    let parts = number.split_once('.').filter(|(_, fraction)| fraction.bytes().all(|b| b == b'0'));
    parts.map_or(number, |(whole, _)| whole)
}
