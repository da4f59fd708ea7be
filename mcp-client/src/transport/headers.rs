//! An HTTP client that sends the entry's headers, and the credentials of the moment.

use std::{collections::HashMap, sync::Arc};

use futures::stream::BoxStream;
use reqwest::header::{HeaderMap, HeaderName, HeaderValue};
use rmcp::{
    model::{ClientJsonRpcMessage, ClientRequest, JsonRpcMessage},
    transport::streamable_http_client::{
        SseError, StreamableHttpClient, StreamableHttpError, StreamableHttpPostResponse,
        StreamableHttpResponseLimits,
    },
};
use sse_stream::Sse;
use tooljig_schema_core::limits;

use super::verbatim;
use crate::{
    Error,
    endpoint::{Remote, pass::Pass},
};

type Extra = HashMap<HeaderName, HeaderValue>;
type Outcome<T> = Result<T, StreamableHttpError<reqwest::Error>>;

#[derive(Clone)]
pub(super) struct Sender {
    client: reqwest::Client,
    fixed: HeaderMap,
    pass: Pass,
}

impl Sender {
    pub(super) fn new(client: reqwest::Client, remote: &Remote) -> Result<Self, Error> {
        let fixed = remote.headers.iter().map(header).collect::<Result<_, _>>()?;
        remote.pass.proof().headers.iter().try_for_each(|pair| header(pair).map(drop))?;
        Ok(Self { client, fixed, pass: remote.pass.clone() })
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
        for (name, value) in self.pass.proof().headers.iter().flat_map(header) {
            headers.insert(name, value);
        }
        headers
    }

    fn added_to(&self, mut extra: Extra) -> Extra {
        extra.extend(self.headers().iter().map(|(name, value)| (name.clone(), value.clone())));
        extra
    }
}

fn header((name, value): &(String, String)) -> Result<(HeaderName, HeaderValue), Error> {
    let header = HeaderName::try_from(name).ok().zip(HeaderValue::try_from(value).ok());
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
        if let JsonRpcMessage::Request(sent) = &message
            && matches!(sent.request, ClientRequest::CustomRequest(_))
        {
            let post = self.client.post(&*uri).headers(HeaderMap::from_iter(headers));
            return verbatim::post(post, &message, sent.id.clone(), session.as_deref()).await;
        }
        let mut most = StreamableHttpResponseLimits::default();
        most.max_sse_event_size = limits::MESSAGE_BYTES;
        most.max_json_response_size = limits::MESSAGE_BYTES;
        self.client
            .post_message_with_response_limits(uri, message, session, token, headers, most)
            .await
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
        token: Option<String>,
        extra: Extra,
    ) -> Outcome<BoxStream<'static, Result<Sse, SseError>>> {
        let (headers, most) = (self.added_to(extra), limits::MESSAGE_BYTES);
        self.client
            .get_stream_with_max_sse_event_size(uri, session, last_event, token, headers, most)
            .await
            .map(verbatim::wrap_events)
    }
}
