//! An endpoint as a whole server.

use std::{net::SocketAddr, pin::pin, time::Duration};

use axum::{Json, Router, routing::get, serve::ListenerExt};
use serde_json::json;
use tokio::{net::TcpListener, time::timeout};
use tokio_util::sync::CancellationToken;

use super::{Caller, Endpoint};

/// Where [`Endpoint::serve`] mounts the endpoint.
pub const PATH: &str = "/mcp";

const TIME_TO_SAY_SO: Duration = Duration::from_secs(1);

impl<C: Caller> Endpoint<C> {
    /// Serves the endpoint at [`PATH`], and `/health` for anybody, until `stop` is ready. Running
    /// calls then get their [time to finish](super::Settings::grace).
    pub async fn serve(&self, listener: TcpListener, stop: impl Future<Output = ()>) {
        let app = Router::new()
            .route("/health", get(async || Json(json!({"status": "ok"}))))
            .route_service(PATH, self.clone())
            .route_service(&format!("{PATH}/"), self.clone())
            .into_make_service_with_connect_info::<SocketAddr>();
        // Events are small, and must not wait for more.
        let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
        let stopping = CancellationToken::new();
        let serving =
            axum::serve(listener, app).with_graceful_shutdown(stopping.clone().cancelled_owned());
        let mut serving = pin!(serving.into_future());
        tokio::select! {
            _ = &mut serving => return,
            () = stop => tracing::info!("stopping"),
        }
        stopping.cancel();
        self.end_streams();
        let is_done = timeout(self.0.settings.grace, &mut serving).await.is_ok();
        self.retain(|_| false);
        if !is_done {
            tracing::warn!("ending the calls that are still running");
            let _ = timeout(TIME_TO_SAY_SO, serving).await;
        }
    }
}
