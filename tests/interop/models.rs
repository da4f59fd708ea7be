//! The `ai` commands against llmock, and beside the providers' official SDKs. All is on loopback.

use serde_json::{Value, json};
use tooljig_tests::{Background, Outcome, Sandbox, deadline};

use crate::{TOOLJIG, peer, sandbox, servers::listen};

/// Each provider, and where llmock plays it.
const PROVIDERS: [(&str, &str); 4] =
    [("openai", "/v1"), ("anthropic", "/anthropic"), ("gemini", "/gemini"), ("grok", "/xai/v1")];

pub(crate) struct Mock {
    url: String,
    _process: Background,
}

impl Mock {
    /// Starts it, and makes it every provider of the sandbox, whose server `shop` is on the
    /// official Python SDK.
    pub(crate) fn serving(sandbox: &Sandbox) -> Self {
        let python = peer("python/bin/python");
        let (_process, url) = listen(sandbox.program(&python).arg(peer("models_mock.py")));
        let url = url.trim_end_matches("/mcp").to_owned();
        let providers =
            PROVIDERS.map(|(name, path)| (name, json!({"baseUrl": format!("{url}{path}")})));
        let ai = json!({"provider": "openai", "providers": Value::from_iter(providers)});
        let shop = json!({"command": python, "args": [peer("server.py"), "stdio"]});
        sandbox.write(
            "state/config.json",
            json!({"ai": ai, "mcpServers": {"shop": shop}}).to_string(),
        );
        Self { url, _process }
    }

    /// Asks its own API, with a GET if there is no body.
    fn admin(&self, path: &str, body: Option<Value>) -> Value {
        use std::io::{Read, Write};
        let (method, body) = body.map_or(("GET", String::new()), |body| ("POST", body.to_string()));
        let mut socket = deadline::connect(&self.url["http://".len()..]).unwrap();
        let head = format!("{method} /_llmock/{path} HTTP/1.0\r\nContent-Length: {}", body.len());
        socket.write_all(format!("{head}\r\n\r\n{body}").as_bytes()).unwrap();
        let mut answer = String::new();
        socket.read_to_string(&mut answer).unwrap();
        assert!(answer.starts_with("HTTP/1.1 20"), "{answer}");
        serde_json::from_str(answer.split_once("\r\n\r\n").unwrap().1).unwrap()
    }

    /// Forgets all that has happened, and behaves like this next.
    pub(crate) fn script(&self, behaviors: Value) {
        self.admin("reset", Some(json!({})));
        self.admin("scenario", Some(json!({"behaviors": behaviors})));
    }
}

#[test]
fn chat_is_the_same_whole_and_streamed() {
    let sandbox = sandbox();
    let mock = Mock::serving(&sandbox);
    for (provider, _) in PROVIDERS {
        let text = "Grüße,\n\n世界: one two three.";
        mock.script(json!([{"type": "reply", "text": text, "times": 3}]));
        let chat = format!("ai chat hi --provider {provider}");
        assert_eq!(sandbox.run(&chat).ok(), format!("{text}\n"));
        for how in ["--json", "--json --no-stream"] {
            let answer = sandbox.json(&format!("{chat} {how}"));
            assert_eq!(
                (&answer["content"], &answer["finish_reason"]),
                (&json!(text), &json!("stop"))
            );
            assert!(
                answer["usage"]["completion_tokens"].as_u64() > Some(0),
                "{provider}: {answer}"
            );
        }
        assert!(sandbox.json(&format!("ai models --provider {provider}"))[0].is_string());
    }
}

#[test]
fn a_tool_loop_runs_through_a_real_server() {
    let sandbox = sandbox();
    let mock = Mock::serving(&sandbox);
    for ((provider, _), how) in PROVIDERS.into_iter().flat_map(|it| [(it, ""), (it, "--no-stream")])
    {
        let order = json!({"name": "shop__order", "arguments": {"lines": [{"sku": "007", "quantity": "2"}]}});
        mock.script(json!([
            {"type": "reply", "tool_calls": [order, {"name": "shop__touch", "arguments": {}}]},
            {"type": "reply", "text": "Ordered."},
        ]));
        let answer = sandbox.json(&format!(
            "--json ai chat Order -p {provider} --servers shop --allow shop/* {how}"
        ));
        let ordered: Value =
            serde_json::from_str(answer["tool_calls"][0]["result"].as_str().unwrap()).unwrap();
        assert_eq!(
            (&ordered["lines"], &answer["content"]),
            (&json!([{"sku": "007", "quantity": 2}]), &json!("Ordered."))
        );
        assert!(
            mock.admin("requests", None)["requests"][1]["body"].to_string().contains("touched")
        );
    }
    // Left to itself it makes up arguments from the schema that it is given.
    mock.script(json!([{"type": "tool_fault", "kind": "malformed_arguments"}]));
    let chat = "--json ai chat 'Return the order' --servers shop --allow order";
    assert!(sandbox.json(chat)["tool_calls"][0]["error"].is_string());
    assert!(sandbox.json(chat)["tool_calls"][0]["result"].as_str().unwrap().contains("version"));
}

#[test]
fn embeddings_and_images_come_back() {
    let sandbox = sandbox();
    let mock = Mock::serving(&sandbox);
    let lines: String = (0..250).map(|n| format!("text {n}\n")).collect();
    let all = sandbox.pipe(&lines, "ai embed").json();
    assert_eq!(
        (&all["dimensions"], &mock.admin("requests", None)["count"]),
        (&json!(1536), &json!(3))
    );
    assert_eq!(all["embeddings"][249], sandbox.json("ai embed 'text 249'")["embeddings"][0]);

    for model in ["", "--model dall-e-3"] {
        let drawn = sandbox.json(&format!("ai image 'a brass jig' {model}"));
        assert!(sandbox.read(drawn["output_path"].as_str().unwrap()).contains("a brass jig"));
    }
}

#[test]
fn faults_are_retried_as_asked_or_reported() {
    let sandbox = sandbox();
    let mock = Mock::serving(&sandbox);
    for (provider, _) in PROVIDERS {
        let chat = format!("--json ai chat hi --provider {provider}");
        mock.script(json!([{"type": "fail", "status": 429, "retry_after": 1}, {"type": "fail", "status": 503}]));
        sandbox.run(&chat).ok();
        let verdict = mock.admin("verdict", None);
        assert_eq!((&verdict["attempts"], &verdict["findings"]), (&json!(3), &json!([])));

        for (status, code) in [(401, 4), (400, 2)] {
            mock.script(json!([{"type": "fail", "status": status}]));
            sandbox.run(&chat).fails(code, &[&format!("HTTP {status}")]);
        }
        for kind in ["disconnect", "truncate", "malformed", "stall"] {
            let reply = json!({"type": "reply", "text": "word ".repeat(50)});
            mock.script(json!([reply, {"type": "stream_fault", "kind": kind, "after_chunks": 3}]));
            let timeout = if kind == "stall" { "--timeout 1" } else { "" };
            let broken = sandbox.run(&format!("{chat} {timeout}"));
            assert!(
                matches!(broken.code, Some(2 | 3)) && broken.stdout.is_empty(),
                "{provider} {kind}: {broken:?}"
            );
        }
    }
}

#[test]
fn requests_are_those_of_the_official_sdks() {
    let sandbox = sandbox();
    let mut compare = sandbox.program(peer("python/bin/python"));
    let cases = Outcome::of(compare.args([&peer("models_sdks.py"), TOOLJIG])).ok();
    for case in cases.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        assert_eq!(case["ours"], case["theirs"], "{}", case["case"]);
    }
    assert_eq!(cases.lines().count(), 20);
}
