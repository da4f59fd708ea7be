//! Being told to stop: Ctrl-C, and on Unix SIGTERM and SIGHUP too.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering},
};

use tokio::sync::Notify;
use tooljig_argparse::{Code, Problem};

static IS_CTRL_C_TAKEN: AtomicBool = AtomicBool::new(false);

static IS_STOP_AWAITED: AtomicBool = AtomicBool::new(false);
static STOP: Notify = Notify::const_new();

/// Waits for a signal, so that servers can be ended in good order.
pub(crate) async fn interruption() -> Problem {
    any().await;
    if IS_STOP_AWAITED.load(Ordering::Relaxed) {
        STOP.notify_one();
        any().await;
    }
    interrupted()
}

/// From now on the first signal only makes this ready, and the second interrupts.
pub(crate) fn request_to_stop() -> impl Future<Output = ()> {
    IS_STOP_AWAITED.store(true, Ordering::Relaxed);
    STOP.notified()
}

async fn any() {
    let from_the_keyboard = async {
        ctrl_c().await;
        if IS_CTRL_C_TAKEN.load(Ordering::Relaxed) {
            std::future::pending().await
        }
    };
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
            () = from_the_keyboard => {}
            _ = arrives(SignalKind::terminate()) => {}
            _ = arrives(SignalKind::hangup()) => {}
        }
    }
    #[cfg(not(unix))]
    from_the_keyboard.await;
}

pub(crate) fn interrupted() -> Problem {
    Problem::new(Code::Interrupted, "interrupted")
}

pub(crate) async fn ctrl_c() {
    if tokio::signal::ctrl_c().await.is_err() {
        std::future::pending().await
    }
}

/// From now on Ctrl-C does not end the process: the command listens for it.
pub(crate) fn take_ctrl_c() {
    IS_CTRL_C_TAKEN.store(true, Ordering::Relaxed);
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
