//! One `tracing` event for each request. It has no header, argument, result or session id.

use std::{net::SocketAddr, time::Instant};

use axum::{
    extract::ConnectInfo,
    http::{Method, StatusCode, request::Parts},
};
use rmcp::model::{JsonRpcMessage, ServerJsonRpcMessage, ServerResult};
use tooljig_schema_core::text;

/// It is written when dropped, so a request that the client gave up on has one too.
pub(super) struct Record {
    began: Instant,
    verb: Method,
    from: Option<SocketAddr>,
    pub(super) caller: Option<String>,
    method: Option<String>,
    name: Option<String>,
    pub(super) status: Option<StatusCode>,
    outcome: Option<&'static str>,
    code: Option<i32>,
    /// Why the request was refused, in words of ours.
    pub(super) why: Option<String>,
}

impl Record {
    pub(super) fn of(request: &Parts) -> Self {
        Self {
            began: Instant::now(),
            verb: request.method.clone(),
            from: request.extensions.get().map(|ConnectInfo(address)| *address),
            caller: None,
            method: None,
            name: None,
            status: None,
            outcome: None,
            code: None,
            why: None,
        }
    }

    pub(super) fn set_method(&mut self, method: &str) {
        self.method = Some(sanitize(method));
    }

    pub(super) fn asked(&mut self, method: &str, name: Option<&str>) {
        self.set_method(method);
        (self.name, self.outcome) = (name.map(sanitize), Some("unanswered"));
    }

    pub(super) fn sent(&mut self, message: &ServerJsonRpcMessage) {
        match message {
            JsonRpcMessage::Error(failure) => {
                (self.outcome, self.code) = (Some("error"), Some(failure.error.code.0));
            }
            JsonRpcMessage::Response(response) => {
                let has_failed = match &response.result {
                    ServerResult::CallToolResult(result) => result.is_error == Some(true),
                    ServerResult::CustomResult(result) => result.0["isError"] == true,
                    _ => false,
                };
                self.outcome = Some(if has_failed { "tool_failed" } else { "ok" });
            }
            _ => {}
        }
    }
}

impl Drop for Record {
    fn drop(&mut self) {
        macro_rules! write_at {
            ($level:expr) => {
                tracing::event!(
                    $level,
                    verb = self.verb.as_str(),
                    method = self.method,
                    name = self.name,
                    status = self.status.map(|status| status.as_u16()),
                    outcome = self.outcome,
                    code = self.code,
                    why = self.why.as_deref().map(sanitize),
                    duration_ms = self.began.elapsed().as_micros() as f64 / 1e3,
                    caller = self.caller,
                    from = self.from.map(tracing::field::display),
                    "request"
                )
            };
        }
        match self.why {
            Some(_) => write_at!(tracing::Level::WARN),
            None => write_at!(tracing::Level::INFO),
        }
    }
}

/// A client's words, fit for a log.
fn sanitize(words: &str) -> String {
    text::printable(&text::one_line(&text::shorten(words, 200))).into_owned()
}
