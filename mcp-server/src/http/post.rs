//! A posted message: reading it, and holding it against its headers.

use std::time::Duration;

use axum::{
    body::{Body, HttpBody},
    http::{HeaderMap, StatusCode},
};
use futures::StreamExt;
use rmcp::{
    ErrorData,
    model::{
        ClientJsonRpcMessage, ClientRequest, ErrorCode, GetExtensions, GetMeta,
        InitializeRequestParams, ProtocolVersion, RequestMetaObject,
    },
    transport::common::http_header::{
        HEADER_MCP_METHOD, HEADER_MCP_NAME, HEADER_MCP_PROTOCOL_VERSION,
    },
};
use serde_json::{Value, json};
use tooljig_schema_core::document;

use super::{headers, reply::Refusal};
use crate::{
    era,
    lines::{self, Verbatim},
};

/// How long a body may pause.
const READ_TIMEOUT: Duration = Duration::from_secs(30);

pub(super) async fn read(
    sent: &HeaderMap,
    body: &mut Body,
    most_bytes: usize,
) -> Result<ClientJsonRpcMessage, Refusal> {
    if !headers::has_json_body(sent) {
        let why = "the request's Content-Type must be application/json";
        return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, why));
    }
    let bytes = bytes_of(body, most_bytes).await?;
    lines::parse(&bytes).map_err(|why| {
        let is_json = serde_json::from_slice::<serde::de::IgnoredAny>(&bytes).is_ok();
        let code = if is_json { ErrorCode::INVALID_REQUEST } else { ErrorCode::PARSE_ERROR };
        Refusal::from(ErrorData::new(code, why, None)).of(lines::id_in(&bytes))
    })
}

async fn bytes_of(body: &mut Body, most: usize) -> Result<Vec<u8>, Refusal> {
    let too_large = || {
        let why = format!("the request {}", document::Error::TooLarge(most));
        Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, why)
    };
    if body.size_hint().lower() > most as u64 {
        return Err(too_large());
    }
    let (mut chunks, mut bytes) = (std::mem::take(body).into_data_stream(), Vec::new());
    while bytes.len() <= most {
        match tokio::time::timeout(READ_TIMEOUT, chunks.next()).await {
            Ok(None) => return Ok(bytes),
            Ok(Some(Ok(chunk))) => bytes.extend_from_slice(&chunk),
            Ok(Some(Err(_))) => {
                return Err(Refusal::new(StatusCode::BAD_REQUEST, "the request was cut short"));
            }
            Err(_) => {
                return Err(Refusal::new(StatusCode::REQUEST_TIMEOUT, "the request has stalled"));
            }
        }
    }
    *body = Body::from_stream(chunks);
    Err(too_large())
}

/// Reads the rest of a refused request for a while. Many clients look for the answer only once they
/// have sent everything, and would see a broken connection instead.
pub(super) fn discard(body: Body) {
    if !body.is_end_stream() {
        let chunks = body.into_data_stream().take_while(|chunk| std::future::ready(chunk.is_ok()));
        tokio::spawn(tokio::time::timeout(Duration::from_secs(5), chunks.count()));
    }
}

/// What decides how a request is served.
pub(super) struct Envelope<'r> {
    pub(super) method: &'r str,
    pub(super) params: &'r Value,
    meta: &'r RequestMetaObject,
}

impl<'r> Envelope<'r> {
    pub(super) fn of(request: &'r ClientRequest) -> Self {
        let params = request.extensions().get().map_or(&Value::Null, |Verbatim(params)| params);
        Self { method: request.method(), params, meta: request.get_meta() }
    }

    /// The client, as far as the request itself says.
    pub(super) fn client(&self, version: ProtocolVersion) -> InitializeRequestParams {
        let capabilities = self.meta.client_capabilities().unwrap_or_default();
        InitializeRequestParams::new(capabilities, self.meta.client_info().unwrap_or_default())
            .with_protocol_version(version)
    }

    /// Checks the version and the headers that repeat the body, and gives the version.
    pub(super) fn check(&self, sent: &HeaderMap) -> Result<ProtocolVersion, ErrorData> {
        let header = headers::only(sent, HEADER_MCP_PROTOCOL_VERSION)?;
        if let Some(stated) = self.meta.protocol_version() {
            headers::agree(sent, HEADER_MCP_PROTOCOL_VERSION, Some(stated.as_str()), str::eq)?;
        } else if self.method == "initialize" {
            // Its version is yet to be agreed, so the header may name one that is unknown here.
            return Ok(ProtocolVersion::LATEST_WITH_INITIALIZE);
        }
        let version = header.map_or(Ok(ProtocolVersion::V_2025_03_26), known_version)?;
        if !version.has_initialize() || self.method == "server/discover" {
            era::describes_its_client(self.meta)?;
        }
        if !version.has_initialize() {
            headers::agree(sent, HEADER_MCP_METHOD, Some(self.method), str::eq)?;
            if let Some(subject) = self.subject() {
                headers::agree(sent, HEADER_MCP_NAME, Some(subject), str::eq)?;
            }
        }
        Ok(version)
    }

    /// The tool or the prompt.
    pub(super) fn name(&self) -> Option<&str> {
        self.params["name"].as_str().filter(|_| matches!(self.method, "tools/call" | "prompts/get"))
    }

    fn subject(&self) -> Option<&str> {
        match self.method {
            "resources/read" => self.params["uri"].as_str(),
            "tasks/get" | "tasks/update" | "tasks/cancel" => self.params["taskId"].as_str(),
            _ => self.name(),
        }
    }
}

fn known_version(name: &str) -> Result<ProtocolVersion, ErrorData> {
    let known = ProtocolVersion::KNOWN_VERSIONS;
    known.iter().find(|version| version.as_str() == name).cloned().ok_or_else(|| {
        let data = json!({"requested": name, "supported": known});
        let why = "this version of the protocol is not supported";
        ErrorData::new(ErrorCode::UNSUPPORTED_PROTOCOL_VERSION, why, Some(data))
    })
}
