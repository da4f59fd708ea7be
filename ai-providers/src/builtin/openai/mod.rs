//! OpenAI, and every server that speaks its API.

mod calls;
mod media;
mod reader;
mod writer;

use futures::FutureExt;
use serde_json::json;

pub(super) use self::reader::Choice;
use super::{
    checks::refuse,
    dialect, embedding,
    http::{Auth, Http},
};
use crate::{
    Error, Pending, Provider, Settings,
    chat::{self, Listener, Reply},
    embed, image, speech,
};

const CHAT: &str = "/chat/completions";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flavor {
    /// Its newer models take only `max_completion_tokens`.
    OpenAi,
    /// Many know only `max_tokens`, and pass over the other in silence.
    Compatible,
}

pub(super) struct OpenAi {
    name: &'static str,
    flavor: Flavor,
    http: Http,
}

impl OpenAi {
    pub(super) fn new(
        name: &'static str,
        flavor: Flavor,
        settings: Settings,
    ) -> Result<Self, Error> {
        Ok(Self { name, flavor, http: Http::new(settings, Auth::Bearer, &[CHAT, "/embeddings"])? })
    }

    async fn chat(
        &self,
        request: &chat::Request,
        listener: Option<Listener<'_>>,
    ) -> Result<Reply, Error> {
        let (url, body) = (self.http.url(CHAT, &[]), self.body(request, listener.is_some())?);
        dialect::send_chat(&self.http, url, (request, body), || Choice::new(self.name), listener)
            .await
    }
}

impl Provider for OpenAi {
    fn complete<'a>(&'a self, request: &'a chat::Request) -> Pending<'a, Reply> {
        self.chat(request, None).boxed()
    }

    fn stream<'a>(&'a self, request: &'a chat::Request, to: Listener<'a>) -> Pending<'a, Reply> {
        self.chat(request, Some(to)).boxed()
    }

    fn models(&self) -> Pending<'_, Vec<String>> {
        dialect::models(&self.http, |_| self.http.url("/models", &[]), ("data", "id"), |_| None)
            .boxed()
    }

    fn embed<'a>(&'a self, request: &'a embed::Request) -> Pending<'a, embed::Embeddings> {
        let body = |texts: &[String]| {
            json!({
                "model": request.model,
                "input": texts,
                "dimensions": request.dimensions,
                "encoding_format": "float",
            })
        };
        async move {
            refuse([("input_type", request.input_type.is_some())])?;
            embedding::in_batches(&self.http, request, body).await
        }
        .boxed()
    }

    fn speak<'a>(&'a self, request: &'a speech::Request) -> Pending<'a, speech::Audio> {
        media::speak(&self.http, request).boxed()
    }

    fn draw<'a>(&'a self, request: &'a image::Request) -> Pending<'a, image::Images> {
        media::draw(&self.http, request).boxed()
    }
}
