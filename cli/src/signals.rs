//! Being told to stop: Ctrl-C, and on Unix SIGTERM and SIGHUP too.

use std::sync::{Arc, atomic::AtomicBool};

use tooljig_argparse::{Code, Problem};

/// Waits for a signal, so that servers can be ended in good order.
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

/// From now on a signal ends the process at once. This is for work that blocks, and so would not
/// notice [`interruption`]; it has no server to end, and a transaction rolls back by itself.
pub(crate) fn end_at_once() {
    use signal_hook::consts;
    #[cfg(unix)]
    let signals = [consts::SIGINT, consts::SIGTERM, consts::SIGHUP];
    #[cfg(not(unix))]
    let signals = [consts::SIGINT];
    let always = Arc::new(AtomicBool::new(true));
    for signal in signals {
        let _ = signal_hook::flag::register_conditional_shutdown(
            signal,
            Code::Interrupted.exit_code().into(),
            always.clone(),
        );
    }
}
