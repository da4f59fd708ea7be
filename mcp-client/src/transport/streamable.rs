//! The requests of Streamable HTTP. They fail as those of rmcp's client would, but their answers are
//! read more leniently, and results are kept whole.

use futures::{Stream, StreamExt, stream::BoxStream};
use reqwest::{
    RequestBuilder, Response, StatusCode,
    header::{ACCEPT, AsHeaderName, CONTENT_TYPE, LOCATION, RETRY_AFTER, WWW_AUTHENTICATE},
};
use rmcp::{
    ErrorData,
    model::{ClientRequest, JsonRpcRequest, RequestId, ServerJsonRpcMessage},
    transport::{
        common::http_header::{HEADER_LAST_EVENT_ID, HEADER_SESSION_ID},
        streamable_http_client::{
            AuthRequiredError, HttpStatusError, InsufficientScopeError, SseError,
            StreamableHttpError as Failure, StreamableHttpPostResponse as Posted,
        },
    },
};
use serde::Deserialize;
use serde_json::{Value, json};
use sse_stream::Sse;
use tokio_util::bytes::Bytes;
use tooljig_schema_core::{limits, text};

use super::{
    events,
    frames::{self, TooLong},
    is_from_a_gateway, lenient, repair, verbatim,
};
use crate::{Error, Refusal, entry::hide_in_url};

const EVENTS: &str = "text/event-stream";
const JSON: &str = "application/json";

pub(super) const LONGEST_REASON: usize = 300;

/// How much is read of a failure that is no JSON-RPC error.
const DIAGNOSIS_BYTES: usize = 64 << 10;

/// The id that an event over the limit is given, which no server can give. Going on from the event
/// before it would only bring it again.
const UNRESUMABLE_EVENT: &str = "\0";

pub(super) type Events = BoxStream<'static, Result<Sse, SseError>>;
pub(super) type Outcome<T> = Result<T, Failure<reqwest::Error>>;

pub(super) async fn post(
    post: RequestBuilder,
    request: &JsonRpcRequest<ClientRequest>,
    session: Option<&str>,
) -> Outcome<Posted> {
    let response = send(post.json(request), session).await?;
    let (status, id) = (response.status(), request.id.clone());
    let session = header(&response, HEADER_SESSION_ID);
    // rmcp needs to understand the answer to its own opening request.
    let passed: fn(Value) -> Value = match request.request {
        ClientRequest::CustomRequest(_) => verbatim::wrapped,
        _ => repair::initialize_result,
    };
    match status.as_u16() {
        202 | 204 => Ok(Posted::Accepted),
        ..300 if is(&response, EVENTS) => {
            Ok(Posted::Sse(messages(response.bytes_stream(), Some(id), passed), session))
        }
        ..300 if is(&response, JSON) => {
            let message = lenient::parse(&body(response, limits::MESSAGE_BYTES).await?);
            let message = message
                .and_then(|message| serde_json::from_value(passed(addressed(message, Some(&id)))));
            message.map(|message| Posted::Json(message, session)).map_err(|error| {
                through_rmcp(Error::Protocol(brief(&format!("it is not JSON-RPC 2.0: {error}"))))
            })
        }
        ..300 => Err(Failure::UnexpectedContentType(header(&response, CONTENT_TYPE))),
        _ => refusal(response, id).await,
    }
}

/// Opens the stream of what the server sends unasked, or goes on with one that broke off.
pub(super) async fn get(
    mut get: RequestBuilder,
    last_event: Option<&str>,
    session: Option<&str>,
) -> Outcome<Events> {
    if last_event == Some(UNRESUMABLE_EVENT) {
        return Err(Failure::ServerDoesNotSupportSse);
    }
    get = last_event.into_iter().fold(get, |get, id| get.header(HEADER_LAST_EVENT_ID, id));
    let response = send(get, session).await?;
    match response.status() {
        StatusCode::METHOD_NOT_ALLOWED => return Err(Failure::ServerDoesNotSupportSse),
        status if status.is_server_error() => return Err(by_status(&response)),
        _ => response.error_for_status_ref()?,
    };
    match is(&response, EVENTS) || is(&response, JSON) {
        true => Ok(messages(response.bytes_stream(), None, verbatim::wrapped)),
        false => Err(Failure::UnexpectedContentType(header(&response, CONTENT_TYPE))),
    }
}

/// The response, unless it asks for other credentials, another session or a pause.
async fn send(mut request: RequestBuilder, session: Option<&str>) -> Outcome<Response> {
    request = session.into_iter().fold(request, |it, id| it.header(HEADER_SESSION_ID, id));
    let response = request.header(ACCEPT, format!("{EVENTS}, {JSON}")).send().await?;
    let status = response.status().as_u16();
    tracing::debug!(status, content_type = header(&response, CONTENT_TYPE), "HTTP response");
    match (status, header(&response, WWW_AUTHENTICATE)) {
        (401, Some(challenge)) => Err(Failure::AuthRequired(AuthRequiredError::new(challenge))),
        (403, Some(challenge)) => {
            Err(Failure::InsufficientScope(InsufficientScopeError::new(challenge, None)))
        }
        (404, _) if session.is_some() => Err(Failure::SessionExpired),
        (429, _) => Err(by_status(&response)),
        _ => Ok(response),
    }
}

/// What a failing status means for the request `id`.
async fn refusal(response: Response, id: RequestId) -> Outcome<Posted> {
    let status = response.status();
    if status.is_redirection() {
        let moved = header(&response, LOCATION).and_then(|to| response.url().join(&to).ok());
        let moved = moved.map(|to| format!("; it has moved to {}", hide_in_url(to.as_str())));
        let why = format!("HTTP {status}{}", moved.unwrap_or_default());
        return Err(through_rmcp(Error::refused(brief(&why))));
    }
    let by_status = by_status(&response);
    let most = if is(&response, JSON) { limits::MESSAGE_BYTES } else { DIAGNOSIS_BYTES };
    let body = body(response, most).await.unwrap_or_default();
    let is_about_credentials = matches!(status, StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN);
    let failed = |words: &str| through_rmcp(refused_with(status, words));
    let message = serde_json::from_slice::<Value>(&body).unwrap_or_default();
    match ErrorData::deserialize(&message["error"]) {
        // Only the status proves that the request was turned away unread.
        Ok(error) if status == StatusCode::BAD_REQUEST && is_about_the_session(&error.message) => {
            Err(failed(&error.message))
        }
        Ok(error) if !is_about_credentials && message["jsonrpc"] == "2.0" => {
            Ok(Posted::Json(ServerJsonRpcMessage::error(error, Some(id)), None))
        }
        _ if is_from_a_gateway(status.as_u16()) => Err(by_status),
        _ => Err(failed(&String::from_utf8_lossy(&body))),
    }
}

/// The error for a failing status, whose body has these `words`.
fn refused_with(status: StatusCode, words: &str) -> Error {
    if status == StatusCode::UNAUTHORIZED {
        return Error::challenged(401, "");
    }
    let ends_session = status == StatusCode::BAD_REQUEST && is_about_the_session(&brief(words));
    let message = brief(&format!("HTTP {status}: {words}"));
    Error::Refused(Refusal { ends_session, ..Refusal::without_code(message) })
}

/// Whether the words of an HTTP 400 say that the session is over. The protocol's way to say so is a
/// 404, which rmcp deals with, but many servers do not take it.
fn is_about_the_session(words: &str) -> bool {
    let words = words.to_lowercase();
    words.contains("session") || words.contains("not initialized")
}

fn brief(reason: &str) -> String {
    text::excerpt(reason, LONGEST_REASON)
}

/// Of rmcp's errors, only that for I/O can carry one of ours whole.
fn through_rmcp(error: Error) -> Failure<reqwest::Error> {
    Failure::Io(std::io::Error::other(error))
}

/// The error that went [through rmcp](through_rmcp), if `cause` is one.
pub(super) fn own_error(cause: &std::io::Error) -> Option<&Error> {
    cause.get_ref()?.downcast_ref()
}

/// The error of a request that the server could not read has no id.
fn addressed(mut message: Value, awaits: Option<&RequestId>) -> Value {
    if message["error"].is_object() && message["id"].is_null() {
        message["id"] = json!(awaits);
    }
    message
}

/// The events of a body, with each message as `passed` makes it. One that is too long ends the
/// stream, and fails the request that `awaits` its answer.
pub(super) fn messages(
    body: impl Stream<Item = reqwest::Result<Bytes>> + Send + 'static,
    awaits: Option<RequestId>,
    passed: fn(Value) -> Value,
) -> Events {
    let convert = move |event| match event {
        Ok(Ok(event @ Sse { .. })) => {
            let message = event.data.as_ref().and_then(|data| lenient::parse(data.as_bytes()).ok());
            // What is no message keeps the connection alive.
            let message = message
                .filter(|it| ["method", "result", "error"].iter().any(|key| it.get(key).is_some()));
            let message = message.map(|it| passed(addressed(it, awaits.as_ref())));
            Ok(Sse { data: message.map(|it| it.to_string()), ..event })
        }
        Ok(broken) => broken,
        Err(TooLong) => Ok(Sse {
            data: awaits.clone().map(|id| json!(frames::too_long(id)).to_string()),
            ..Sse::default().id(UNRESUMABLE_EVENT)
        }),
    };
    events::of(body).map(convert).boxed()
}

async fn body(mut response: Response, max_size: usize) -> Outcome<Vec<u8>> {
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        body.extend_from_slice(&chunk);
        if body.len() > max_size {
            return Err(Failure::ResponseBodyTooLarge { max_size });
        }
    }
    Ok(body)
}

fn by_status(response: &Response) -> Failure<reqwest::Error> {
    HttpStatusError::new(response.status().as_u16(), header(response, RETRY_AFTER)).into()
}

fn is(response: &Response, kind: &str) -> bool {
    header(response, CONTENT_TYPE).is_some_and(|it| it.to_lowercase().starts_with(kind))
}

fn header(response: &Response, name: impl AsHeaderName) -> Option<String> {
    Some(response.headers().get(name)?.to_str().ok()?.to_owned())
}
