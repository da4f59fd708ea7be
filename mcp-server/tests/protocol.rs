//! The server as a client sees it, over in-memory streams.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a failed step fails the test")]

use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tooljig_argparse::{App, Code, Command, Context, Effects, Schema};
use tooljig_mcp_server::Server;

fn app() -> App {
    let command = |name: &str, schema| Command::new(name, "Does it.", Schema::new(schema).unwrap());
    let fields = json!({
        "properties": {"n": {"type": "integer", "maximum": 5}, "$top": {"type": ["string", "null"]}, "key": {"type": "string", "env": "KEY"}},
        "required": ["n", "key"]
    });
    let wait_for_cancel = |_, context: &Context| {
        while !context.is_cancelled() {
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        Ok(Value::Null)
    };
    App::new("app").with_version("1.0").with_commands([
        command("echo back", fields)
            .handler(|args, _| Ok(args))
            .with_effects(Effects::READS.closed_world()),
        command("", json!({})).async_handler(|_, context| async move {
            context.print("noise").map(|()| "text".into())
        }),
        command("panic", json!({})).handler(|_, _| panic!("secret")),
        command("panic async", json!({})).async_handler(|_, _| async { panic!("secret") }),
        command("wait", json!({})).handler(wait_for_cancel),
        command("local", json!({})).handler(|args, _| Ok(args)).local_only(),
        command("no handler", json!({})),
    ])
}

/// Sends all lines, closes the input, and returns the answers by id.
async fn exchange(lines: &[String]) -> Vec<Value> {
    let ((mut requests, input), (output, mut answers)) =
        (tokio::io::duplex(1 << 20), tokio::io::duplex(1 << 20));
    requests.write_all(lines.join("\n").as_bytes()).await.unwrap();
    drop(requests);
    let context = Context::new(".").with_env([("KEY", "k")]);
    Server::new(&app(), &context).unwrap().serve(input, output).await.unwrap();
    let mut text = String::new();
    answers.read_to_string(&mut text).await.unwrap();
    let mut answers: Vec<Value> =
        text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    answers.sort_by_key(|answer| answer["id"].as_u64());
    answers
}

fn request(id: u64, method: &str, params: Value) -> String {
    json!({"jsonrpc": "2.0", "id": id, "method": method, "params": params}).to_string()
}

fn initialize(id: u64, version: &str) -> String {
    request(
        id,
        "initialize",
        json!({"protocolVersion": version, "capabilities": {}, "clientInfo": {"name": "t", "version": "1"}}),
    )
}

fn modern(id: u64, method: &str, mut params: Value) -> String {
    params["_meta"] = json!({
        "io.modelcontextprotocol/protocolVersion": "2026-07-28",
        "io.modelcontextprotocol/clientInfo": {"name": "t", "version": "1"},
        "io.modelcontextprotocol/clientCapabilities": {}
    });
    request(id, method, params)
}

async fn call(name: &str, arguments: Value) -> Value {
    exchange(&[request(1, "tools/call", json!({"name": name, "arguments": arguments}))])
        .await
        .remove(0)
}

#[tokio::test]
async fn both_eras_are_answered_in_any_order() {
    let discover = || modern(1, "server/discover", json!({}));
    for opening in
        [[discover(), initialize(2, "2025-06-18")], [initialize(2, "2025-06-18"), discover()]]
    {
        let answers = exchange(
            &[
                &opening[..],
                &[request(3, "tools/list", json!({})), modern(4, "tools/list", json!({}))],
            ]
            .concat(),
        )
        .await;
        let results: Vec<_> = answers.iter().map(|answer| &answer["result"]).collect();
        assert!(results[0]["supportedVersions"].as_array().unwrap().contains(&json!("2026-07-28")));
        assert_eq!(
            (&results[1]["protocolVersion"], &results[1]["serverInfo"]),
            (&json!("2025-06-18"), &json!({"name": "app", "version": "1.0"}))
        );
        assert_eq!(
            (results[2].get("resultType"), results[3].get("resultType")),
            (None, Some(&json!("complete")))
        );
        assert_eq!(results[2]["tools"], results[3]["tools"]);
    }
    assert_eq!(
        exchange(&[initialize(1, "2099-01-01")]).await[0]["result"]["protocolVersion"],
        "2025-11-25"
    );
}

#[tokio::test]
async fn tools_are_listed_in_portable_form_with_their_effects() {
    let tools = exchange(&[request(1, "tools/list", json!({}))]).await[0]["result"]["tools"].take();
    let names: Vec<_> =
        tools.as_array().unwrap().iter().map(|tool| tool["name"].as_str().unwrap()).collect();
    assert_eq!(names, ["echo_back", "app", "panic", "panic_async", "wait"]);
    let properties = json!({"n": {"type": "integer", "maximum": 5}, "_top": {"type": "string"}, "key": {"type": "string"}});
    assert_eq!(
        tools[0]["inputSchema"],
        json!({"type": "object", "properties": properties, "required": ["n"]})
    );
    assert_eq!(
        tools[0]["annotations"],
        json!({"readOnlyHint": true, "destructiveHint": false, "openWorldHint": false})
    );
    assert_eq!(tools[1]["annotations"], json!({"readOnlyHint": false, "destructiveHint": true}));
}

#[tokio::test]
async fn input_is_coerced_and_the_result_is_whole_in_both_forms() {
    for arguments in [json!({"n": "5", "_top": "x"}), json!(r#"{"n": 5, "_top": "x"}"#)] {
        let result = call("echo_back", arguments).await["result"].take();
        assert_eq!(result["structuredContent"], json!({"n": 5, "$top": "x", "key": "k"}));
        assert_eq!(result["content"][0]["text"], result["structuredContent"].to_string());
    }
    assert_eq!(
        call("app", json!(null)).await["result"]["content"],
        json!([{"type": "text", "text": "text"}])
    );
}

#[tokio::test]
async fn a_fault_tells_the_model_how_to_fix_the_call() {
    let result = call("echo_back", json!({"n": 9, "kye": 1})).await["result"].take();
    let text = result["content"][0]["text"].as_str().unwrap();
    assert!(
        result["isError"] == true
            && ["n: must be at most 5", "did you mean key?", "with: n: integer"]
                .iter()
                .all(|part| text.contains(part)),
        "{text}"
    );
    assert!(
        call("echo_bak", json!({})).await["error"]["message"]
            .as_str()
            .unwrap()
            .contains("did you mean echo_back?")
    );
}

#[tokio::test]
async fn a_panic_is_a_tool_error() {
    for name in ["panic", "panic_async"] {
        let answer = call(name, json!({})).await;
        assert!(
            answer["result"]["isError"] == true && !answer.to_string().contains("secret"),
            "{answer}"
        );
    }
}

#[tokio::test]
async fn a_request_that_cannot_be_read_gets_an_answer_and_junk_gets_none() {
    let with = |id, arguments: &str| {
        request(id, "tools/call", json!({"name": "app", "arguments": "HERE"}))
            .replace("\"HERE\"", arguments)
    };
    let deep = format!("{}1{}", "{\"a\":".repeat(10_000), "}".repeat(10_000));
    let answers = exchange(&[
        "junk".into(),
        with(1, &deep),
        with(2, "{\"a\": 99999999999999999999}"),
        with(3, "[]"),
        with(4, "{}"),
    ])
    .await;
    let messages: Vec<_> = answers
        .iter()
        .map(|answer| answer["error"]["message"].as_str().unwrap_or("fine"))
        .collect();
    assert!(
        messages.len() == 4
            && messages
                .iter()
                .zip(["128", "64 bits", "an object", "fine"])
                .all(|(m, part)| m.contains(part)),
        "{messages:?}"
    );
}

#[tokio::test]
async fn a_cancelled_call_stops_its_handler() {
    let cancel =
        json!({"jsonrpc": "2.0", "method": "notifications/cancelled", "params": {"requestId": 1}})
            .to_string();
    let answers = exchange(&[
        request(1, "tools/call", json!({"name": "wait"})),
        cancel,
        request(2, "ping", json!({})),
    ])
    .await;
    assert_eq!(answers.last().unwrap()["result"], json!({}));
}

#[test]
fn two_tools_may_not_share_a_name() {
    assert_eq!(
        Server::new(&app(), &Context::new(".")).unwrap().with_app(&app()).unwrap_err().code,
        Code::Conflict
    );
}
