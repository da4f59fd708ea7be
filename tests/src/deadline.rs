//! Waits that end. A test that would hang fails instead, and says where.
//!
//! The limits are far beyond what any test needs, so they say nothing of speed.
#![allow(clippy::disallowed_methods, reason = "these are the waits with a deadline")]

use std::{
    io::{self, Write},
    net::{TcpStream, ToSocketAddrs},
    process::{Child, ExitStatus},
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::{Duration, Instant},
};

/// The longest that one step of a test may take.
pub const STEP_LIMIT: Duration = Duration::from_secs(120);

/// The longest that a whole test may take.
const TEST_LIMIT: Duration = Duration::from_mins(10);

/// Runs work that blocks, such as reading a pipe.
#[track_caller]
pub fn within_limit<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    try_within_limit(work).unwrap_or_else(|error| panic!("the step did not end: {error}"))
}

pub(crate) fn try_within_limit<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, RecvTimeoutError> {
    let (done, outcome) = mpsc::channel();
    thread::spawn(move || drop(done.send(work())));
    outcome.recv_timeout(STEP_LIMIT)
}

/// Waits for a process to end. One that does not is killed, and fails the test.
#[track_caller]
pub fn exit_status(child: &mut Child) -> ExitStatus {
    let began = Instant::now();
    while began.elapsed() < STEP_LIMIT {
        match child.try_wait().unwrap() {
            Some(status) => return status,
            None => thread::sleep((began.elapsed() / 4).min(Duration::from_millis(20))),
        }
    }
    let _ = child.kill();
    panic!("the process {} did not end", child.id())
}

/// A connection whose reads and writes time out.
pub fn connect(address: impl ToSocketAddrs) -> io::Result<TcpStream> {
    let stream = TcpStream::connect(address)?;
    stream.set_read_timeout(Some(STEP_LIMIT))?;
    stream.set_write_timeout(Some(STEP_LIMIT))?;
    Ok(stream)
}

/// The same to a Unix socket.
#[cfg(unix)]
pub fn connect_unix(
    path: impl AsRef<std::path::Path>,
) -> io::Result<std::os::unix::net::UnixStream> {
    let stream = std::os::unix::net::UnixStream::connect(path)?;
    stream.set_read_timeout(Some(STEP_LIMIT))?;
    stream.set_write_timeout(Some(STEP_LIMIT))?;
    Ok(stream)
}

/// Ends all tests unless it is dropped in time. It is for the waits that no step's limit covers,
/// such as a loop, or a stream that goes on for ever.
#[derive(Debug)]
pub(crate) struct Watchdog {
    _until_dropped: mpsc::Sender<()>,
}

impl Watchdog {
    pub(crate) fn start() -> Self {
        let test = thread::current().name().unwrap_or("a test").to_owned();
        let (sender, dropped) = mpsc::channel();
        thread::spawn(move || {
            if dropped.recv_timeout(TEST_LIMIT) == Err(RecvTimeoutError::Timeout) {
                // `eprintln!` would be captured, and lost with the process.
                let _ = writeln!(io::stderr(), "{test} has not ended after {TEST_LIMIT:?}");
                std::process::abort();
            }
        });
        Self { _until_dropped: sender }
    }
}
