//! The official TypeScript client on public servers, through the proxy and the gateway.

use serde_json::{Value, json};
use tooljig_tests::{
    Outcome,
    talk::{NEW, OLD},
};

use crate::{TOOLJIG, peer, sandbox, servers::EVERYTHING};

/// Asserts, for each era of client, what each of `calls` says, and that progress was reported.
fn assert_relays(line: &str, prefix: &str, calls: &[(&str, Value, &str)]) {
    for (era, version) in [("legacy", OLD), ("modern", NEW)] {
        let sandbox = sandbox();
        sandbox.configure(json!({
            "e": {"command": peer(EVERYTHING)},
            "p": {"command": peer("python/bin/python"), "args": [peer("server.py"), "stdio"]},
        }));
        let sent: Value = calls
            .iter()
            .map(|(tool, input, _)| json!([format!("{prefix}{tool}"), input]))
            .collect();
        let mut client = sandbox.program("node");
        client.args([&peer("relayed.mjs"), era, &sent.to_string(), TOOLJIG]).args(line.split(' '));
        let seen = Outcome::of(&mut client).json();
        assert!(seen["version"] == version && seen["progress"] != 0, "{seen}");
        for ((tool, _, expected), said) in calls.iter().zip(seen["said"].as_array().unwrap()) {
            assert!(said.as_str().unwrap().contains(expected), "{era} {tool}: {said}");
        }
    }
}

fn on_everything() -> Vec<(&'static str, Value, &'static str)> {
    vec![
        ("get-tiny-image", json!({}), "\nimage\n"),
        ("trigger-long-running-operation", json!({"duration": 0.3, "steps": 3}), "completed"),
        ("trigger-elicitation-request", json!({}), "Name: Ada"),
    ]
}

#[test]
fn the_proxy_relays_an_old_server() {
    let asking = [
        ("trigger-sampling-request", json!({"prompt": "A capital?"}), "Paris"),
        ("get-roots-list", json!({}), "of/the/client"),
    ];
    assert_relays("proxy e", "", &[on_everything(), asking.into()].concat());
}

#[test]
fn the_proxy_relays_a_new_server() {
    let order = json!({"lines": [{"sku": "007"}]});
    assert_relays("proxy p", "", &[("order", order, NEW), ("touch", json!({}), "touched")]);
}

#[test]
fn the_flat_gateway_relays_and_waits_for_a_task() {
    let task = ("simulate-research-query", json!({"topic": "jigs"}), "Research Report: jigs");
    assert_relays("serve --all-servers --flat", "e__", &[on_everything(), vec![task]].concat());
}
