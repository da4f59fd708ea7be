//! Streamable HTTP.

use std::{collections::HashMap, sync::Arc, time::Duration};

use reqwest::{
    NoProxy, Proxy, StatusCode,
    header::{HeaderName, HeaderValue},
    redirect,
};
use rmcp::transport::{
    StreamableHttpClientTransport,
    common::client_side_sse::ExponentialBackoff,
    streamable_http_client::{StreamableHttpClientTransportConfig, StreamableHttpError},
};
use tooljig_argparse::Context;
use tooljig_schema_core::{limits, text};

use crate::{
    Error,
    endpoint::Remote,
    handshake::{self, Opening, Session},
};

const TIME_TO_CONNECT: Duration = Duration::from_secs(10);
const MOST_REDIRECTS: usize = 5;
const MOST_RECONNECTS: usize = 3;

pub(crate) async fn open(
    remote: &Remote,
    limit: Duration,
    context: &Context,
) -> Result<Session, Error> {
    let (client, config) = (client(remote, context)?, config(remote)?);
    let attempt = |opening| {
        handshake::open(
            StreamableHttpClientTransport::with_client(client.clone(), config.clone()),
            opening,
            context,
        )
    };
    let either = async {
        match attempt(Opening::Either).await {
            // Some old servers answer the probe with a 500, or with something that is no answer.
            Err(Error::Refused(_) | Error::Protocol(_) | Error::Gone { .. }) => {
                attempt(Opening::Initialize).await
            }
            settled => settled,
        }
    };
    let timeout = Error::Timeout { limit, during_call: false, last_words: String::new() };
    tokio::time::timeout(limit, either).await.unwrap_or(Err(timeout))
}

fn config(remote: &Remote) -> Result<StreamableHttpClientTransportConfig, Error> {
    let mut headers = HashMap::new();
    for (name, value) in &remote.headers {
        let header = HeaderName::try_from(name).ok().zip(HeaderValue::try_from(value).ok());
        let (name, mut value) = header.ok_or_else(|| {
            Error::Config(format!("its header {name:?} cannot be sent over HTTP"))
        })?;
        value.set_sensitive(true);
        headers.insert(name, value);
    }
    let mut config = StreamableHttpClientTransportConfig::with_uri(remote.url.as_str())
        .custom_headers(headers)
        .max_sse_event_size(limits::MESSAGE_BYTES)
        .max_json_response_size(limits::MESSAGE_BYTES);
    let mut retries = ExponentialBackoff::default();
    retries.max_times = Some(MOST_RECONNECTS);
    config.retry_config = Arc::new(retries);
    Ok(config)
}

fn client(remote: &Remote, context: &Context) -> Result<reqwest::Client, Error> {
    let origin = remote.url.origin();
    // The entry's headers must never go to another origin, and only these two keep a POST a POST.
    let redirects = redirect::Policy::custom(move |attempt| {
        let keeps_method = matches!(
            attempt.status(),
            StatusCode::TEMPORARY_REDIRECT | StatusCode::PERMANENT_REDIRECT
        );
        let is_safe = keeps_method
            && attempt.url().origin() == origin
            && attempt.previous().len() <= MOST_REDIRECTS;
        if is_safe { attempt.follow() } else { attempt.stop() }
    });
    let mut builder = reqwest::Client::builder()
        .user_agent(concat!("tooljig/", env!("CARGO_PKG_VERSION")))
        .connect_timeout(TIME_TO_CONNECT)
        .redirect(redirects)
        .no_proxy();
    match proxy(&remote.url, context)? {
        Some(proxy) => builder = builder.proxy(proxy),
        // Loading the system's certificates takes milliseconds.
        None if remote.url.scheme() == "http" => builder = builder.tls_certs_only([]),
        None => {}
    }
    builder.build().map_err(|error| Error::Unreachable(root_cause(&error)))
}

/// The proxy that the caller's variables name. Loopback is never reached through one.
fn proxy(url: &url::Url, context: &Context) -> Result<Option<Proxy>, Error> {
    let var = |name: &str| context.var(name).or_else(|| context.var(&name.to_uppercase()));
    let is_loopback = match url.host() {
        Some(url::Host::Ipv4(address)) => address.is_loopback(),
        Some(url::Host::Ipv6(address)) => address.is_loopback(),
        _ => url.host_str() == Some("localhost"),
    };
    let address = var(&format!("{}_proxy", url.scheme()))
        .or_else(|| var("all_proxy"))
        .filter(|_| !is_loopback);
    let proxy = address
        .map(Proxy::all)
        .transpose()
        .map_err(|_| Error::Config("the proxy's address is not valid".into()))?;
    Ok(proxy.map(|proxy| proxy.no_proxy(var("no_proxy").and_then(NoProxy::from_string))))
}

pub(crate) fn explain(error: &StreamableHttpError<reqwest::Error>, during_call: bool) -> Error {
    match error {
        StreamableHttpError::AuthRequired(_) => Error::SignIn("HTTP 401 Unauthorized".to_owned()),
        StreamableHttpError::InsufficientScope(_) => Error::SignIn("HTTP 403 Forbidden".to_owned()),
        StreamableHttpError::UnexpectedServerResponse(answer) => {
            let answer = text::shorten(&text::one_line(answer), 300).into_owned();
            match answer.strip_prefix("HTTP ") {
                Some(status) if status.starts_with("401") => Error::SignIn(answer),
                Some(_) => Error::Refused(answer),
                None => Error::Protocol(answer),
            }
        }
        StreamableHttpError::HttpStatus(failed) => {
            Error::Refused(format!("HTTP {}", failed.status))
        }
        StreamableHttpError::Client(error) if error.is_connect() => {
            Error::Unreachable(root_cause(error))
        }
        StreamableHttpError::Client(error) => {
            Error::Gone { during_call, last_words: root_cause(error) }
        }
        StreamableHttpError::ResponseBodyTooLarge { .. } => Error::TooLarge,
        StreamableHttpError::UnexpectedContentType(kind) => Error::Protocol(format!(
            "it sent {}, not JSON or an event stream",
            kind.as_deref().unwrap_or("no content type")
        )),
        other => Error::Gone { during_call, last_words: other.to_string() },
    }
}

/// The outer errors repeat the URL, which may hold a key.
fn root_cause(error: &reqwest::Error) -> String {
    let causes = std::iter::successors(std::error::Error::source(error), |cause| cause.source());
    causes.last().map_or("the request failed".to_owned(), ToString::to_string)
}
