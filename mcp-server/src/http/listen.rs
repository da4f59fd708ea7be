//! An endpoint as a whole server.
//!
//! `axum::serve` is not used, as it would keep a connection that never sends a request for ever.

use std::{net::SocketAddr, pin::pin};

use axum::{Json, Router, extract::ConnectInfo, http::Request, routing::get, serve::Listener};
use hyper::{server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use serde_json::json;
use tokio::{
    net::{TcpListener, TcpStream},
    task::JoinSet,
    time::{Duration, timeout},
};
use tokio_util::sync::CancellationToken;
use tower_service::Service;

use super::{Caller, Endpoint, Settings};

/// Where [`Endpoint::serve`] mounts the endpoint.
pub const PATH: &str = "/mcp";

const CANCEL_TIMEOUT: Duration = Duration::from_secs(1);

impl<C: Caller> Endpoint<C> {
    /// Serves the endpoint at `/mcp`, and `/health` for anybody, until `stop` is ready. Running
    /// calls then get their [time to finish](super::Settings::grace).
    pub async fn serve(&self, listener: TcpListener, stop: impl Future<Output = ()>) {
        let app = Router::new()
            .route("/health", get(async || Json(json!({"status": "ok"}))))
            .route_service(PATH, self.clone())
            .route_service(&format!("{PATH}/"), self.clone());
        let mut closed = pin!(accept_until(stop, listener, app, &self.0.settings).await);
        self.end_streams();
        let is_done = timeout(self.0.settings.grace, &mut closed).await.is_ok();
        self.retain(|_| false);
        if !is_done {
            tracing::warn!("ending the calls that are still running");
            let _ = timeout(CANCEL_TIMEOUT, closed).await;
        }
    }
}

/// Serves any app until `stop` is ready. The future that this gives is ready once the requests that
/// are running have been answered; dropping it ends them.
pub async fn accept_until(
    stop: impl Future<Output = ()>,
    mut listener: TcpListener,
    app: Router,
    settings: &Settings,
) -> impl Future<Output = ()> {
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(settings.connection_lifetime);
    let (mut connections, stopping, mut stop) =
        (JoinSet::new(), CancellationToken::new(), pin!(stop));
    loop {
        tokio::select! {
            accepted = Listener::accept(&mut listener) => {
                connections.spawn(run_connection(accepted, http.clone(), app.clone(), stopping.clone()));
            }
            Some(_) = connections.join_next() => {}
            () = &mut stop => break,
        }
    }
    tracing::info!("stopping");
    stopping.cancel();
    async move { while connections.join_next().await.is_some() {} }
}

async fn run_connection(
    (stream, from): (TcpStream, SocketAddr),
    http: http1::Builder,
    app: Router,
    stopping: CancellationToken,
) {
    // Events are small, and must not wait for more.
    let _ = stream.set_nodelay(true);
    let service = service_fn(|mut request: Request<_>| {
        request.extensions_mut().insert(ConnectInfo(from));
        app.clone().call(request)
    });
    let mut connection = pin!(http.serve_connection(TokioIo::new(stream), service).with_upgrades());
    if stopping.run_until_cancelled(connection.as_mut()).await.is_none() {
        connection.as_mut().graceful_shutdown();
        let _ = connection.await;
    }
}
