//! Reading an error from any provider, or from a proxy in front of it.

use std::time::{Duration, SystemTime};

use reqwest::{StatusCode, header::HeaderMap};
use serde_json::Value;
use tooljig_schema_core::text;

use super::{json::items, surrogates::SurrogateJoiner};
use crate::Refusal;

const LONGEST_MESSAGE: usize = 1_000;

/// Whether an answer with a good status is an error all the same.
pub(super) fn is_reported_in(answer: &Value) -> bool {
    matches!(answer["error"], Value::Object(_) | Value::String(_))
        || !items(&answer["errors"]).is_empty()
        // vLLM's has no wrapper.
        || answer["object"] == "error"
}

pub(super) fn read(status: StatusCode, headers: &HeaderMap, body: String) -> Refusal {
    let whole = SurrogateJoiner::default().parse(&body).unwrap_or_default();
    // Gemini may put its error in an array.
    let answer = whole.get(0).unwrap_or(&whole);
    let error = answer.get("error").or_else(|| answer["errors"].get(0)).unwrap_or(answer);
    let detail = |key: &str| items(&error["details"]).iter().find_map(|it| it[key].as_str());

    let messages = [&error["message"], error, &answer["detail"], &answer["message"]];
    let message = messages.into_iter().find_map(Value::as_str).unwrap_or(&body);
    let message = match text::one_line(message) {
        empty if empty.is_empty() => {
            let reason = status.canonical_reason().filter(|_| !status.is_success());
            reason.unwrap_or("no reason").to_owned()
        }
        message => text::shorten(&message, LONGEST_MESSAGE).into_owned(),
    };
    let code = ["code", "status", "type"].into_iter().find_map(|key| error[key].as_str());
    // Within an answer, some give only the status that the error would have had.
    let number = error["code"].as_u64().filter(|_| status.is_success()).map(|it| it.to_string());
    let asked_in_body = || seconds(detail("retryDelay")?.strip_suffix('s')?);
    Refusal {
        code: detail("reason").or(code).map(str::to_owned).or(number),
        retry_after: retry_after(headers).or_else(asked_in_body),
        ..Refusal { body: body.clone(), ..Refusal::new(status.as_u16(), message) }
    }
}

fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let header = |name: &str| headers.get(name)?.to_str().ok();
    let until = |date| {
        let date = httpdate::parse_http_date(date).ok()?;
        Some(date.duration_since(SystemTime::now()).unwrap_or_default())
    };
    let exact = header("retry-after-ms").and_then(seconds).map(|wait| wait / 1000);
    exact.or_else(|| header("retry-after").and_then(|text| seconds(text).or_else(|| until(text))))
}

fn seconds(text: &str) -> Option<Duration> {
    Duration::try_from_secs_f64(text.trim().parse().ok()?).ok()
}
