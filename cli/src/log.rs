//! The log of a server, or of any command that is being debugged, on stderr: text on a terminal, and otherwise lines of JSON.

use std::{
    convert::Infallible,
    io::{self, IsTerminal},
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
        mpsc,
    },
    time::Duration,
};

use tooljig_argparse::{Code, Context, Problem};
use tooljig_config::home::NAME;
use tracing::level_filters::LevelFilter;
use tracing_subscriber::{filter::Targets, fmt, prelude::*};

/// How many lines may wait for stderr. A reader that has stalled must not stall the server.
const QUEUE_LENGTH: usize = 4096;
const FLUSH_TIMEOUT: Duration = Duration::from_millis(500);

/// Dropping it writes out the lines that still wait.
pub(crate) struct Log {
    queue: Arc<Queue>,
    flushed: mpsc::Receiver<Infallible>,
}

struct Queue {
    /// `None` is the end.
    lines: mpsc::SyncSender<Option<String>>,
    lost: AtomicUsize,
}

pub(crate) fn start_if_debugging(context: &Context) -> Option<Log> {
    let level: LevelFilter = context.var("TOOLJIG_LOG")?.parse().ok()?;
    (level >= LevelFilter::DEBUG).then(|| start(context).ok()).flatten()
}

pub(crate) fn start(context: &Context) -> Result<Log, Problem> {
    let level = context.var("TOOLJIG_LOG").map_or(Ok(LevelFilter::INFO), str::parse);
    let level = level.map_err(|_| {
        Problem::new(Code::Config, "TOOLJIG_LOG is not a level")
            .with_hint("set it to debug, info, warn, error or off")
    })?;
    let ((lines, waiting), (writing, flushed)) =
        (mpsc::sync_channel(QUEUE_LENGTH), mpsc::channel());
    let queue = Arc::new(Queue { lines, lost: AtomicUsize::new(0) });
    let (context, watched) = (context.clone(), Arc::clone(&queue));
    std::thread::spawn(move || {
        while let Ok(Some(line)) = waiting.recv() {
            context.note(line.trim_end());
            if let lines @ 1.. = watched.lost.swap(0, Ordering::Relaxed) {
                tracing::warn!(lines, "stderr is too slow, so the log has a gap");
            }
        }
        drop(writing);
    });
    let layer = fmt::layer().with_target(false).with_writer(Arc::clone(&queue));
    let layer = match io::stderr().is_terminal() {
        true => layer.boxed(),
        false => layer.json().flatten_event(true).boxed(),
    };
    // Only our own events: those of libraries quote messages, which may hold secrets.
    let own = Targets::new().with_target(NAME, level);
    let _ = tracing_subscriber::registry().with(layer).with(own).try_init();
    Ok(Log { queue, flushed })
}

/// Each write is one whole event.
impl io::Write for &Queue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if self.lines.try_send(Some(String::from_utf8_lossy(line).into_owned())).is_err() {
            self.lost.fetch_add(1, Ordering::Relaxed);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        let _ = self.queue.lines.try_send(None);
        let _ = self.flushed.recv_timeout(FLUSH_TIMEOUT);
    }
}
