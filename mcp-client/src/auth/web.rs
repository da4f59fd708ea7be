//! Requests to the places that a server names for signing in. They carry none of the entry's
//! headers and follow no redirect.

use std::{net::SocketAddr, sync::Arc, time::Duration};

use futures::FutureExt;
use reqwest::{
    Request,
    dns::{Addrs, Name, Resolve, Resolving},
    redirect,
};
use rmcp::transport::auth::{
    OAuthAddressPolicy, OAuthHttpClient, OAuthHttpClientFuture, OAuthHttpRequest,
};
use serde_json::Value;
use url::{Host, Url};

use crate::{Error, endpoint::Remote, transport};

pub(super) const NO_PAGE: &str = "about:blank";
const RESPONSE_TIMEOUT: Duration = Duration::from_secs(30);
const LARGEST_ANSWER: usize = 1 << 20;

#[derive(Clone)]
pub(super) struct Web {
    remote: Arc<Remote>,
    /// The server's URL without its user and query, which may be secret.
    pub(super) server: Url,
    reach: AddressGuard,
}

/// Keeps a server elsewhere from sending this process to its own machine, or to a cloud's metadata.
#[derive(Clone, Copy)]
struct AddressGuard(OAuthAddressPolicy);

impl Web {
    pub(super) fn new(remote: &Remote) -> Result<Self, Error> {
        let mut server = transport::http_url(remote)?;
        server.set_query(None);
        server.set_fragment(None);
        let _ = (server.set_username(""), server.set_password(None));
        // A company's authorization server is often at a private address.
        let reach = AddressGuard(OAuthAddressPolicy::new(&server).allowing_private_addresses());
        Ok(Self { remote: Arc::new(remote.clone()), server, reach })
    }

    /// `text` as a URL that may be requested or opened.
    pub(super) fn url(&self, text: &str) -> Result<Url, Error> {
        let refuse = |why: &str| Error::NoWayIn(format!("{text} {why}"));
        let url = Url::parse(text).map_err(|_| refuse("is not a URL"))?;
        match url.scheme() {
            _ if !self.reach.0.allows_url(&url) => Err(refuse("is no address for this server")),
            "https" => Ok(url),
            "http" if is_loopback(&url) && is_loopback(&self.server) => Ok(url),
            _ => Err(refuse("is not https, and plain http is for loopback only")),
        }
    }

    pub(super) async fn send(&self, request: Request) -> Result<http::Response<Vec<u8>>, Error> {
        let url = self.url(request.url().as_str())?;
        let broken = |error| {
            let origin = url.origin().ascii_serialization();
            Error::Unreachable(format!("{origin}: {}", transport::root_cause(&error)))
        };
        let mut builder = transport::http_client(&self.remote, &url)?
            .redirect(redirect::Policy::none())
            .timeout(RESPONSE_TIMEOUT);
        // A proxy looks up names by itself, and may well be on this machine.
        if self.remote.proxy.is_none() && url.host() != self.server.host() {
            builder = builder.dns_resolver(Arc::new(self.reach));
        }
        let mut response =
            builder.build().map_err(broken)?.execute(request).await.map_err(broken)?;
        let mut answer = http::Response::new(Vec::new());
        (*answer.status_mut(), *answer.headers_mut()) =
            (response.status(), response.headers().clone());
        // A server that is asked for its challenge may answer with a stream that never ends.
        let is_stream = answer
            .headers()
            .get(http::header::CONTENT_TYPE)
            .is_some_and(|kind| kind.as_bytes().starts_with(b"text/event-stream"));
        while !is_stream && let Some(chunk) = response.chunk().await.map_err(broken)? {
            answer.body_mut().extend(chunk);
            if answer.body().len() > LARGEST_ANSWER {
                return Err(Error::Login(format!("the answer of {url} is over 1 MiB")));
            }
        }
        Ok(answer)
    }
}

impl OAuthHttpClient for Web {
    fn execute(&self, asked: OAuthHttpRequest) -> OAuthHttpClientFuture<'_> {
        async {
            let request = Request::try_from(asked.request)?;
            let is_for_server = *request.url() == self.server;
            let mut answer = self.send(request).await?;
            // A server that fails on a GET has no challenge to give, which must not end the search.
            if is_for_server && answer.status().is_server_error() {
                *answer.status_mut() = http::StatusCode::METHOD_NOT_ALLOWED;
            }
            // rmcp reads no metadata without it, but a server that is only for devices or clients has none.
            if let Ok(Value::Object(mut metadata)) = serde_json::from_slice(answer.body())
                && metadata.contains_key("token_endpoint")
                && !metadata.get("authorization_endpoint").is_some_and(Value::is_string)
            {
                metadata.insert("authorization_endpoint".into(), NO_PAGE.into());
                *answer.body_mut() = serde_json::to_vec(&metadata)?;
            }
            Ok(answer)
        }
        .boxed()
    }
}

impl Resolve for AddressGuard {
    fn resolve(&self, name: Name) -> Resolving {
        let policy = self.0;
        Box::pin(async move {
            let found = tokio::net::lookup_host((name.as_str(), 0)).await?;
            let allowed: Vec<SocketAddr> =
                found.filter(|address| policy.allows_resolved_ip(address.ip())).collect();
            match allowed.is_empty() {
                true => Err("it is no address for this server".into()),
                false => Ok(Box::new(allowed.into_iter()) as Addrs),
            }
        })
    }
}

pub(super) fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}
