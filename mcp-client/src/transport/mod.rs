//! The ways that messages travel.

#[cfg(feature = "http")]
mod events;
mod frames;
pub mod fuzzing;
#[cfg(feature = "http")]
mod headers;
#[cfg(feature = "http")]
mod http;
mod lenient;
mod process;
mod repair;
#[cfg(feature = "http")]
mod sse;
#[cfg(feature = "http")]
mod streamable;
#[cfg(feature = "http")]
pub(crate) mod verbatim;
#[cfg(feature = "http")]
mod websocket;

#[cfg(feature = "http")]
pub(crate) use self::http::{
    client as http_client, explain as explain_http, open as open_remote, root_cause,
    url as http_url,
};
pub(crate) use self::{
    frames::{Frames, TOO_LONG, UNREADABLE},
    process::{Process, StderrSink},
};

/// Whether a status may come from in front of the server, and so says nothing of what that has done.
#[cfg(feature = "http")]
fn is_from_a_gateway(status: u16) -> bool {
    matches!(status, 502..=504)
}
