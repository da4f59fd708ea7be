//! Sending a request, again if need be, and receiving the bytes of its answer.

use std::time::Duration;

use futures::{Stream, StreamExt, TryStreamExt};
use reqwest::{
    Certificate, Client, ClientBuilder, Proxy, RequestBuilder, Response, Url,
    header::{CONTENT_TYPE, HeaderMap, HeaderValue},
    redirect,
};
use serde_json::Value;
use tooljig_schema_core::{limits, names};

use super::{body::Parser, retries::Retries};
use crate::{Error, Settings};

const JSON: &str = "application/json";
const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);

/// How a provider wants its key.
pub(super) enum Auth {
    Bearer,
    Header(&'static str),
}

pub(super) struct Http {
    client: Client,
    base: Url,
    headers: HeaderMap,
    /// The key, and any that the base URL holds.
    secrets: Vec<String>,
    settings: Settings,
}

impl Http {
    /// `given_too` are the ends of a base URL that people add although the provider's paths have
    /// them, the longest first.
    pub(super) fn new(settings: Settings, auth: Auth, given_too: &[&str]) -> Result<Self, Error> {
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
        let client = client_for(&base, &settings)?
            .user_agent(concat!("tooljig/", env!("CARGO_PKG_VERSION")))
            // A key in a header of the provider's own would follow a redirect to any host.
            .redirect(redirect::Policy::none())
            .connect_timeout(CONNECT_TIMEOUT)
            .read_timeout(settings.timeout)
            .build()
            .map_err(|error| Error::Config(cause(&error)))?;
        let in_query = base.query_pairs().filter(|(name, _)| names::is_secret(name));
        let in_url = in_query.map(|(_, value)| value).chain(base.password().map(Into::into));
        let secrets = in_url.map(String::from).chain(settings.key.clone()).collect();
        Ok(Self { client, base, headers, secrets, settings })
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

    pub(super) fn retries(&self) -> Retries<'_> {
        Retries::new(&self.settings)
    }

    pub(super) fn parser(&self) -> Parser<'_> {
        Parser::hiding(&self.secrets)
    }

    pub(super) async fn get(&self, url: Url) -> Result<Value, Error> {
        self.json(self.send(&mut self.retries(), || self.client.get(url.clone())).await?).await
    }

    pub(super) async fn exchange(&self, path: &str, body: &Value) -> Result<Value, Error> {
        self.json(self.post(path, body).await?).await
    }

    pub(super) async fn post(&self, path: &str, body: &Value) -> Result<Response, Error> {
        self.post_bytes(path, JSON, body.to_string().as_bytes()).await
    }

    pub(super) async fn post_bytes(
        &self,
        path: &str,
        kind: &str,
        body: &[u8],
    ) -> Result<Response, Error> {
        let url = self.url(path, &[]);
        self.send(&mut self.retries(), || self.posting(&url, kind).body(body.to_vec())).await
    }

    /// For a caller that may find a reason of its own to try again.
    pub(super) async fn post_within(
        &self,
        retries: &mut Retries<'_>,
        url: &Url,
        body: &Value,
    ) -> Result<Response, Error> {
        self.send(retries, || self.posting(url, JSON).body(body.to_string())).await
    }

    fn posting(&self, url: &Url, kind: &str) -> RequestBuilder {
        self.client.post(url.clone()).header(CONTENT_TYPE, kind)
    }

    /// Only a request that the provider turned down is sent again: one that got no answer may have
    /// been carried out, and paid for.
    async fn send(
        &self,
        retries: &mut Retries<'_>,
        request: impl Fn() -> RequestBuilder,
    ) -> Result<Response, Error> {
        loop {
            let sent = request().headers(self.headers.clone()).send().await;
            let response = sent.map_err(|error| self.failure(&error))?;
            if response.status().is_success() {
                return Ok(response);
            }
            let (status, headers) = (response.status(), response.headers().clone());
            let body = self.bytes(response).await.unwrap_or_default();
            let refusal = self.parser().refusal(status, &headers, &String::from_utf8_lossy(&body));
            retries.wait_after(refusal).await?;
        }
    }

    pub(super) async fn json(&self, response: Response) -> Result<Value, Error> {
        self.parser().whole(&self.bytes(response).await?)
    }

    pub(super) async fn bytes(&self, response: Response) -> Result<Vec<u8>, Error> {
        self.chunks(response).try_concat().await
    }

    pub(super) fn chunks(&self, response: Response) -> impl Stream<Item = Result<Vec<u8>, Error>> {
        let mut room = limits::VALUE_BYTES;
        response.bytes_stream().map(move |chunk| {
            let chunk = chunk.map_err(|error| self.failure(&error))?;
            room = room.checked_sub(chunk.len()).ok_or(Error::TooLarge)?;
            Ok(chunk.into())
        })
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
}

/// A client with the proxy and the certificates of `settings`.
fn client_for(base: &Url, settings: &Settings) -> Result<ClientBuilder, Error> {
    if let Some(make) = &settings.client {
        return make();
    }
    let config = |why: &str| Error::Config(why.to_owned());
    let (mut builder, proxy) = (Client::builder().no_proxy(), settings.proxy.as_deref());
    if let Some(proxy) = proxy {
        builder = builder.proxy(Proxy::all(proxy).map_err(|_| config("its proxy is not a URL"))?);
    }
    if let Some(pem) = &settings.certificates {
        let found = Certificate::from_pem_bundle(pem.as_bytes()).ok().filter(|it| !it.is_empty());
        builder = builder.tls_certs_merge(found.ok_or(config("its certificates are not PEM"))?);
    } else if base.scheme() == "http" && proxy.is_none() {
        // Loading the system's takes milliseconds, and a container may have none.
        builder = builder.tls_certs_only([]);
    }
    Ok(builder)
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
