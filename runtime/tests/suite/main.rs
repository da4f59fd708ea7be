//! The pipeline, a step at a time, between a caller and a mock server.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a test fails by panicking")]

mod access;
mod conceal;
mod history;
mod normalize;
mod record;
mod save;
mod send;
mod support;
mod validate;
