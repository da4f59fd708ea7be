//! Anthropic's Messages API.

mod reader;
mod writer;

use futures::FutureExt;
use serde_json::Value;

pub(super) use self::reader::Blocks;
use super::{
    dialect,
    http::{Auth, Http},
};
use crate::{
    Error, Pending, Provider, Settings,
    chat::{Listener, Reply, Request},
};

const NAME: &str = "anthropic";
const MESSAGES: &str = "/v1/messages";

pub(super) struct Anthropic(Http);

impl Anthropic {
    pub(super) fn new(settings: Settings) -> Result<Self, Error> {
        let http = Http::new(settings, Auth::Header("x-api-key"), &[MESSAGES, "/v1"])?;
        Ok(Self(http.with_header("anthropic-version", "2023-06-01")))
    }

    async fn chat(
        &self,
        request: &Request,
        listener: Option<Listener<'_>>,
    ) -> Result<Reply, Error> {
        let (url, body) = (self.0.url(MESSAGES, &[]), writer::body(request, listener.is_some()));
        dialect::send_chat(&self.0, url, (request, body), Blocks::default, listener).await
    }
}

impl Provider for Anthropic {
    fn complete<'a>(&'a self, request: &'a Request) -> Pending<'a, Reply> {
        self.chat(request, None).boxed()
    }

    fn stream<'a>(&'a self, request: &'a Request, to: Listener<'a>) -> Pending<'a, Reply> {
        self.chat(request, Some(to)).boxed()
    }

    fn models(&self) -> Pending<'_, Vec<String>> {
        fn next(page: &Value) -> Option<&str> {
            page["last_id"].as_str().filter(|_| page["has_more"] == true)
        }
        let page = |after: Option<&str>| {
            self.0.url("/v1/models", after.map(|id| ("after_id", id)).as_slice())
        };
        dialect::models(&self.0, page, ("data", "id"), next).boxed()
    }
}
