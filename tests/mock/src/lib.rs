//! An MCP server on loopback that answers as a test tells it to, and notes what it is asked. It is
//! written without rmcp, so that it shares no fault with the client.
#![allow(clippy::unwrap_used, reason = "it is a part of the tests")]

mod http;

use std::{
    collections::{HashMap, VecDeque},
    io::{self, Read},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex, MutexGuard},
    thread,
    time::Duration,
};

use serde_json::{Value, json};

/// How long a client that neither sends nor leaves is waited for.
const READ_TIMEOUT: Duration = Duration::from_secs(60);

/// How a server opens a session.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Era {
    /// With `initialize`, and a session id.
    Legacy,
    /// With `server/discover`.
    Modern,
}

/// What is done with one request.
#[derive(Debug, Clone)]
pub enum Reply {
    /// It gets this result.
    Result(Value),
    /// It gets a JSON-RPC error with this code and message.
    Error(i32, &'static str),
    /// It gets this HTTP status and no body.
    Status(u16),
    /// It gets a 429 that asks for a pause of so many seconds.
    RetryAfter(u64),
    /// Its connection is closed.
    HangUp,
    /// It gets nothing, for as long as the client stays.
    Silence,
}

/// Unless it is [scripted](Self::script), it lists its tools, and answers a call with the
/// arguments as structured content.
#[derive(Debug)]
pub struct MockServer {
    url: String,
    state: Arc<Mutex<State>>,
}

#[derive(Debug)]
struct State {
    era: Era,
    tools: Value,
    scripts: HashMap<String, VecDeque<Reply>>,
    received: Vec<Value>,
}

impl MockServer {
    /// `tools` is an array of definitions.
    pub fn start(era: Era, tools: Value) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/mcp", listener.local_addr().unwrap());
        let state = State { era, tools, scripts: HashMap::new(), received: Vec::new() };
        let state = Arc::new(Mutex::new(state));
        let shared = state.clone();
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let state = shared.clone();
                thread::spawn(move || serve(&stream, &state));
            }
        });
        Self { url, state }
    }

    /// Its endpoint.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// Answers the next requests of `method` with these, in turn.
    pub fn script(&self, method: &str, replies: impl IntoIterator<Item = Reply>) {
        self.state().scripts.entry(method.to_owned()).or_default().extend(replies);
    }

    /// Becomes a server of that era.
    pub fn set_era(&self, era: Era) {
        self.state().era = era;
    }

    /// Lists these from now on, without saying that they have changed.
    pub fn set_tools(&self, tools: Value) {
        self.state().tools = tools;
    }

    /// The parameters of each message of `method` so far.
    pub fn received(&self, method: &str) -> Vec<Value> {
        let state = self.state();
        let messages = state.received.iter().filter(|message| message["method"] == method);
        messages.map(|message| message["params"].clone()).collect()
    }

    /// How many messages of `method` have come.
    pub fn count(&self, method: &str) -> usize {
        self.received(method).len()
    }

    /// Whether nobody has sent it a message.
    pub fn is_untouched(&self) -> bool {
        self.state().received.is_empty()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }
}

impl State {
    fn reply_to(&mut self, message: &Value) -> Reply {
        self.received.push(message.clone());
        let method = message["method"].as_str().unwrap_or_default();
        if let Some(scripted) = self.scripts.get_mut(method).and_then(VecDeque::pop_front) {
            return scripted;
        }
        let mut result = match (method, self.era) {
            _ if message["id"].is_null() => return Reply::Status(202),
            ("initialize", Era::Legacy) => json!({
                "protocolVersion": "2025-11-25",
                "capabilities": {"tools": {}},
                "serverInfo": {"name": "mock", "version": "1"},
            }),
            ("server/discover", Era::Modern) => json!({
                "supportedVersions": ["2026-07-28"],
                "capabilities": {"tools": {}},
                "ttlMs": 0,
                "cacheScope": "private",
            }),
            ("tools/list", _) => json!({"tools": self.tools}),
            ("tools/call", _) => {
                json!({"content": [], "structuredContent": message["params"]["arguments"]})
            }
            _ => return Reply::Error(-32601, "no such method"),
        };
        if self.era == Era::Modern {
            result["resultType"] = "complete".into();
        }
        Reply::Result(result)
    }
}

fn serve(mut stream: &TcpStream, state: &Mutex<State>) -> io::Result<()> {
    stream.set_read_timeout(Some(READ_TIMEOUT))?;
    let (method, message) = http::read(stream)?;
    if method != "POST" {
        return http::write(stream, 405, "", "");
    }
    let reply = state.lock().unwrap().reply_to(&message);
    let respond = move |key: &str, value: Value| {
        let session = if message["method"] == "initialize" { "mcp-session-id: s\r\n" } else { "" };
        let body = json!({"jsonrpc": "2.0", "id": message["id"], key: value});
        let headers = format!("content-type: application/json\r\n{session}");
        http::write(stream, 200, &headers, &body.to_string())
    };
    match reply {
        Reply::Result(result) => respond("result", result),
        Reply::Error(code, text) => respond("error", json!({"code": code, "message": text})),
        Reply::Status(status) => http::write(stream, status, "", ""),
        Reply::RetryAfter(pause) => {
            http::write(stream, 429, &format!("retry-after: {pause}\r\n"), "")
        }
        Reply::HangUp => Ok(()),
        Reply::Silence => stream.read(&mut [0]).map(drop),
    }
}
