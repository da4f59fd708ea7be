//! Servers at a URL: the HTTP client, Streamable HTTP, and finding which transport one speaks.

use std::{
    sync::Arc,
    time::{Duration, SystemTime},
};

use reqwest::{
    Certificate, ClientBuilder, Method, NoProxy, Proxy, Response, StatusCode,
    header::{RETRY_AFTER, WWW_AUTHENTICATE},
    redirect,
};
use rmcp::transport::{
    StreamableHttpClientTransport,
    common::client_side_sse::ExponentialBackoff,
    streamable_http_client::{StreamableHttpClientTransportConfig, StreamableHttpError},
};
use tooljig_schema_core::text;
use url::Url;

use super::{
    headers::Sender,
    is_from_a_gateway, sse,
    streamable::{self, LONGEST_REASON},
    websocket,
};
use crate::{
    Error, Transport,
    endpoint::Remote,
    inbox::Inbox,
    opening::{self, Era, Opened},
};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const MOST_REDIRECTS: usize = 5;
const MOST_RECONNECTS: usize = 3;
const MOST_CALLS_AT_ONCE: usize = 256;

/// Less than the five seconds after which common servers close an idle connection: a call that
/// meets the closing would have an unknown outcome.
const KEEP_ALIVE: Duration = Duration::from_secs(3);

pub(super) struct Http {
    pub(super) sender: Sender,
    pub(super) url: Url,
}

pub(crate) async fn open(remote: &Remote, era: Era, inbox: &Inbox) -> Result<Opened, Error> {
    let http = Http::new(remote)?;
    let by_sse = async || {
        Ok(Opened {
            era: Era::Sse,
            ..opening::over_frames(sse::connect(&http).await?, Era::Sse, inbox).await?
        })
    };
    let by_socket =
        async |era| opening::over_frames(websocket::connect(&http).await?, era, inbox).await;
    // Some old servers answer the probe with a 500, with something that is no answer, or by hanging up.
    let is_put_off = |opened: &Result<_, _>| {
        era == Era::Either
            && matches!(opened, Err(Error::Refused(_) | Error::Protocol(_) | Error::Gone { .. }))
    };
    match (remote.transport, era) {
        (Transport::Sse, _) | (Transport::Http, Era::Sse) => by_sse().await,
        (Transport::Ws, _) => match by_socket(era).await {
            opened if is_put_off(&opened) => by_socket(Era::Initialize).await,
            opened => opened,
        },
        _ => {
            let mut opened = opening::handshake(http.streamable(), era, inbox).await;
            if is_put_off(&opened) {
                opened = opening::handshake(http.streamable(), Era::Initialize, inbox).await;
            }
            match opened {
                Err(refused @ Error::Refused(_)) if era == Era::Either => by_sse()
                    .await
                    .map_err(|error| if let Error::SignIn(_) = error { error } else { refused }),
                opened => opened,
            }
        }
    }
}

impl Http {
    fn new(remote: &Remote) -> Result<Self, Error> {
        let url = url(remote)?;
        let client = client(remote, &url)?.redirect(within_origin(&url)).build();
        let client = client.map_err(|error| Error::Unreachable(root_cause(&error)))?;
        Ok(Self { sender: Sender::new(client, remote)?, url })
    }

    pub(super) fn get(&self) -> reqwest::RequestBuilder {
        self.sender.request(Method::GET, self.url.clone())
    }

    fn streamable(&self) -> StreamableHttpClientTransport<Sender> {
        let mut config = StreamableHttpClientTransportConfig::with_uri(self.url.as_str())
            .max_concurrent_requests(MOST_CALLS_AT_ONCE);
        let mut retries = ExponentialBackoff::default();
        retries.max_times = Some(MOST_RECONNECTS);
        config.retry_config = Arc::new(retries);
        StreamableHttpClientTransport::with_client(self.sender.clone(), config)
    }
}

/// A WebSocket starts as an HTTP request.
pub(crate) fn url(remote: &Remote) -> Result<Url, Error> {
    let url =
        remote.url.strip_prefix("ws").map_or(remote.url.clone(), |rest| format!("http{rest}"));
    Url::parse(&url).map_err(|error| Error::Config(format!("its URL is not valid: {error}")))
}

/// Credentials must never go to another origin, and only 307 and 308 keep a POST a POST.
fn within_origin(url: &Url) -> redirect::Policy {
    let origin = url.origin();
    redirect::Policy::custom(move |attempt| {
        let keeps_method = matches!(
            attempt.status(),
            StatusCode::TEMPORARY_REDIRECT | StatusCode::PERMANENT_REDIRECT
        );
        let is_safe = keeps_method
            && attempt.url().origin() == origin
            && attempt.previous().len() <= MOST_REDIRECTS;
        if is_safe { attempt.follow() } else { attempt.stop() }
    })
}

/// A client for `url` with the server's proxy and certificates.
pub(crate) fn client(remote: &Remote, url: &Url) -> Result<ClientBuilder, Error> {
    let mut builder = reqwest::Client::builder()
        .user_agent(concat!("tooljig/", env!("CARGO_PKG_VERSION")))
        .connect_timeout(CONNECT_TIMEOUT)
        .pool_idle_timeout(KEEP_ALIVE)
        .no_proxy();
    if let Some(address) = &remote.proxy {
        let proxy = Proxy::all(address)
            .map_err(|_| Error::Config("the proxy's address is not valid".into()))?;
        builder = builder
            .proxy(proxy.no_proxy(remote.no_proxy.as_deref().and_then(NoProxy::from_string)));
    }
    // Loading certificates takes milliseconds.
    if url.scheme() == "http"
        && remote.proxy.as_ref().is_none_or(|proxy| !proxy.starts_with("https"))
    {
        builder = builder.tls_certs_only([]);
    } else {
        for path in &remote.ca_files {
            let certificates = std::fs::read(path)
                .ok()
                .and_then(|pem| Certificate::from_pem_bundle(&pem).ok())
                .filter(|all| !all.is_empty());
            builder = builder.tls_certs_merge(certificates.ok_or_else(|| {
                Error::Config(format!("{} is not a file of PEM certificates", path.display()))
            })?);
        }
    }
    Ok(builder)
}

/// A response that is no failure.
pub(super) fn checked(
    sent: reqwest::Result<Response>,
    during_call: bool,
) -> Result<Response, Error> {
    let response = sent.map_err(|error| broken(&error, during_call))?;
    let header = |name| response.headers().get(name).and_then(|value| value.to_str().ok());
    match (response.status().as_u16(), header(WWW_AUTHENTICATE)) {
        (..300, _) => Ok(response),
        (status @ (401 | 403), Some(challenge)) => Err(Error::challenged(status, challenge)),
        (status, _) => Err(by_status(status, header(RETRY_AFTER), during_call)),
    }
}

pub(crate) fn explain(error: &StreamableHttpError<reqwest::Error>, during_call: bool) -> Error {
    match error {
        StreamableHttpError::AuthRequired(it) => {
            Error::challenged(401, &it.www_authenticate_header)
        }
        StreamableHttpError::InsufficientScope(it) => {
            Error::challenged(403, &it.www_authenticate_header)
        }
        StreamableHttpError::Io(cause) if let Some(own) = streamable::own_error(cause) => {
            own.clone()
        }
        // rmcp's own client, which sends notifications and answers, gives the status only as text.
        StreamableHttpError::UnexpectedServerResponse(answer) => {
            let answer = text::excerpt(answer, LONGEST_REASON);
            match answer.strip_prefix("HTTP ") {
                Some(status) if status.starts_with("401") => Error::challenged(401, ""),
                Some(_) => Error::refused(answer),
                None => Error::Protocol(answer),
            }
        }
        StreamableHttpError::HttpStatus(failed) => {
            by_status(failed.status, failed.retry_after.as_deref(), during_call)
        }
        StreamableHttpError::Client(error) => broken(error, during_call),
        StreamableHttpError::ResponseBodyTooLarge { .. } => Error::TooLarge,
        StreamableHttpError::UnexpectedContentType(kind) => Error::Protocol(format!(
            "it sent {}, not JSON or an event stream",
            kind.as_deref().unwrap_or("no content type")
        )),
        other => Error::gone(during_call, other),
    }
}

fn by_status(status: u16, retry_after: Option<&str>, during_call: bool) -> Error {
    let pause = |text: &str| {
        let until = || {
            Some(
                httpdate::parse_http_date(text)
                    .ok()?
                    .duration_since(SystemTime::now())
                    .unwrap_or_default(),
            )
        };
        text.trim().parse().ok().map(Duration::from_secs).or_else(until)
    };
    match (status, during_call) {
        (401, _) => Error::challenged(401, ""),
        (429, _) | (503, false) => Error::Busy { status, retry_after: retry_after.and_then(pause) },
        (_, true) if is_from_a_gateway(status) => {
            let last_words = format!("HTTP {status}");
            Error::Gone { during_call: true, last_words, keeps_session: true }
        }
        _ => Error::refused(format!("HTTP {status}")),
    }
}

fn broken(error: &reqwest::Error, during_call: bool) -> Error {
    if error.is_connect() {
        Error::Unreachable(root_cause(error))
    } else {
        Error::gone(during_call, root_cause(error))
    }
}

/// The outer errors repeat the URL, which may hold a key.
pub(crate) fn root_cause(error: &reqwest::Error) -> String {
    let causes = std::iter::successors(std::error::Error::source(error), |cause| cause.source());
    causes.last().map_or("the request failed".to_owned(), ToString::to_string)
}
