//! The endpoint, as a tower service.

use std::{
    convert::Infallible,
    fmt,
    sync::{Arc, Mutex, Once, Weak},
    task::{Context, Poll},
    time::Duration,
};

use axum::{
    body::Body,
    http::{Request, Response, request::Parts},
};
use futures::{FutureExt, TryFutureExt, future::BoxFuture};
use hyper::body::Bytes;
use rmcp::RoleServer;
use tokio_util::sync::CancellationToken;
use tooljig_argparse::Problem;

use super::{
    Settings, lock, post,
    record::Record,
    request::AdmittedRequest,
    service::Services,
    shared::{Caller, Shared},
};
use crate::{Front, Server};

/// An MCP endpoint for every revision of the protocol, as a tower service. Clones share their state.
#[derive(Clone)]
pub struct Endpoint<C>(pub(super) Arc<Shared<C>>);

impl<C: Caller> Endpoint<C> {
    /// `identify` is asked about every request; one from nobody gets a 401.
    ///
    /// `make` gives a caller's server, which is kept until the caller has been idle for a session's
    /// lifetime. If either function fails, the caller gets a 503 and the problem goes to the log; but
    /// one with [`SignInNeeded`](tooljig_argparse::Code::SignInNeeded) goes to the caller, in a 403.
    ///
    /// No handler sees a request's headers. Each request is one `tracing` event.
    pub fn new<F>(
        settings: Settings,
        identify: impl Fn(&Parts) -> Result<Option<C>, Problem> + Send + Sync + 'static,
        make: impl Fn(C) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<Server, Problem>> + Send + 'static,
    {
        Self::of_services(settings, identify, move |caller| make(caller).map_ok(Front::from))
    }

    /// The same for any service, of which each session gets a clone.
    #[doc(hidden)]
    pub fn of_services<S, F>(
        settings: Settings,
        identify: impl Fn(&Parts) -> Result<Option<C>, Problem> + Send + Sync + 'static,
        make: impl Fn(C) -> F + Send + Sync + 'static,
    ) -> Self
    where
        S: rmcp::Service<RoleServer> + Clone,
        F: Future<Output = Result<S, Problem>> + Send + 'static,
    {
        Self(Arc::new(Shared {
            settings: Arc::new(settings),
            identify: Box::new(identify),
            make: Box::new(move |caller| make(caller).map_ok(Services::of).boxed()),
            accounts: Mutex::default(),
            expiry: Once::new(),
            streams_ended: CancellationToken::new(),
        }))
    }

    /// Ends the sessions, running calls and open streams of every caller that `keep` rejects.
    pub fn retain(&self, mut keep: impl FnMut(&C) -> bool) {
        let mut accounts = lock(&self.0.accounts);
        accounts.extract_if(|caller, _| !keep(caller)).for_each(|(_, account)| account.close());
    }

    /// Ends the streams that only wait for news, now and from now on. They would keep a graceful
    /// shutdown waiting for ever.
    pub fn end_streams(&self) {
        self.0.streams_ended.cancel();
    }

    async fn respond(self, request: Request<Body>) -> Response<super::Body> {
        self.0.expiry.call_once(|| drop(tokio::spawn(expire(Arc::downgrade(&self.0)))));
        let (request, mut body) = request.into_parts();
        let mut record = Record::of(&request);
        let reply =
            async { AdmittedRequest::admit(&self.0, request, &mut record)?.reply(&mut body).await }
                .await;
        post::discard(body);
        let response = match reply {
            Ok(reply) => reply.send(record),
            Err(refusal) => refusal.send(record),
        };
        response.map(super::Body)
    }
}

async fn expire<C>(shared: Weak<Shared<C>>) {
    while let Some(alive) = shared.upgrade() {
        lock(&alive.accounts)
            .retain(|_, account| account.expire() || Arc::strong_count(account) > 1);
        let shortest = alive.settings.session_lifetime.min(alive.settings.task_lifetime);
        drop(alive);
        tokio::time::sleep((shortest / 30).max(Duration::from_millis(10))).await;
    }
}

impl<C: Caller, B> tower_service::Service<Request<B>> for Endpoint<C>
where
    B: hyper::body::Body<Data = Bytes> + Send + 'static,
    B::Error: Into<Box<dyn std::error::Error + Send + Sync>>,
{
    type Response = Response<super::Body>;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Self::Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        self.clone().respond(request.map(Body::new)).map(Ok).boxed()
    }
}

impl<C> fmt::Debug for Endpoint<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Endpoint").field("settings", &self.0.settings).finish_non_exhaustive()
    }
}
