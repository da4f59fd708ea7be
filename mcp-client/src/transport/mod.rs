//! The ways that messages travel.

mod frames;
#[cfg(feature = "http")]
mod http;
mod process;
#[cfg(feature = "http")]
mod sse;
#[cfg(feature = "http")]
mod websocket;

#[cfg(feature = "http")]
pub(crate) use self::http::{explain as explain_http, open as open_remote};
pub(crate) use self::{
    frames::{Frames, UNREADABLE},
    process::{Process, StderrSink},
};
