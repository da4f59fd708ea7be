//! Work that is under way for a client, and what it has to tell and ask meanwhile.

use std::{panic::AssertUnwindSafe, sync::Arc};

use futures::{FutureExt, future::BoxFuture};
use rmcp::{
    ErrorData, Peer, RoleServer, ServiceError,
    model::{CustomNotification, CustomRequest},
    service::PeerRequestOptions,
};
use serde_json::{Value, json};
use tokio::sync::mpsc;

use crate::{
    Answer, Downstream,
    backend::internal_error,
    downstream::{Event, Profile, Question},
};

/// Notices beyond this many that a client has not yet taken are dropped.
const BACKLOG: usize = 1_024;

/// Dropping it cancels the work.
pub(crate) struct Exchange {
    /// `None` once there is an outcome.
    work: Option<BoxFuture<'static, Answer>>,
    outcome: Option<Answer>,
    events: mpsc::Receiver<Event>,
}

pub(crate) enum Step {
    Event(Event),
    Done(Answer),
}

impl Exchange {
    pub(crate) fn start<F>(profile: Arc<Profile>, work: impl FnOnce(Downstream) -> F) -> Self
    where
        F: Future<Output = Answer> + Send + 'static,
    {
        let (sender, events) = mpsc::channel(BACKLOG);
        let work = AssertUnwindSafe(work(Downstream { profile, events: sender })).catch_unwind();
        let work = work.map(|outcome| outcome.unwrap_or_else(|_| Err(internal_error())));
        Self { work: Some(work.boxed()), outcome: None, events }
    }

    /// What was said before the outcome comes before it.
    pub(crate) async fn next(&mut self) -> Step {
        if let Some(work) = &mut self.work {
            tokio::select! {
                biased;
                Some(event) = self.events.recv() => return Step::Event(event),
                outcome = work => (self.work, self.outcome) = (None, Some(outcome)),
            }
        }
        match self.waiting() {
            Some(event) => Step::Event(event),
            None => Step::Done(self.outcome.take().unwrap_or_else(|| Err(internal_error()))),
        }
    }

    /// An event that is there already.
    pub(crate) fn waiting(&mut self) -> Option<Event> {
        self.events.try_recv().ok()
    }
}

/// Whether a notification belongs to a subscription, and to no request.
pub(crate) fn is_change(method: &str) -> bool {
    method.ends_with("/list_changed") || method == "notifications/resources/updated"
}

pub(crate) async fn notify(peer: &Peer<RoleServer>, method: &str, params: Value) {
    let notification = CustomNotification::new(method, Some(params).filter(Value::is_object));
    // A client that has gone ends the work by itself.
    let _ = peer.send_notification(notification.into()).await;
}

/// Puts a question to a client of before 2026, and takes it back if nobody waits for it any more.
pub(crate) async fn put(
    peer: &Peer<RoleServer>,
    Question { method, params, mut answer }: Question,
) {
    let request = CustomRequest::new(method, Some(params).filter(Value::is_object));
    let sent = peer.send_cancellable_request(request.into(), PeerRequestOptions::no_options());
    let Ok(mut handle) = sent.await else { return };
    tokio::spawn(async move {
        let answered = tokio::select! {
            answered = &mut handle.rx => answered,
            () = answer.closed() => return drop(handle.cancel(None).await),
        };
        let _ = answer.send(match answered {
            Ok(Ok(result)) => Ok(json!(result)),
            Ok(Err(ServiceError::McpError(error))) => Err(error),
            _ => Err(ErrorData::internal_error("the client has gone", None)),
        });
    });
}
