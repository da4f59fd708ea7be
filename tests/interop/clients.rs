//! The official clients, on `tooljig serve`: on stdio, and on HTTP with a token.

use serde_json::{Value, json};
use tooljig_tests::{Outcome, Sandbox};

use crate::{TOOLJIG, peer, sandbox};

fn assert_client_works(interpreter: &str, script: &str, era: &str, version: Value) {
    let on_stdio = sandbox();
    assert_client_sees_the_store(&on_stdio, interpreter, &[&peer(script), era, TOOLJIG], &version);

    let on_http = sandbox();
    let (server, added) = (on_http.listen("serve"), on_http.json("token add client"));
    let args = [&peer(script), era, &server.url, added["token"].as_str().unwrap()];
    assert_client_sees_the_store(&on_http, interpreter, &args, &version);
}

fn assert_client_sees_the_store(
    sandbox: &Sandbox,
    interpreter: &str,
    args: &[&str],
    version: &Value,
) {
    let seen = Outcome::of(sandbox.program(interpreter).args(args)).json();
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
