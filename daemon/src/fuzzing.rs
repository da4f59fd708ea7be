//! The readers of the daemon's lines, on bytes that come from no socket. Nothing is looked up,
//! started or reached, and none may panic.

use std::{hint::black_box, io::ErrorKind};

use serde::de::DeserializeOwned;

use crate::protocol::{self, Incoming, Reply};

/// Reads a client's lines as the daemon does, and says how many it would act on.
pub fn daemon_requests(bytes: &[u8]) -> usize {
    let is_usable = |line: &Incoming| match line {
        Incoming::Control(_) => true,
        Incoming::Request { parts: Ok(parts), .. } => {
            let (route, request) = &**parts;
            let key = route.endpoint.as_ref().map(|endpoint| endpoint.key());
            black_box((key, route.timeout(), route.idle(), request.is_call()));
            true
        }
        Incoming::Request { parts: Err(_), .. } | Incoming::Malformed(_) => false,
    };
    lines(bytes).map(Incoming::of).filter(is_usable).count()
}

/// Reads the daemon's lines as a client does, and says how many are replies.
pub fn daemon_replies(bytes: &[u8]) -> usize {
    let read = |reply| {
        if let Reply::Error { problem, cause } = reply {
            black_box(protocol::failure(&problem, cause).into_problem("server"));
        }
    };
    lines(bytes).map(read).count()
}

/// The lines that parse.
fn lines<T: DeserializeOwned>(mut bytes: &[u8]) -> impl Iterator<Item = T> {
    let next = move || match pollster::block_on(protocol::read(&mut bytes)) {
        Err(error) if error.kind() != ErrorKind::InvalidData => None,
        line => Some(line.ok()),
    };
    std::iter::from_fn(next).flatten()
}
