//! An MCP client of either era, by raw lines of the protocol.

use std::{
    io::{BufRead, BufReader, Write},
    process::{Command, Stdio},
    sync::mpsc,
    time::Duration,
};

use serde_json::{Value, json};

use crate::Background;

/// The last revision of the protocol with sessions.
pub const OLD: &str = "2025-11-25";
/// The first one without.
pub const NEW: &str = "2026-07-28";

/// A conversation with a server on stdio. It answers every question in the same way.
#[derive(Debug)]
pub struct Talk {
    /// The server.
    pub process: Background,
    /// What it said of itself.
    pub about: Value,
    /// Its notifications and questions so far.
    pub heard: Vec<Value>,
    lines: mpsc::Receiver<String>,
    /// What each request says of the client, since 2026.
    meta: Option<Value>,
    last_id: u64,
}

impl Talk {
    /// Starts the server, and opens as a client of `revision` with these capabilities.
    pub fn open(mut server: Command, revision: &str, capabilities: Value) -> Self {
        let mut process = server.stdin(Stdio::piped()).stderr(Stdio::inherit()).spawn().unwrap();
        let (output, (read, lines)) = (process.stdout.take().unwrap(), mpsc::channel());
        std::thread::spawn(move || {
            BufReader::new(output)
                .lines()
                .map_while(Result::ok)
                .try_for_each(|line| read.send(line))
        });
        let identity = json!({"name": "talk", "version": "1"});
        let meta = (revision == NEW).then(|| {
            json!({
                "io.modelcontextprotocol/protocolVersion": revision,
                "io.modelcontextprotocol/clientInfo": identity,
                "io.modelcontextprotocol/clientCapabilities": capabilities,
            })
        });
        let (process, about, heard) = (Background(process), Value::Null, Vec::new());
        let mut talk = Self { process, about, heard, lines, meta, last_id: 0 };
        if revision == NEW {
            talk.about = talk.result("server/discover", json!({}));
        } else {
            let hello = json!({"protocolVersion": revision, "capabilities": capabilities, "clientInfo": identity});
            talk.about = talk.result("initialize", hello);
            talk.notify("initialized", json!({}));
        }
        talk
    }

    /// Sends a request without waiting, and gives its id.
    pub fn send(&mut self, method: &str, mut params: Value) -> u64 {
        for (key, value) in self.meta.iter().flat_map(Value::as_object).flatten() {
            params["_meta"][key] = value.clone();
        }
        self.last_id += 1;
        self.write(json!({"id": self.last_id, "method": method, "params": params}));
        self.last_id
    }

    /// Sends `notifications/WHAT`.
    pub fn notify(&mut self, what: &str, params: Value) {
        self.write(json!({"method": format!("notifications/{what}"), "params": params}));
    }

    /// The next response, to whichever request.
    pub fn response(&mut self) -> Value {
        std::iter::repeat_with(|| self.read()).flatten().next().unwrap()
    }

    /// The last response to a request, after all its rounds.
    pub fn ask(&mut self, method: &str, mut params: Value) -> Value {
        loop {
            let id = self.send(method, params.clone());
            let mut response = self.response();
            assert_eq!(response["id"], id, "{response}");
            let Some(questions) = response["result"]["inputRequests"].as_object() else {
                return response;
            };
            assert!(self.meta.is_some(), "an old client got {response}");
            self.heard.extend(questions.values().cloned());
            let answers = questions.iter().map(|(key, question)| (key.clone(), answer(question)));
            params["inputResponses"] = answers.collect();
            if let Some(state) = response["result"].get_mut("requestState") {
                params["requestState"] = state.take();
            }
        }
    }

    /// The result of a request that must have one.
    #[track_caller]
    pub fn result(&mut self, method: &str, params: Value) -> Value {
        let mut response = self.ask(method, params);
        assert!(response["result"].is_object(), "{response}");
        response["result"].take()
    }

    /// The result of a tool.
    #[track_caller]
    pub fn call(&mut self, name: &str, arguments: Value) -> Value {
        self.result("tools/call", json!({"name": name, "arguments": arguments}))
    }

    /// The names of the server's tools.
    pub fn tool_names(&mut self) -> Vec<String> {
        let tools = self.result("tools/list", json!({}))["tools"].take();
        let names = tools.as_array().unwrap().iter().filter_map(|tool| tool["name"].as_str());
        names.map(str::to_owned).collect()
    }

    /// Takes the parameters of what has been received of `method` so far.
    pub fn take(&mut self, method: &str) -> Vec<Value> {
        let taken = self.heard.extract_if(.., |message| message["method"] == method);
        taken.map(|mut message| message["params"].take()).collect()
    }

    /// The same, once there is something.
    pub fn await_heard(&mut self, method: &str) -> Vec<Value> {
        while self.heard.iter().all(|message| message["method"] != method) {
            assert_eq!(self.read(), None);
        }
        self.take(method)
    }

    /// Closes the server's input, and gives its exit code.
    pub fn hang_up(&mut self) -> Option<i32> {
        drop(self.process.0.stdin.take());
        crate::eventually(|| self.process.0.try_wait().unwrap().ok_or("it runs".to_owned())).code()
    }

    /// Reads a message, and gives it if it is a response.
    fn read(&mut self) -> Option<Value> {
        let line = self.lines.recv_timeout(Duration::from_secs(60));
        let line = line.unwrap_or_else(|error| panic!("{error}, after {:?}", self.heard));
        let message: Value = serde_json::from_str(&line).unwrap_or_else(|_| panic!("{line}"));
        if message["method"].is_null() {
            return Some(message);
        }
        if let Some(id) = message.get("id") {
            assert!(self.meta.is_none(), "a new client got {message}");
            self.write(json!({"id": id, "result": answer(&message)}));
        }
        self.heard.push(message);
        None
    }

    fn write(&mut self, mut message: Value) {
        message["jsonrpc"] = json!("2.0");
        let input = self.process.0.stdin.as_mut().unwrap();
        input.write_all(format!("{message}\n").as_bytes()).unwrap();
    }
}

/// A result's text blocks, joined.
pub fn text_of(result: &Value) -> String {
    let blocks = result["content"].as_array().unwrap_or_else(|| panic!("{result}"));
    blocks.iter().filter_map(|block| block["text"].as_str()).collect()
}

fn answer(question: &Value) -> Value {
    match question["method"].as_str().unwrap() {
        "elicitation/create" => json!({"action": "accept", "content": {"name": "Ada"}}),
        "roots/list" => json!({"roots": [{"uri": "file:///of/the/client"}]}),
        _ => {
            json!({"role": "assistant", "model": "m", "content": {"type": "text", "text": "Paris"}})
        }
    }
}
