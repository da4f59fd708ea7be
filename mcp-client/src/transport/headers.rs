//! An HTTP client that sends the entry's headers, and the credentials of the moment.

use std::{collections::HashMap, sync::Arc};

use reqwest::header::{HeaderMap, HeaderName, HeaderValue};
use rmcp::{
    model::{ClientJsonRpcMessage, JsonRpcMessage},
    transport::{
        common::http_header::{
            HEADER_LAST_EVENT_ID, HEADER_MCP_PROTOCOL_VERSION, HEADER_SESSION_ID,
        },
        streamable_http_client::{StreamableHttpClient, StreamableHttpPostResponse},
    },
};

use super::streamable::{self, Events, Outcome};
use crate::{
    Error,
    endpoint::{Remote, auth_state::SharedAuth},
};

type Extra = HashMap<HeaderName, HeaderValue>;

/// Headers that the protocol decides. Configs for other clients often spell them out.
const OWN_HEADERS: [&str; 6] = [
    "accept",
    "content-length",
    "content-type",
    HEADER_MCP_PROTOCOL_VERSION,
    HEADER_SESSION_ID,
    HEADER_LAST_EVENT_ID,
];

#[derive(Clone)]
pub(super) struct Sender {
    client: reqwest::Client,
    fixed: HeaderMap,
    auth: SharedAuth,
}

impl Sender {
    pub(super) fn new(client: reqwest::Client, remote: &Remote) -> Result<Self, Error> {
        let fixed = remote.headers.iter().map(header).collect::<Result<_, _>>()?;
        remote.auth.auth_state().headers.iter().try_for_each(|pair| header(pair).map(drop))?;
        Ok(Self { client, fixed, auth: remote.auth.clone() })
    }

    pub(super) fn request(
        &self,
        method: reqwest::Method,
        url: url::Url,
    ) -> reqwest::RequestBuilder {
        self.client.request(method, url).headers(self.headers())
    }

    fn headers(&self) -> HeaderMap {
        let mut headers = self.fixed.clone();
        for (name, value) in self.auth.auth_state().headers.iter().flat_map(header) {
            headers.insert(name, value);
        }
        OWN_HEADERS.into_iter().for_each(|name| _ = headers.remove(name));
        headers
    }

    fn added_to(&self, mut extra: Extra) -> Extra {
        extra.extend(self.headers().iter().map(|(name, value)| (name.clone(), value.clone())));
        extra
    }
}

fn header((name, value): &(String, String)) -> Result<(HeaderName, HeaderValue), Error> {
    let header = HeaderName::try_from(name).ok().zip(HeaderValue::try_from(value.trim()).ok());
    let (name, mut value) = header
        .ok_or_else(|| Error::Config(format!("its header {name:?} cannot be sent over HTTP")))?;
    value.set_sensitive(true);
    Ok((name, value))
}

impl StreamableHttpClient for Sender {
    type Error = reqwest::Error;

    async fn post_message(
        &self,
        uri: Arc<str>,
        message: ClientJsonRpcMessage,
        session: Option<Arc<str>>,
        token: Option<String>,
        extra: Extra,
    ) -> Outcome<StreamableHttpPostResponse> {
        let headers = self.added_to(extra);
        let JsonRpcMessage::Request(request) = &message else {
            return self.client.post_message(uri, message, session, token, headers).await;
        };
        let post = self.client.post(&*uri).headers(HeaderMap::from_iter(headers));
        streamable::post(post, request, session.as_deref()).await
    }

    async fn delete_session(
        &self,
        uri: Arc<str>,
        session: Arc<str>,
        token: Option<String>,
        extra: Extra,
    ) -> Outcome<()> {
        self.client.delete_session(uri, session, token, self.added_to(extra)).await
    }

    async fn get_stream(
        &self,
        uri: Arc<str>,
        session: Option<Arc<str>>,
        last_event: Option<String>,
        _: Option<String>,
        extra: Extra,
    ) -> Outcome<Events> {
        let get = self.client.get(&*uri).headers(HeaderMap::from_iter(self.added_to(extra)));
        streamable::get(get, last_event.as_deref(), session.as_deref()).await
    }
}
