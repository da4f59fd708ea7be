//! Subscriptions: `subscriptions/listen` since 2026, and what a session is told unasked before that.

use std::{sync::Arc, time::Duration};

use rmcp::{
    ErrorData, Peer, RoleServer,
    model::{ServerCapabilities, SubscriptionFilter},
    service::RequestContext,
};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::{
    Answer, Backend,
    backend::no_such_method,
    downstream::{ACKNOWLEDGED, Event, Profile},
    exchange::{self, Exchange, Step},
};

/// How long a client gets to say `initialized`, which some never do.
const INITIALIZED_TIMEOUT: Duration = Duration::from_secs(1);

const UPDATED: &str = "notifications/resources/updated";

/// Begins a watch, unless the backend has nothing to tell.
async fn begin(
    backend: Arc<dyn Backend>,
    profile: Arc<Profile>,
    uris: Vec<String>,
) -> Result<Option<Exchange>, ErrorData> {
    let mut watch = Exchange::start(profile, |client| async move {
        backend.watch(&uris, &client).await.map(|()| Value::Null)
    });
    loop {
        match watch.next().await {
            Step::Event(Event::Notice { method, .. }) if method == ACKNOWLEDGED => {
                return Ok(Some(watch));
            }
            Step::Event(_) => {}
            Step::Done(outcome) => return outcome.map(|_| None),
        }
    }
}

/// Has a session of before 2026 told of changes to the resource at `uri`, or else of all the rest.
pub(crate) async fn subscribe(
    backend: Arc<dyn Backend>,
    profile: Arc<Profile>,
    uri: Option<String>,
    peer: Peer<RoleServer>,
) -> Result<(), ErrorData> {
    let none = || no_such_method("resources/subscribe");
    let session = profile.session.clone().ok_or_else(none)?;
    let watch = begin(backend, profile.clone(), Vec::from_iter(uri.clone())).await?;
    let (mut watch, is_for_resource) = (watch.ok_or_else(none)?, uri.is_some());
    let ready = session.ready.clone();
    session.keep_watch(uri, async move {
        let _ = tokio::time::timeout(INITIALIZED_TIMEOUT, ready.cancelled()).await;
        let is_wanted = |method: &str, params: &Value| match method {
            UPDATED => is_for_resource,
            ACKNOWLEDGED | "notifications/progress" => false,
            "notifications/message" => !is_for_resource && profile.wants_log(&params["level"]),
            _ => !is_for_resource,
        };
        while let Step::Event(event) = watch.next().await {
            match event {
                Event::Notice { method, params } if is_wanted(&method, &params) => {
                    exchange::notify(&peer, &method, params).await;
                }
                Event::Notice { .. } => {}
                Event::Question(question) => exchange::put(&peer, question).await,
            }
        }
    })
}

/// Answers `subscriptions/listen`, with the part of it that `capabilities` allow.
pub(crate) async fn listen(
    backend: Arc<dyn Backend>,
    profile: Arc<Profile>,
    params: &Value,
    capabilities: &Value,
    request: &RequestContext<RoleServer>,
) -> Answer {
    let asked = SubscriptionFilter::deserialize(&params["notifications"])
        .map_err(|error| ErrorData::invalid_params(format!("`notifications`: {error}"), None))?;
    let accepted =
        asked.supported_by(&ServerCapabilities::deserialize(capabilities).unwrap_or_default());
    let uris = accepted.resource_subscriptions.clone().unwrap_or_default();
    let watch = begin(backend, profile, uris).await?;
    let mut watch = watch.ok_or_else(|| no_such_method("subscriptions/listen"))?;

    let tagged = |mut params: Value| {
        let meta = json!({"_meta": {"io.modelcontextprotocol/subscriptionId": request.id}});
        tooljig_schema_core::merge(&mut params, meta);
        params
    };
    exchange::notify(&request.peer, ACKNOWLEDGED, tagged(json!({"notifications": accepted}))).await;
    loop {
        let (method, params) = match watch.next().await {
            Step::Event(Event::Notice { method, params }) => (method, params),
            Step::Event(Event::Question(_)) => continue,
            Step::Done(outcome) => return outcome.map(|_| tagged(json!({}))),
        };
        let is_wanted = match method.as_str() {
            "notifications/tools/list_changed" => accepted.tools_list_changed,
            "notifications/prompts/list_changed" => accepted.prompts_list_changed,
            "notifications/resources/list_changed" => accepted.resources_list_changed,
            UPDATED => Some(accepted.resource_subscriptions.is_some()),
            _ => None,
        };
        if is_wanted == Some(true) {
            exchange::notify(&request.peer, &method, tagged(params)).await;
        }
    }
}
