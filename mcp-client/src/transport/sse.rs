//! The HTTP transport of 2024: one event stream for all that the server sends, and a POST for each
//! message to it.

use futures::{StreamExt, TryStreamExt};
use reqwest::{
    Method,
    header::{ACCEPT, CONTENT_TYPE},
};
use sse_stream::Sse;

use super::{
    Frames, events,
    http::{Http, checked},
};
use crate::Error;

/// Among how many events the endpoint is looked for. Pings and logs may come before it.
const MOST_EVENTS_BEFORE_ENDPOINT: usize = 4;

pub(super) async fn connect(http: &Http) -> Result<Frames, Error> {
    let response = checked(http.get().header(ACCEPT, "text/event-stream").send().await, false)?;
    let mut events = events::of(response.bytes_stream())
        .scan((), |(), event| std::future::ready(event.map(Result::ok).transpose()))
        .try_filter(|event| std::future::ready(event.data.is_some()))
        .boxed();

    let is_endpoint = |event: &Sse| std::future::ready(event.event.as_deref() == Some("endpoint"));
    let first =
        events.by_ref().take(MOST_EVENTS_BEFORE_ENDPOINT).try_filter(is_endpoint).try_next().await;
    let first = first.map_err(|_| Error::TooLarge)?;
    let address = first.and_then(|event| http.url.join(&event.data?).ok());
    let address = address.ok_or_else(|| {
        Error::Protocol("its event stream does not start with an endpoint".into())
    })?;
    if address.origin() != http.url.origin() {
        return Err(Error::Protocol("it wants messages sent to another origin".into()));
    }
    let sender = http.sender.clone();
    let incoming = events.map_ok(|event| event.data.unwrap_or_default().into());
    Ok(Frames::new(incoming, |mut outgoing| async move {
        while let Some((message, done)) = outgoing.recv().await {
            let post = sender
                .request(Method::POST, address.clone())
                .header(CONTENT_TYPE, "application/json");
            // Not in turn: some servers answer the POST only once the call is over.
            tokio::spawn(async move {
                drop(done.send(checked(post.body(message).send().await, true).map(drop)))
            });
        }
    }))
}
