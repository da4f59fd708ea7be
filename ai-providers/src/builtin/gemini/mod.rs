//! Google's Gemini API.

mod reader;
mod writer;

use futures::FutureExt;

pub(super) use self::reader::Candidate;
use super::{
    checks::require,
    dialect,
    http::{Auth, Http},
};
use crate::{
    Error, Pending, Provider, Settings,
    chat::{Listener, Reply, Request},
};

const NAME: &str = "gemini";
const MODELS: &str = "/v1beta/models";

pub(super) struct Gemini(Http);

impl Gemini {
    pub(super) fn new(settings: Settings) -> Result<Self, Error> {
        Http::new(settings, Auth::Header("x-goog-api-key"), &[MODELS, "/v1beta"]).map(Self)
    }

    async fn chat(
        &self,
        request: &Request,
        listener: Option<Listener<'_>>,
    ) -> Result<Reply, Error> {
        let model = request.model.strip_prefix("models/").unwrap_or(&request.model);
        // It becomes a part of the URL.
        require(!model.contains(['/', '\\']), "the name of a model has no slash")?;
        let url = match listener {
            Some(_) => {
                self.0.url(&format!("{MODELS}/{model}:streamGenerateContent"), &[("alt", "sse")])
            }
            None => self.0.url(&format!("{MODELS}/{model}:generateContent"), &[]),
        };
        let body = writer::body(request)?;
        dialect::send_chat(&self.0, url, (request, body), Candidate::default, listener).await
    }
}

impl Provider for Gemini {
    fn complete<'a>(&'a self, request: &'a Request) -> Pending<'a, Reply> {
        self.chat(request, None).boxed()
    }

    fn stream<'a>(&'a self, request: &'a Request, to: Listener<'a>) -> Pending<'a, Reply> {
        self.chat(request, Some(to)).boxed()
    }

    fn models(&self) -> Pending<'_, Vec<String>> {
        let page = |token: Option<&str>| {
            self.0.url(MODELS, token.map(|token| ("pageToken", token)).as_slice())
        };
        dialect::models(&self.0, page, ("models", "name"), |page| page["nextPageToken"].as_str())
            .boxed()
    }
}
