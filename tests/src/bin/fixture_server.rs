//! A stdio MCP server that shares no code with tooljig, and can be told to behave badly.
//!
//! Usage: `fixture-server [QUIRK]…`. It appends each request's method, or a call's tool, to
//! `fixture.log` in its working directory.
#![allow(
    clippy::unwrap_used,
    clippy::exit,
    clippy::print_stdout,
    clippy::print_stderr,
    reason = "a test's helper"
)]

use std::{
    io::Write,
    sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    thread,
    time::Duration,
};

use serde_json::{Value, json};

static COUNT: AtomicUsize = AtomicUsize::new(0);
static HAS_GROWN: AtomicBool = AtomicBool::new(false);

fn has(quirk: &str) -> bool {
    std::env::args().any(|arg| arg == quirk)
}

fn main() {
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
    let mut task = json!({"taskId": "t1", "status": "input_required", "inputRequests": {"who": question()}, "pollIntervalMs": 20});
    for line in std::io::stdin().lines() {
        let message: Value = serde_json::from_str(&line.unwrap()).unwrap();
        let (id, params) = (message["id"].clone(), message["params"].clone());
        let method = message["method"].as_str().unwrap_or("an answer");
        log(params["name"].as_str().unwrap_or(method));
        if let Some(name) = params["clientInfo"]["name"].as_str().filter(|name| *name != "tooljig")
        {
            log(name);
        }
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
                    json!({"protocolVersion": "2024-11-05", "capabilities": capabilities, "serverInfo": {"name": "fixture", "version": "1"}, "instructions": std::env::var("INSTRUCTIONS").ok()}),
                );
            }
            // The second page names itself as the next.
            "tools/list" if has("zero-ttl") => {
                answer(&id, json!({"tools": tools(false), "ttlMs": 0}))
            }
            "tools/list" => answer(
                &id,
                json!({"tools": tools(params["cursor"].is_string()), "nextCursor": "again"}),
            ),
            "tasks/get" => answer(&id, task.clone()),
            "tasks/update" => {
                (task["status"], task["result"]) =
                    (json!("completed"), said(params["inputResponses"]["who"].to_string()));
                answer(&id, json!({}));
            }
            "tasks/cancel" => {
                task["status"] = json!("cancelled");
                answer(&id, json!({}));
            }
            "tools/call" if params["arguments"]["freeze"] == true => {
                thread::sleep(Duration::from_secs(120))
            }
            "tools/call" => drop(thread::spawn(move || call(&id, &params))),
            _ if id.is_null() || message["method"].is_null() => {}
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
    if let Some(file) =
        std::env::args().find_map(|arg| Some(arg.strip_prefix("tools=")?.to_owned()))
    {
        return serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
    }
    if is_second_page {
        let plain = [
            "surroundings",
            "crash",
            "refuse",
            "spawn",
            "deep",
            "huge",
            "big",
            "count",
            "grow",
            "ask",
            "task",
            "talk",
        ]
        .into_iter()
        .chain(HAS_GROWN.load(Relaxed).then_some("sprout"))
        .map(|name| json!({"name": name, "inputSchema": {"type": "object"}}));
        return plain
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
        // A line as it is given, with the id for `#`, and for `%` a byte that is not UTF-8.
        "count" if arguments["line"].is_string() => {
            let line = arguments["line"].as_str().unwrap().replace('#', &id.to_string()) + "\n";
            let bytes: Vec<_> = line.bytes().map(|byte| if byte == b'%' { 0xe9 } else { byte }).collect();
            return std::io::stdout().write_all(&bytes).unwrap();
        }
        "refuse" => return println!("{}", json!({"jsonrpc": "2.0", "id": id, "error": {"code": -32602, "message": "not today"}})),
        "deep" => return println!(r#"{{"jsonrpc":"2.0","result":{}1{},"id":{id}}}"#, r#"{"a":"#.repeat(500), "}".repeat(500)),
        "huge" => return println!(r#"{{"jsonrpc":"2.0","result":{{"x":"{}"}},"id":{id}}}"#, "x".repeat(130 << 20)),
        "crash" => {
            eprintln!("out of cheese");
            std::process::exit(7);
        }
        "big" => {
            let bytes = arguments["bytes"].to_string().trim_matches('"').parse().unwrap();
            return println!(r#"{{"jsonrpc":"2.0","result":{{"content":[{{"type":"text","text":"{}"}}]}},"id":{id}}}"#, "x".repeat(bytes));
        }
        "count" => (COUNT.fetch_add(1, Relaxed) + 1).to_string(),
        "grow" => {
            HAS_GROWN.store(true, Relaxed);
            notify("tools/list_changed", json!({}));
            "grown".to_owned()
        }
        "ask" if params["requestState"] == "asked" => params["inputResponses"]["who"].to_string(),
        "ask" => return answer(id, json!({"resultType": "input_required", "inputRequests": {"who": question()}, "requestState": "asked"})),
        "task" => return answer(id, json!({"resultType": "task", "taskId": "t1", "status": "working"})),
        "talk" => {
            eprintln!("key {}", std::env::var("API_KEY").unwrap_or_default());
            (0..arguments["lines"].as_u64().unwrap_or(0)).for_each(|n| eprintln!("{} {n}", "noise ".repeat(100)));
            ["debug", "warning"].iter().for_each(|level| notify("message", json!({"level": level, "data": "mind the gap"})));
            thread::sleep(Duration::from_millis(100));
            "said".to_owned()
        }
        "surroundings" => json!({"env": Value::from_iter(std::env::vars()), "cwd": std::env::current_dir().unwrap()}).to_string(),
        "spawn" => {
            #[expect(clippy::zombie_processes, reason = "it is for the client to end")]
            let child = std::process::Command::new(std::env::current_exe().unwrap()).arg("sleeper").spawn().unwrap();
            json!([std::process::id(), child.id()]).to_string()
        }
        "wait" => {
            if has("curious") {
                println!("{}", json!({"jsonrpc": "2.0", "id": format!("for {id}"), "method": "elicitation/create", "params": question()["params"]}));
            }
            for tick in 0..arguments["ticks"].as_u64().unwrap() {
                thread::sleep(Duration::from_millis(100));
                let progress = json!({"progressToken": params["_meta"]["progressToken"], "progress": tick});
                if arguments["report"] == true {
                    notify("progress", progress);
                }
            }
            "done".to_owned()
        }
        _ => arguments.to_string(),
    };
    answer(id, said(text));
}

fn said(text: String) -> Value {
    json!({"content": [{"type": "text", "text": text}]})
}

fn question() -> Value {
    let fields = json!({"name": {"type": "string"}, "age": {"type": "integer", "default": 30}});
    json!({"method": "elicitation/create", "params": {"message": "Who is there?", "requestedSchema": {"type": "object", "properties": fields, "required": ["name"]}}})
}

fn notify(what: &str, params: Value) {
    println!(
        "{}",
        json!({"jsonrpc": "2.0", "method": format!("notifications/{what}"), "params": params})
    );
}

fn answer(id: &Value, result: Value) {
    println!("{}", json!({"jsonrpc": "2.0", "id": id, "result": result}));
}

fn log(event: &str) {
    if has("unlogged") {
        return;
    }
    let mut file = std::fs::File::options().append(true).create(true).open("fixture.log").unwrap();
    file.write_all(format!("{event}\n").as_bytes()).unwrap();
}
