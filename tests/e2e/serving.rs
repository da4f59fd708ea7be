//! `serve`, by raw lines of the protocol.

use serde_json::{Value, json};
use tooljig_tests::Sandbox;

use crate::sandbox;

pub(crate) fn ask(sandbox: &Sandbox, options: &str, method: &str, params: Value) -> Value {
    let request = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
    sandbox.pipe(&format!("{request}\n"), &format!("serve {options}")).json()
}

fn call(sandbox: &Sandbox, name: &str, arguments: Value) -> Value {
    ask(sandbox, "", "tools/call", json!({"name": name, "arguments": arguments}))["result"].take()
}

fn tool_names(sandbox: &Sandbox, options: &str) -> String {
    let listed = ask(sandbox, options, "tools/list", json!({}));
    let names = listed["result"]["tools"]
        .as_array()
        .unwrap()
        .iter()
        .map(|tool| tool["name"].as_str().unwrap().replace("store_", ""));
    names.collect::<Vec<_>>().join(" ")
}

#[test]
fn commands_that_name_a_path_are_not_served() {
    let sandbox = sandbox();
    let all = "create get read update diff restore delete list search history link unlink links tag untag tags kind_add kind_list kind_show batch check";
    assert_eq!(tool_names(&sandbox, ""), all);
    assert_eq!(
        tool_names(&sandbox, "--read-only"),
        "get read diff list search history links tags kind_list kind_show check"
    );
    assert_eq!(tool_names(&sandbox, "--no-store"), "");
    sandbox.write("schema.json", "{}");
    assert_eq!(
        call(&sandbox, "store_kind_add", json!({"name": "a", "schema": "@schema.json"}))["isError"],
        true
    );
}

#[test]
fn an_invalid_create_answers_with_the_kinds_fields() {
    let result = call(&sandbox(), "store_create", json!({"kind": "note", "data": {"titel": "a"}}));
    let text = result["content"][0]["text"].as_str().unwrap();
    assert!(
        ["did you mean title?", "title: is required", "title: string, body?: string"]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
}

#[test]
fn answers_stay_small_and_say_what_was_cut() {
    let sandbox = sandbox();
    sandbox.write(
        "notes.jsonl",
        format!("{}\n", json!({"title": "t", "body": "é ".repeat(30_000)})).repeat(12),
    );
    sandbox.run("store import note notes.jsonl").ok();
    let (mut slugs, mut after) = (Vec::new(), Value::Null);
    loop {
        let mut page =
            call(&sandbox, "store_list", json!({"after": after}))["structuredContent"].take();
        assert!(page.to_string().len() < 8_200 && page["items"][0]["cut"].is_string(), "{page}");
        slugs.extend(
            page["items"].as_array().unwrap().iter().map(|item| item["id"].as_u64().unwrap()),
        );
        after = page["next"].take();
        if after.is_null() {
            break;
        }
    }
    assert_eq!(slugs, Vec::from_iter(1..=12));
    assert!(call(&sandbox, "store_get", json!({"ref": 1}))["structuredContent"]["cut"].is_string());
    assert_eq!(
        call(&sandbox, "store_read", json!({"ref": "N1", "field": "body"}))["structuredContent"]["next"],
        8_000
    );
}

#[test]
fn artifacts_are_resources_and_instructions_teach_the_tools() {
    let sandbox = sandbox();
    sandbox.run("store create note title=Hello").ok();
    let listed = &ask(&sandbox, "", "resources/list", json!({}))["result"]["resources"][0];
    assert_eq!(
        (&listed["uri"], &listed["description"]),
        (&json!("tooljig://store/N1"), &json!("Hello"))
    );
    let read = ask(&sandbox, "", "resources/read", json!({"uri": listed["uri"]}));
    assert_eq!(read["result"]["contents"][0]["text"], sandbox.json("store get N1").to_string());
    assert_eq!(
        ask(&sandbox, "", "resources/read", json!({"uri": "tooljig://store/N2"}))["error"]["code"],
        -32002
    );

    for options in ["", "--read-only"] {
        let hello = json!({"protocolVersion": "2025-11-25", "capabilities": {}, "clientInfo": {"name": "t", "version": "1"}});
        let instructions =
            ask(&sandbox, options, "initialize", hello)["result"]["instructions"].take();
        let named: Vec<_> = instructions
            .as_str()
            .unwrap()
            .split([' ', '\n', ',', ';', '.'])
            .filter_map(|word| word.strip_prefix("store_"))
            .collect();
        let served = tool_names(&sandbox, options);
        assert!(
            !named.is_empty()
                && named.iter().all(|name| served.split(' ').any(|tool| tool == *name)),
            "{instructions}"
        );
    }
}
