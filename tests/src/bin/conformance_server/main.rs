//! A stdio server with the tools, resources and prompts that the official conformance suite asks
//! for. It shares no code with tooljig.
//!
//! Usage: `conformance-server 2025-11-25|2026-07-28`. It speaks only that revision.
#![allow(clippy::unwrap_used, clippy::print_stdout, reason = "a test's helper")]

mod content;
mod questions;
mod tools;

use std::{
    collections::HashMap,
    sync::{
        LazyLock, Mutex,
        atomic::{AtomicUsize, Ordering::Relaxed},
        mpsc,
    },
    thread,
};

use serde_json::{Value, json};

static REVISION: LazyLock<String> = LazyLock::new(|| std::env::args().nth(1).unwrap());

/// What `initialize` and `logging/setLevel` said, in the form of a modern request's `_meta`.
static SESSION: Mutex<Value> = Mutex::new(Value::Null);

/// The filters of `subscriptions/listen` by their requests' ids; before 2026, one with a null id.
static LISTENERS: Mutex<Vec<(Value, Value)>> = Mutex::new(Vec::new());

/// Who waits for the client's answer, by the id of the question.
static ASKED: LazyLock<Mutex<HashMap<String, mpsc::Sender<Value>>>> = LazyLock::new(Mutex::default);

const CAPABILITIES: &str = "io.modelcontextprotocol/clientCapabilities";
const LOG_LEVEL: &str = "io.modelcontextprotocol/logLevel";
const SUBSCRIPTION: &str = "io.modelcontextprotocol/subscriptionId";

/// A result, or a JSON-RPC error.
type Answer = Result<Value, Value>;

fn is_modern() -> bool {
    REVISION.as_str() >= "2026"
}

fn main() {
    for line in std::io::stdin().lines() {
        let message: Value = serde_json::from_str(&line.unwrap()).unwrap();
        let (id, params) = (message["id"].clone(), message["params"].clone());
        match message["method"].as_str().map(str::to_owned) {
            None => {
                drop(ASKED.lock().unwrap().remove(id.as_str().unwrap()).map(|to| to.send(message)))
            }
            Some(method) if method == "notifications/cancelled" => {
                LISTENERS.lock().unwrap().retain(|(id, _)| *id != params["requestId"]);
            }
            Some(_) if id.is_null() => {}
            Some(method) if method == "subscriptions/listen" && is_modern() => {
                let filter = &params["notifications"];
                LISTENERS.lock().unwrap().push((id.clone(), filter.clone()));
                let accepted = json!({"_meta": {SUBSCRIPTION: id}, "notifications": filter});
                notify("subscriptions/acknowledged", accepted);
            }
            Some(method) => drop(thread::spawn(move || respond(&id, &method, params))),
        }
    }
}

fn respond(id: &Value, method: &str, mut params: Value) {
    let answer = if is_modern() {
        modern(method, &params)
    } else {
        for (key, value) in SESSION.lock().unwrap().as_object().into_iter().flatten() {
            params["_meta"][key] = value.clone();
        }
        legacy(method, params)
    };
    match answer {
        Ok(result) => println!("{}", json!({"jsonrpc": "2.0", "id": id, "result": result})),
        Err(error) => println!("{}", json!({"jsonrpc": "2.0", "id": id, "error": error})),
    }
}

fn modern(method: &str, params: &Value) -> Answer {
    if !params["_meta"][CAPABILITIES].is_object() && method != "initialize" {
        return fault(-32602, "the request has no capabilities", Value::Null);
    }
    let mut result = match method {
        "server/discover" => json!({
            "supportedVersions": [*REVISION], "capabilities": capabilities(),
            "_meta": {"io.modelcontextprotocol/serverInfo": identity()},
        }),
        _ => either(method, params)?,
    };
    if result["resultType"].is_null() {
        result["resultType"] = json!("complete");
        if method.ends_with("/list") || matches!(method, "resources/read" | "server/discover") {
            (result["ttlMs"], result["cacheScope"]) = (json!(0), json!("private"));
        }
    }
    Ok(result)
}

fn legacy(method: &str, mut params: Value) -> Answer {
    match method {
        "initialize" => {
            SESSION.lock().unwrap()[CAPABILITIES] = params["capabilities"].take();
            let filter = json!({"toolsListChanged": true, "promptsListChanged": true, "resourceSubscriptions": []});
            LISTENERS.lock().unwrap().push((Value::Null, filter));
            return Ok(
                json!({"protocolVersion": *REVISION, "capabilities": capabilities(), "serverInfo": identity()}),
            );
        }
        "ping" => {}
        "logging/setLevel" => SESSION.lock().unwrap()[LOG_LEVEL] = params["level"].take(),
        "resources/subscribe" | "resources/unsubscribe" => {
            let mut listeners = LISTENERS.lock().unwrap();
            let uris = listeners[0].1["resourceSubscriptions"].as_array_mut().unwrap();
            uris.retain(|uri| *uri != params["uri"]);
            uris.extend((method == "resources/subscribe").then(|| params["uri"].take()));
        }
        // What the newer revision returns as questions, this one asks with requests of its own.
        _ => loop {
            let mut result = either(method, &params)?;
            let Value::Object(questions) = result["inputRequests"].take() else {
                result.as_object_mut().unwrap().remove("inputRequests");
                return Ok(result);
            };
            let asked: Vec<_> = questions.into_iter().map(|(key, what)| (key, ask(what))).collect();
            for (key, answer) in asked {
                let mut answer = answer.recv_timeout(tooljig_tests::deadline::STEP_LIMIT).unwrap();
                if answer["error"].is_object() {
                    return Err(answer["error"].take());
                }
                params["inputResponses"][key] = answer["result"].take();
            }
            params["requestState"] = result["requestState"].take();
        },
    }
    Ok(json!({}))
}

fn either(method: &str, params: &Value) -> Answer {
    match method {
        "tools/list" => Ok(tools::list()),
        "tools/call" => tools::call(params),
        "prompts/list" => Ok(content::prompts()),
        "prompts/get" => content::prompt(params),
        "resources/list" => Ok(content::resources()),
        "resources/templates/list" => Ok(content::templates()),
        "resources/read" => content::read(params["uri"].as_str().unwrap_or_default()),
        "completion/complete" => Ok(json!({"completion": {"values": ["paris", "park", "party"]}})),
        _ => fault(-32601, "no such method", Value::Null),
    }
}

fn capabilities() -> Value {
    json!({
        "tools": {"listChanged": true}, "prompts": {"listChanged": true},
        "resources": {"subscribe": true}, "logging": {}, "completions": {},
    })
}

fn identity() -> Value {
    json!({"name": "conformance-server", "version": "1"})
}

fn fault(code: i32, message: &str, data: Value) -> Answer {
    let mut error = json!({"code": code, "message": message});
    if !data.is_null() {
        error["data"] = data;
    }
    Err(error)
}

fn ask(mut request: Value) -> mpsc::Receiver<Value> {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    let (id, (to, answer)) = (format!("q{}", COUNT.fetch_add(1, Relaxed)), mpsc::channel());
    (request["jsonrpc"], request["id"]) = (json!("2.0"), json!(id));
    ASKED.lock().unwrap().insert(id, to);
    println!("{request}");
    answer
}

fn notify(what: &str, params: Value) {
    let method = format!("notifications/{what}");
    println!("{}", json!({"jsonrpc": "2.0", "method": method, "params": params}));
}

/// Tells the listeners whose filter `wants` it.
fn announce(what: &str, params: &Value, wants: impl Fn(&Value) -> bool) {
    for (id, _) in LISTENERS.lock().unwrap().iter().filter(|(_, filter)| wants(filter)) {
        let mut params = params.clone();
        if !id.is_null() {
            params["_meta"][SUBSCRIPTION] = id.clone();
        }
        notify(what, params);
    }
}
