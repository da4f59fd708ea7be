//! The binary as its users run it, each test in a home of its own.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a failed step fails the test")]
#![cfg_attr(windows, allow(dead_code, unused_imports, reason = "some helpers serve Unix tests"))]

mod ai;
mod backups;
mod bus;
mod calling;
#[cfg(unix)]
mod command_files;
mod config;
mod connections;
#[cfg(unix)]
mod daemon;
mod doctor;
mod durability;
mod features;
#[cfg(unix)]
mod fronts;
mod fuzz_seeds;
mod gateway;
mod history;
mod http;
// These name the clients' files as they are on Linux.
#[cfg(target_os = "linux")]
mod import;
#[cfg(target_os = "linux")]
mod install;
#[cfg(unix)]
mod interface;
#[cfg(target_os = "linux")]
mod limits;
mod manual;
mod output;
mod proxy;
mod proxy_http;
mod quirks;
#[cfg(unix)]
mod released;
mod scopes;
mod search;
mod serving;
#[cfg(unix)]
mod sign_in;
mod store;
mod tokens;
mod web;

use serde_json::json;
use tooljig_tests::Sandbox;

const TOOLJIG: &str = env!("CARGO_BIN_EXE_tooljig-under-test");
const FIXTURE: &str = env!("CARGO_BIN_EXE_fixture-server");

fn sandbox() -> Sandbox {
    Sandbox::new(TOOLJIG)
}

/// A sandbox in which the fixture server, with these quirks, is called `f`.
fn with_fixture(quirks: &[&str]) -> Sandbox {
    let sandbox = sandbox();
    sandbox.configure(json!({"f": {"command": FIXTURE, "args": quirks}}));
    sandbox
}

/// Waits until the fixture server has seen this `times` times.
#[track_caller]
fn await_seen(sandbox: &Sandbox, event: &str, times: usize) {
    tooljig_tests::eventually(|| {
        (seen(sandbox, event) == times).then_some(()).ok_or_else(|| sandbox.read("fixture.log"))
    });
}

/// How often the fixture server has seen a method or a tool's name.
fn seen(sandbox: &Sandbox, event: &str) -> usize {
    sandbox.read("fixture.log").lines().filter(|line| *line == event).count()
}
