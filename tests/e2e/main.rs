//! The binary as its users run it, each test in a home of its own.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a failed step fails the test")]

mod calling;
#[cfg(unix)]
mod command_files;
mod config;
mod connections;
mod durability;
mod http;
mod output;
mod serving;
mod store;

use serde_json::json;
use tooljig_tests::Sandbox;

const TOOLJIG: &str = env!("CARGO_BIN_EXE_tooljig-under-test");
const FIXTURE: &str = env!("CARGO_BIN_EXE_fixture-server");

fn sandbox() -> Sandbox {
    Sandbox::new(TOOLJIG)
}

/// A sandbox in which the fixture server, with these habits, is called `f`.
fn with_fixture(habits: &[&str]) -> Sandbox {
    let sandbox = sandbox();
    sandbox.configure(json!({"f": {"command": FIXTURE, "args": habits}}));
    sandbox
}

/// How often the fixture server has seen a method or a tool's name.
fn seen(sandbox: &Sandbox, event: &str) -> usize {
    sandbox.read("fixture.log").lines().filter(|line| *line == event).count()
}
