//! Voyage's embeddings.

use futures::FutureExt;
use serde_json::json;

use super::{
    embedding,
    http::{Auth, Http},
};
use crate::{
    Error, Pending, Provider, Settings,
    embed::{Embeddings, Request},
};

pub(super) struct Voyage(Http);

impl Voyage {
    pub(super) fn new(settings: Settings) -> Result<Self, Error> {
        Http::new(settings, Auth::Bearer, &["/embeddings"]).map(Self)
    }
}

impl Provider for Voyage {
    fn embed<'a>(&'a self, request: &'a Request) -> Pending<'a, Embeddings> {
        let body = |texts: &[String]| {
            json!({
                "model": request.model,
                "input": texts,
                "input_type": request.input_type,
                "output_dimension": request.dimensions,
            })
        };
        embedding::in_batches(&self.0, request, body).boxed()
    }
}
