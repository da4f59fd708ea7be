//! A stdio MCP server that shares no code with tooljig, and can be told to behave badly.
//!
//! Usage: `fixture-server [HABIT]…`. It appends each request's method, or a call's tool, to
//! `fixture.log` in its working directory.
#![allow(
    clippy::unwrap_used,
    clippy::exit,
    clippy::print_stdout,
    clippy::print_stderr,
    reason = "a test's helper"
)]

use std::{io::Write, thread, time::Duration};

use serde_json::{Value, json};

fn main() {
    let has = |habit: &str| std::env::args().any(|arg| arg == habit);
    if has("sleeper") {
        return thread::sleep(Duration::from_secs(120));
    }
    if has("broken") {
        eprintln!("bad key {}", std::env::var("API_KEY").unwrap_or_default());
        std::process::exit(9);
    }
    if has("slow") {
        thread::sleep(Duration::from_millis(2_500));
    }
    if has("chatty") {
        print!("Starting...\n{{\"level\": \"info\"}}\n> ");
    }
    for line in std::io::stdin().lines() {
        let message: Value = serde_json::from_str(&line.unwrap()).unwrap();
        let (id, params) = (message["id"].clone(), message["params"].clone());
        let method = message["method"].as_str().unwrap_or_default();
        log(params["name"].as_str().unwrap_or(method));
        let capabilities = json!({"tools": {}});
        match method {
            "server/discover" if has("exits-on-probe") => std::process::exit(1),
            "server/discover" if has("ignores-probe") => {}
            "server/discover" if has("shrugs-at-probe") => answer(&id, json!({})),
            "server/discover" if has("modern") => answer(
                &id,
                json!({"resultType": "complete", "supportedVersions": ["2026-07-28"], "capabilities": capabilities, "ttlMs": 0, "cacheScope": "private"}),
            ),
            "initialize" if !has("modern") => {
                answer(
                    &id,
                    json!({"protocolVersion": "2024-11-05", "capabilities": capabilities, "serverInfo": {"name": "fixture", "version": "1"}}),
                );
            }
            // The second page names itself as the next.
            "tools/list" => answer(
                &id,
                json!({"tools": tools(params["cursor"].is_string()), "nextCursor": "again"}),
            ),
            "tools/call" => drop(thread::spawn(move || call(&id, &params))),
            _ if id.is_null() => {}
            _ => println!(
                "{}",
                json!({"jsonrpc": "2.0", "id": id, "error": {"code": -32601, "message": "no such method"}})
            ),
        }
    }
    if has("lingers") {
        thread::sleep(Duration::from_secs(120));
    }
}

fn tools(is_second_page: bool) -> Value {
    if is_second_page {
        let plain = ["surroundings", "crash", "refuse", "spawn", "deep", "huge"]
            .map(|name| json!({"name": name, "inputSchema": {"type": "object"}}));
        return plain
            .into_iter()
            .chain([json!({"description": "It has no name."}), json!({"name": "no_schema"})])
            .collect();
    }
    let tool = |name, properties: Value| json!({"name": name, "description": "Does it. At length.", "inputSchema": {"properties": properties}});
    let mut echo = tool(
        "echo_args",
        json!({"text": {"type": "string"}, "n": {"type": "integer"}, "mode": {"enum": ["fast", "safe"]}}),
    );
    echo["execution"] = json!({"taskSupport": "forbidden"});
    json!([
        echo,
        tool("give", json!({"result": {"type": "object"}})),
        tool("wait", json!({"ticks": {"type": "integer"}, "report": {"type": "boolean"}}))
    ])
}

fn call(id: &Value, params: &Value) {
    let (name, arguments) = (params["name"].as_str().unwrap(), &params["arguments"]);
    let text = match name {
        "give" => return answer(id, arguments["result"].clone()),
        "refuse" => return println!("{}", json!({"jsonrpc": "2.0", "id": id, "error": {"code": -32602, "message": "not today"}})),
        "deep" => return println!(r#"{{"jsonrpc":"2.0","result":{}1{},"id":{id}}}"#, r#"{"a":"#.repeat(500), "}".repeat(500)),
        "huge" => return println!(r#"{{"jsonrpc":"2.0","result":{{"x":"{}"}},"id":{id}}}"#, "x".repeat(130 << 20)),
        "crash" => {
            eprintln!("out of cheese");
            std::process::exit(7);
        }
        "surroundings" => json!({"env": Value::from_iter(std::env::vars()), "cwd": std::env::current_dir().unwrap()}).to_string(),
        "spawn" => {
            #[expect(clippy::zombie_processes, reason = "it is for the client to end")]
            let child = std::process::Command::new(std::env::current_exe().unwrap()).arg("sleeper").spawn().unwrap();
            json!([std::process::id(), child.id()]).to_string()
        }
        "wait" => {
            for tick in 0..arguments["ticks"].as_u64().unwrap() {
                thread::sleep(Duration::from_millis(100));
                let progress = json!({"progressToken": params["_meta"]["progressToken"], "progress": tick});
                if arguments["report"] == true {
                    println!("{}", json!({"jsonrpc": "2.0", "method": "notifications/progress", "params": progress}));
                }
            }
            "done".to_owned()
        }
        _ => arguments.to_string(),
    };
    answer(id, json!({"content": [{"type": "text", "text": text}]}));
}

fn answer(id: &Value, result: Value) {
    println!("{}", json!({"jsonrpc": "2.0", "id": id, "result": result}));
}

fn log(event: &str) {
    let mut file = std::fs::File::options().append(true).create(true).open("fixture.log").unwrap();
    file.write_all(format!("{event}\n").as_bytes()).unwrap();
}
