//! Reading a request's headers.

use axum::http::{HeaderMap, header};
use base64::{Engine, engine::general_purpose::STANDARD as BASE64};
use rmcp::{
    ErrorData,
    transport::common::http_header::{
        BASE64_HEADER_PREFIX, BASE64_HEADER_SUFFIX, EVENT_STREAM_MIME_TYPE, JSON_MIME_TYPE,
    },
};

/// The secret in `Authorization: Bearer …`.
pub fn bearer_token(headers: &HeaderMap) -> Option<&str> {
    let (scheme, token) = only(headers, header::AUTHORIZATION.as_str()).ok()??.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

/// A header that may come only once: of two, a proxy on the way might have gone by the other.
pub(super) fn only<'h>(headers: &'h HeaderMap, name: &str) -> Result<Option<&'h str>, ErrorData> {
    let mut values = headers.get_all(name).iter();
    match (values.next().map(|value| value.to_str()), values.next()) {
        (None, _) => Ok(None),
        (Some(Ok(value)), None) => Ok(Some(value)),
        _ => Err(ErrorData::header_mismatch(format!("{name} must be one ASCII value"), None)),
    }
}

/// Checks a header that repeats a part of the body, for proxies that route without reading it.
pub(super) fn agree(
    headers: &HeaderMap,
    name: &str,
    in_body: Option<&str>,
    is_same: impl Fn(&str, &str) -> bool,
) -> Result<(), ErrorData> {
    let fault = match (only(headers, name)?.map(decode), in_body) {
        (None, None) => return Ok(()),
        (Some(Some(value)), Some(in_body)) if is_same(&value, in_body) => return Ok(()),
        (None, _) => "is missing",
        (Some(None), _) => "is not valid Base64",
        (Some(_), _) => "does not match the body",
    };
    Err(ErrorData::header_mismatch(format!("the header {name} {fault}"), None))
}

fn decode(value: &str) -> Option<String> {
    let wrapped = value.strip_prefix(BASE64_HEADER_PREFIX);
    match wrapped.and_then(|rest| rest.strip_suffix(BASE64_HEADER_SUFFIX)) {
        Some(encoded) => String::from_utf8(BASE64.decode(encoded).ok()?).ok(),
        None => Some(value.to_owned()),
    }
}

pub(super) fn has_json_body(headers: &HeaderMap) -> bool {
    media_types(headers, header::CONTENT_TYPE).any(|kind| kind.eq_ignore_ascii_case(JSON_MIME_TYPE))
}

pub(super) fn accepts_events(headers: &HeaderMap) -> bool {
    media_types(headers, header::ACCEPT)
        .any(|kind| kind.eq_ignore_ascii_case(EVENT_STREAM_MIME_TYPE))
}

fn media_types(headers: &HeaderMap, name: header::HeaderName) -> impl Iterator<Item = &str> {
    let lists = headers.get_all(name).into_iter().filter_map(|value| value.to_str().ok());
    lists.flat_map(|list| list.split(',')).filter_map(|kind| Some(kind.split(';').next()?.trim()))
}
