//! `proxy --http`: what tokens may do, and what they may not see of each other.

use std::io::Read;

use serde_json::{Value, json};
use tooljig_tests::{
    Listening, Sandbox, deadline,
    talk::{NEW, OLD, text_of},
};

use crate::{
    proxy::{FULL_SERVER, able},
    sandbox,
    tokens::{post, rest_of, token},
    with_fixture,
};

fn on_full_server(era: &str) -> Sandbox {
    let sandbox = sandbox();
    sandbox.configure(json!({"f": {"command": FULL_SERVER, "args": [era]}}));
    sandbox
}

/// A client since 2026, with a new token.
struct Client<'s> {
    server: &'s Listening,
    bearer: String,
}

impl<'s> Client<'s> {
    fn new(sandbox: &Sandbox, server: &'s Listening, line: &str) -> Self {
        Self { server, bearer: format!("authorization: Bearer {}", token(sandbox, line)) }
    }

    fn ask_with(&self, headers: &[&str], method: &str, mut params: Value) -> Value {
        params["_meta"] = json!({"io.modelcontextprotocol/protocolVersion": NEW, "io.modelcontextprotocol/clientCapabilities": able()});
        let name = params.get("name").or(params.get("taskId")).and_then(Value::as_str);
        let own = [
            format!("mcp-protocol-version: {NEW}"),
            format!("mcp-method: {method}"),
            format!("mcp-name: {}", name.unwrap_or_default()),
        ];
        let headers = [headers, &[&self.bearer], &own.each_ref().map(String::as_str)].concat();
        body_of(post(self.server, &headers, method, params))
    }

    fn ask(&self, method: &str, params: Value) -> Value {
        self.ask_with(&[], method, params)
    }

    fn call(&self, name: &str) -> Value {
        self.ask("tools/call", json!({"name": name}))
    }
}

fn body_of(response: impl Read) -> Value {
    serde_json::from_str(rest_of(response).split_once("\r\n\r\n").unwrap().1).unwrap()
}

#[test]
fn values_arrive_whole_and_the_token_does_not() {
    for era in [OLD, NEW] {
        let sandbox = on_full_server(era);
        let server = sandbox.listen("proxy f");
        let client = Client::new(&sandbox, &server, "ann");
        let call = json!({"name": "mirror", "arguments": {"n": u64::MAX, "region": "eu"}, "x-own": i64::MIN});
        assert!(client.ask("tools/list", json!({}))["result"]["tools"].is_array());
        let result =
            client.ask_with(&["mcp-param-region: eu"], "tools/call", call.clone())["result"].take();
        let seen = &result["structuredContent"];
        assert_eq!((&seen["arguments"], &seen["x-own"]), (&call["arguments"], &call["x-own"]));
        assert_eq!(result["x-unknown"], u64::MAX);
        assert!(!result.to_string().contains("tooljig_"));
        for headers in [&["mcp-param-region: us"][..], &[]] {
            assert_eq!(
                client.ask_with(headers, "tools/call", call.clone())["error"]["code"],
                -32020
            );
        }
    }
}

#[test]
fn a_token_has_only_its_grant() {
    let sandbox = on_full_server(OLD);
    let server = sandbox.listen("proxy f");
    for line in ["ann --servers other", "bo --tenant acme"] {
        let refusal = Client::new(&sandbox, &server, line).call("mirror").to_string();
        assert!(refusal.contains("--servers f"), "{refusal}");
    }
    let reader = Client::new(&sandbox, &server, "cy --tenant acme --servers f --read-only");
    let listed = reader.ask("tools/list", json!({}))["result"]["tools"].take();
    assert_eq!(
        Vec::from_iter(listed.as_array().unwrap().iter().map(|tool| &tool["name"])),
        ["mirror"]
    );
    assert_eq!(reader.call("mirror")["result"]["resultType"], "complete");
    for name in ["touch", "Mirror", "unknown"] {
        assert_eq!(reader.call(name)["error"]["message"], format!("there is no tool {name:?}"));
    }
    assert!(reader.ask("prompts/list", json!({}))["result"]["prompts"].is_array());
    assert!(reader.ask("x/erase", json!({})).to_string().contains("read-only"));
}

#[test]
fn tokens_share_no_task_and_no_process() {
    let sandbox = with_fixture(&["modern"]);
    let server = sandbox.listen("proxy f");
    let [ann, bo] = ["ann", "bo"].map(|name| Client::new(&sandbox, &server, name));
    let count = |client: &Client| text_of(&client.call("count")["result"]);
    assert_eq!([count(&ann), count(&ann), count(&bo)], ["1", "2", "1"]);

    let task = json!({"taskId": ann.call("task")["result"]["taskId"]});
    assert_eq!(ann.ask("tasks/get", task.clone())["result"]["status"], "input_required");
    assert_eq!(bo.ask("tasks/get", task)["error"]["message"], "there is no such task");
}

#[cfg(unix)]
#[test]
fn a_servers_process_ends_with_its_token_or_with_the_proxy() {
    let sandbox = with_fixture(&[]);
    let mut server = sandbox.listen("proxy f");
    let [of_ann, of_bo] = ["ann", "bo --tenant acme --servers f"].map(|line| {
        let said = text_of(&Client::new(&sandbox, &server, line).call("spawn")["result"]);
        serde_json::from_str::<[Value; 2]>(&said).unwrap()
    });
    sandbox.json("token remove ann");
    of_ann.iter().for_each(|pid| sandbox.await_end(pid));
    sandbox.signal("INT", server.process.0.id());
    assert_eq!(deadline::exit_status(&mut server.process.0).code(), Some(0));
    of_bo.iter().for_each(|pid| sandbox.await_end(pid));
}

#[test]
fn a_question_that_is_left_open_holds_up_no_other() {
    let sandbox = on_full_server(OLD);
    let server = sandbox.listen("proxy f");
    let [ann, bo] = ["ann", "bo"].map(|name| Client::new(&sandbox, &server, name));
    let tool = "test_input_required_result_multi_round";
    let answer = |client: &Client, asked: &Value, word: &str| {
        let key = asked["result"]["inputRequests"].as_object().unwrap().keys().next().unwrap();
        let answers = json!({key: {"action": "accept", "content": {"word": word}}});
        let state = &asked["result"]["requestState"];
        client.ask(
            "tools/call",
            json!({"name": tool, "inputResponses": answers, "requestState": state}),
        )
    };
    let [first, _abandoned, third] = [(); 3].map(|()| ann.call(tool));
    assert_eq!(answer(&bo, &first, "stolen")["error"]["code"], -32602);
    let (first, third) = (answer(&ann, &first, "one"), answer(&ann, &third, "three"));
    for (asked, word) in [(first, "one"), (third, "three")] {
        let said = text_of(&answer(&ann, &asked, word)["result"]);
        assert_eq!(said.matches(word).count(), 2, "{said}");
    }
}
