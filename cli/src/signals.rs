//! Being told to stop.

use tooljig_argparse::{Code, Problem};

/// Waits for Ctrl-C, or on Unix for SIGTERM or SIGHUP, so that servers can be ended in order.
pub(crate) async fn interruption() -> Problem {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let arrives = |kind| async move {
            match signal(kind) {
                Ok(mut signals) => signals.recv().await,
                Err(_) => std::future::pending().await,
            }
        };
        tokio::select! {
            _ = arrives(SignalKind::interrupt()) => {}
            _ = arrives(SignalKind::terminate()) => {}
            _ = arrives(SignalKind::hangup()) => {}
        }
    }
    #[cfg(not(unix))]
    if tokio::signal::ctrl_c().await.is_err() {
        std::future::pending::<()>().await;
    }
    Problem::new(Code::Interrupted, "interrupted")
}
