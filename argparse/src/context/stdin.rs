//! Reading a context's input.

use std::{
    io::{self, BufRead, Cursor, IsTerminal, Read},
    sync::{Arc, mpsc},
    thread,
    time::Duration,
};

use futures::channel::oneshot;
use tooljig_schema_core::{document, limits};

use super::Context;

#[derive(Clone)]
pub(super) enum Stdin {
    Empty,
    Bytes(Arc<[u8]>),
    Process,
}

impl Context {
    /// Sets what stdin holds.
    #[must_use]
    pub fn with_stdin(self, bytes: impl Into<Vec<u8>>) -> Self {
        Self { stdin: Stdin::Bytes(bytes.into().into()), ..self }
    }

    /// The input, as a blocking reader.
    pub fn stdin(&self) -> Box<dyn Read + Send> {
        match &self.stdin {
            Stdin::Empty => Box::new(io::empty()),
            Stdin::Bytes(bytes) => Box::new(Cursor::new(bytes.clone())),
            Stdin::Process => Box::new(io::stdin()),
        }
    }

    /// All of the input, as text.
    pub async fn read_stdin(&self) -> Result<String, document::Error> {
        let stdin = self.stdin();
        off_thread(|| document::read_text(stdin, limits::VALUE_BYTES)).await?
    }

    /// Whether the input is something other than a terminal.
    #[doc(hidden)]
    pub fn is_stdin_redirected(&self) -> bool {
        !matches!(self.stdin, Stdin::Process) || !io::stdin().is_terminal()
    }

    /// Whether the input starts, or ends, within `limit`.
    #[doc(hidden)]
    pub async fn stdin_is_ready_within(&self, limit: Duration) -> bool {
        if !matches!(self.stdin, Stdin::Process) {
            return true;
        }
        let watch = move || {
            let (ready, waiting) = mpsc::channel();
            let peek = move || ready.send(io::stdin().lock().fill_buf().is_ok());
            thread::Builder::new().spawn(peek).is_ok() && waiting.recv_timeout(limit) == Ok(true)
        };
        off_thread(watch).await.unwrap_or(false)
    }
}

/// Keeps the caller's executor free to notice an interrupt, whichever executor it is.
async fn off_thread<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> io::Result<T> {
    let (done, result) = oneshot::channel();
    thread::Builder::new().spawn(move || drop(done.send(work())))?;
    result.await.map_err(io::Error::other)
}
