//! The client, without the binary.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a test fails by panicking")]

#[cfg(feature = "http")]
mod catalog;
#[cfg(feature = "http")]
mod eras;
#[cfg(feature = "http")]
mod hints;
#[cfg(unix)]
mod programs;
mod reading;
#[cfg(feature = "http")]
mod retries;
mod search;
#[cfg(feature = "http")]
mod support;
