//! The official MCP clients and an independent WebSocket client, on the bus.

use serde_json::json;
use tooljig_tests::Outcome;

use crate::{TOOLJIG, peer, sandbox};

#[test]
fn the_typescript_client_asks_and_the_python_client_replies() {
    let sandbox = sandbox();
    let server = sandbox.listen("bus serve");
    // Each has a `serve --bus` of its own: one on the file, and one by way of the server.
    let mut replier = sandbox.program(peer("python/bin/python"));
    let replier = replier.args([&peer("bus_replier.py"), TOOLJIG, &server.url]).spawn().unwrap();
    let reply = Outcome::of(sandbox.program("node").args([&peer("bus_asker.mjs"), TOOLJIG])).json();
    let request = Outcome::wait(replier).json();
    assert_eq!(
        (&request["from"], &request["payload"]),
        (&json!("asker"), &json!({"terms": [2, 3]}))
    );
    assert_eq!((&reply["from"], &reply["payload"]), (&json!("adder"), &json!({"sum": 5})));
    assert_eq!(reply["correlation_id"], request["correlation_id"]);
}

#[test]
fn a_websocket_client_joins_subscribes_and_receives() {
    let sandbox = sandbox();
    let server = sandbox.listen("bus serve");
    let seen =
        Outcome::of(sandbox.program("node").args([&peer("bus_socket.mjs"), &server.url])).json();
    let expected = json!({
        "published": {"to": "listener:agent", "subject": "builds", "payload": "grün ✓"},
        "echoed": 100_000,
        "whileAway": "kept",
        "foreignPage": 403,
    });
    assert_eq!(seen, expected);
}
