//! Sending a request, again if need be, and reading its answer whole or as events.

use std::{
    pin::pin,
    time::{Duration, SystemTime},
};

use futures::{Stream, StreamExt, TryStreamExt, stream};
use reqwest::{
    Client, RequestBuilder, Response, StatusCode, Url,
    header::{CONTENT_TYPE, HeaderMap, HeaderValue},
    redirect,
};
use serde_json::Value;
use sse_stream::SseStream;
use tooljig_schema_core::{limits, text};

use super::refusal;
use crate::{Error, Refusal, Settings};

const TIME_TO_CONNECT: Duration = Duration::from_secs(30);

/// A provider that asks for a longer wait is not waited for.
const LONGEST_WAIT: Duration = Duration::from_mins(2);
const LONGEST_BACKOFF: Duration = Duration::from_secs(30);

/// A shorter key is a placeholder, and hiding it would garble messages.
const SHORTEST_SECRET: usize = 5;

/// How a provider wants its key.
pub(super) enum Auth {
    Bearer,
    Header(&'static str),
}

pub(super) struct Http {
    client: Client,
    base: Url,
    headers: HeaderMap,
    settings: Settings,
}

impl Http {
    /// `given_too` are the ends of a base URL that people add although the provider's paths have
    /// them, the longest first.
    pub(super) fn new(
        mut settings: Settings,
        auth: Auth,
        given_too: &[&str],
    ) -> Result<Self, Error> {
        let config = |why: &str| Error::Config(why.to_owned());
        let base = settings.base_url.as_deref().ok_or_else(|| config("it has no base URL"))?;
        let base = Url::parse(base).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let mut base =
            base.ok_or_else(|| config("its base URL must be an http:// or https:// URL"))?;
        let path = base.path().trim_end_matches('/').to_owned();
        base.set_path(given_too.iter().find_map(|end| path.strip_suffix(end)).unwrap_or(&path));

        let mut headers = HeaderMap::new();
        if let Some(key) = &settings.key {
            let (name, value) = match auth {
                Auth::Bearer => ("authorization", format!("Bearer {key}")),
                Auth::Header(name) => (name, key.clone()),
            };
            let value = HeaderValue::try_from(value).ok().filter(|_| key.is_ascii());
            let mut value =
                value.ok_or_else(|| config("its key has characters that no key has"))?;
            value.set_sensitive(true);
            headers.insert(name, value);
        }
        let builder = settings.client.take().unwrap_or_else(|| Client::builder().no_proxy());
        let client = builder
            .user_agent(concat!("tooljig/", env!("CARGO_PKG_VERSION")))
            // A key in a header of the provider's own would follow a redirect to any host.
            .redirect(redirect::Policy::none())
            .connect_timeout(TIME_TO_CONNECT)
            .read_timeout(settings.timeout)
            .build()
            .map_err(|error| Error::Config(cause(&error)))?;
        Ok(Self { client, base, headers, settings })
    }

    pub(super) fn with_header(mut self, name: &'static str, value: &'static str) -> Self {
        self.headers.insert(name, HeaderValue::from_static(value));
        self
    }

    /// The base URL with `path`, and with `query` after any that it has.
    pub(super) fn url(&self, path: &str, query: &[(&str, &str)]) -> Url {
        let mut url = self.base.clone();
        url.set_path(&format!("{}{path}", self.base.path().trim_end_matches('/')));
        if !query.is_empty() {
            url.query_pairs_mut().extend_pairs(query);
        }
        url
    }

    pub(super) async fn get(&self, url: Url) -> Result<Value, Error> {
        self.json(self.send(|| self.client.get(url.clone())).await?).await
    }

    pub(super) async fn exchange(&self, path: &str, body: &Value) -> Result<Value, Error> {
        self.json(self.post(self.url(path, &[]), body).await?).await
    }

    pub(super) async fn post(&self, url: Url, body: &Value) -> Result<Response, Error> {
        self.post_bytes(url, "application/json", body.to_string().as_bytes()).await
    }

    pub(super) async fn post_bytes(
        &self,
        url: Url,
        kind: &str,
        body: &[u8],
    ) -> Result<Response, Error> {
        self.send(|| self.client.post(url.clone()).header(CONTENT_TYPE, kind).body(body.to_vec()))
            .await
    }

    /// Only a request that the provider turned down is sent again: one that got no answer may have
    /// been carried out, and paid for.
    async fn send(&self, request: impl Fn() -> RequestBuilder) -> Result<Response, Error> {
        let mut retries = 0..self.settings.retries;
        loop {
            let sent = request().headers(self.headers.clone()).send().await;
            let response = sent.map_err(|error| self.failure(&error))?;
            if response.status().is_success() {
                return Ok(response);
            }
            let (status, headers) = (response.status(), response.headers().clone());
            let body = self.bytes(response).await.unwrap_or_default();
            let refusal = self.refusal(status, &headers, &String::from_utf8_lossy(&body));
            let wait = |retry| refusal.retry_after.unwrap_or_else(|| self.backoff(retry));
            match retries.next().map(wait) {
                Some(wait) if refusal.is_transient() && wait <= LONGEST_WAIT => {
                    self.settings.on_retry.iter().for_each(|tell| tell(&refusal, wait));
                    tokio::time::sleep(wait).await;
                }
                _ => return Err(refusal.into()),
            }
        }
    }

    /// Up to a quarter is taken off, so that callers who failed together do not return together.
    fn backoff(&self, retry: u32) -> Duration {
        let full = self.settings.backoff.saturating_mul(2_u32.saturating_pow(retry));
        let chance = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().subsec_micros() % 250;
        full.min(LONGEST_BACKOFF) * (1000 - chance) / 1000
    }

    pub(super) async fn bytes(&self, response: Response) -> Result<Vec<u8>, Error> {
        self.chunks(response).try_concat().await
    }

    pub(super) async fn json(&self, response: Response) -> Result<Value, Error> {
        let bytes = self.bytes(response).await?;
        let text = String::from_utf8_lossy(&bytes);
        self.parse(text.trim_start_matches('\u{feff}'))
    }

    /// Gives the data of each event to `take`, until the stream ends or that returns true.
    pub(super) async fn events(
        &self,
        response: Response,
        mut take: impl FnMut(&str) -> Result<bool, Error>,
    ) -> Result<(), Error> {
        // Some servers leave out the blank line after their last event.
        let chunks = self.chunks(response).chain(stream::iter([Ok(b"\n\n".to_vec())]));
        let mut events = pin!(SseStream::from_bytes_stream(chunks.map_ok(std::io::Cursor::new)));
        while let Some(event) = events.next().await {
            let event = event.map_err(|error| match error {
                sse_stream::Error::Body(ref error)
                    if let Some(own) = error.downcast_ref::<Error>() =>
                {
                    own.clone()
                }
                other => Error::BrokenOff(format!("its stream cannot be read on: {other}")),
            })?;
            let data = event.data.as_deref().unwrap_or_default().trim();
            match event.event.as_deref() {
                Some("error") => return Err(self.reported(data)),
                // Its data need not be JSON.
                Some("ping") => {}
                _ if !data.is_empty() && take(data)? => break,
                _ => {}
            }
        }
        Ok(())
    }

    /// An answer or an event, unless it reports an error.
    pub(super) fn parse(&self, json: &str) -> Result<Value, Error> {
        match serde_json::from_str(json) {
            Ok(answer) if refusal::is_reported_in(&answer) => Err(self.reported(json)),
            Ok(answer) => Ok(answer),
            Err(error) if error.is_eof() => {
                Err(Error::BrokenOff("it ended in the middle of its JSON".to_owned()))
            }
            Err(_) => {
                let sent = text::one_line(&self.conceal(json));
                Err(Error::Malformed(format!("it is not JSON: {}", text::shorten(&sent, 200))))
            }
        }
    }

    fn chunks(&self, response: Response) -> impl Stream<Item = Result<Vec<u8>, Error>> {
        let mut room = limits::VALUE_BYTES;
        response.bytes_stream().map(move |chunk| {
            let chunk = chunk.map_err(|error| self.failure(&error))?;
            room = room.checked_sub(chunk.len()).ok_or(Error::TooLarge)?;
            Ok(chunk.into())
        })
    }

    /// An error in an answer whose status was good.
    fn reported(&self, body: &str) -> Error {
        self.refusal(StatusCode::OK, &HeaderMap::new(), body).into()
    }

    fn refusal(&self, status: StatusCode, headers: &HeaderMap, body: &str) -> Refusal {
        let refusal = refusal::read(status, headers, self.conceal(body));
        // Once more, since JSON may spell the key with escapes.
        Refusal { message: self.conceal(&refusal.message), ..refusal }
    }

    fn failure(&self, error: &reqwest::Error) -> Error {
        if error.is_connect() {
            Error::Unreachable(format!(
                "{}: {}",
                self.base.origin().ascii_serialization(),
                cause(error)
            ))
        } else if error.is_timeout() {
            Error::Timeout(self.settings.timeout)
        } else {
            Error::BrokenOff(cause(error))
        }
    }

    /// Providers quote the key that they refuse. A base URL may hold one too.
    fn conceal(&self, text: &str) -> String {
        let in_query =
            self.base.query_pairs().filter(|(name, _)| tooljig_schema_core::names::is_secret(name));
        let in_url = in_query
            .map(|(_, value)| value.into_owned())
            .chain(self.base.password().map(str::to_owned));
        let secrets = in_url.chain(self.settings.key.clone());
        secrets
            .filter(|secret| secret.len() >= SHORTEST_SECRET)
            .fold(text.to_owned(), |text, secret| text.replace(&secret, "***"))
    }
}

pub(super) fn content_type(response: &Response) -> &str {
    response.headers().get(CONTENT_TYPE).and_then(|kind| kind.to_str().ok()).unwrap_or_default()
}

/// The innermost one: the others repeat the URL.
fn cause(error: &reqwest::Error) -> String {
    let mut cause: Option<&dyn std::error::Error> = std::error::Error::source(error);
    while let Some(deeper) = cause.and_then(std::error::Error::source) {
        cause = Some(deeper);
    }
    cause.map_or("the request failed".to_owned(), ToString::to_string)
}
