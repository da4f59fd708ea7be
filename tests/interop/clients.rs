//! The official clients, on `tooljig serve`.

use serde_json::{Value, json};
use tooljig_tests::Outcome;

use crate::{TOOLJIG, peer, sandbox};

fn assert_client_works(interpreter: &str, script: &str, era: &str, version: Value) {
    let sandbox = sandbox();
    let seen = Outcome::of(sandbox.program(interpreter).args([&peer(script), era, TOOLJIG])).json();
    let served: Vec<_> = sandbox
        .json("tools self")
        .as_array()
        .unwrap()
        .iter()
        .map(|tool| tool["name"].clone())
        .collect();
    let created = &sandbox.json("store list")["items"][0];
    assert_eq!(created["data"], json!({"title": "007"}));
    assert_eq!(
        seen,
        json!({"version": version, "tools": served, "created": created, "refused": true, "resource": sandbox.json("store get N1")})
    );
}

#[test]
fn the_typescript_client_works_in_both_eras() {
    assert_client_works("node", "client.mjs", "legacy", json!("2025-11-25"));
    assert_client_works("node", "client.mjs", "modern", json!("2026-07-28"));
    assert_client_works("node", "client.mjs", "sdk-1", Value::Null);
}

#[test]
fn the_python_client_works_in_both_eras() {
    assert_client_works(&peer("python/bin/python"), "client.py", "legacy", json!("2025-11-25"));
    assert_client_works(&peer("python/bin/python"), "client.py", "modern", json!("2026-07-28"));
}
