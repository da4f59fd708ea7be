//! A server that is a child process, and finding out which era it speaks.

mod pipes;
mod process;

use std::time::Duration;

use tokio::time::{Instant, timeout_at};
use tooljig_argparse::Context;

pub(crate) use self::{pipes::UNREADABLE, process::Process};
use crate::{
    Error,
    endpoint::Program,
    handshake::{self, Opening, Session},
};

pub(crate) async fn open(
    program: &Program,
    limit: Duration,
    context: &Context,
) -> Result<(Session, Process), Error> {
    let deadline = Instant::now() + limit;
    let (mut process, mut pipes) = Process::start(program)?;
    let mut opening = Opening::Either;
    loop {
        let error =
            match timeout_at(deadline, handshake::open(pipes.clone(), opening, context)).await {
                Ok(Ok(session)) => return Ok((session, process)),
                Ok(Err(error)) => error,
                Err(_) => Error::Timeout { limit, during_call: false, last_words: String::new() },
            };
        opening = match (&error, opening) {
            // Old servers may exit when they meet a method that they do not know.
            (Error::Gone { .. }, Opening::Either) => {
                process.stop().await;
                (process, pipes) = Process::start(program)?;
                Opening::Initialize
            }
            // A new server was slow to start, and has now refused the old opening.
            (Error::Refused(_), Opening::Either) if pipes.was_probe_answered_late() => {
                Opening::Discover
            }
            (Error::Refused(_) | Error::Protocol(_), Opening::Either)
                if !pipes.was_initialize_sent() =>
            {
                Opening::Initialize
            }
            _ => {
                let error = process.elaborate(error).await;
                drop(pipes);
                process.stop().await;
                return Err(error);
            }
        };
    }
}
