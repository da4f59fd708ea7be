//! Many clients at once on HTTP.

use std::{
    process::Stdio,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail, ensure};
use serde_json::{Value, json};

use super::{Bench, Figure, measure, web::Connection};
use crate::listening::Listening;

const CLIENTS: usize = 100;
const TENANTS: usize = 10;
const LENGTH: Duration = Duration::from_secs(60);

/// Each client has a token, and sends its next call as soon as it has an answer.
pub(super) fn load(bench: &Bench) -> Result<Vec<Figure>> {
    let token = |n| {
        let (name, tenant) = (format!("client{n}"), format!("tenant{}", n % TENANTS));
        let mut add = bench.tooljig("a.db", &["token", "add", &name, "--tenant", &tenant]);
        let added: Value = serde_json::from_slice(&add.stdout(Stdio::piped()).output()?.stdout)?;
        Ok(added["token"].as_str().context("no token")?.to_owned())
    };
    let tokens = (0..CLIENTS).map(token).collect::<Result<Vec<_>>>()?;
    let server = Listening::start(&mut bench.tooljig("a.db", &["serve"]))?;
    let (address, began) = (server.url.split('/').nth(2).context("no address")?, Instant::now());

    let (outcomes, memory) = thread::scope(|scope| {
        let start = |(n, token)| scope.spawn(move || work(address, token, n % 2 == 0, began));
        let clients: Vec<_> = tokens.iter().map(String::as_str).enumerate().map(start).collect();
        // The first third is for caches to fill.
        let memory = [(); 3].map(|()| peak_within(LENGTH / 3, server.process.id()));
        (clients.into_iter().filter_map(|client| client.join().ok()).collect::<Vec<_>>(), memory)
    });
    let [_, before, after] = memory;
    let (before, after) = (before?, after?);

    outcomes.iter().filter_map(|outcome| outcome.as_ref().err()).for_each(|e| eprintln!("{e:#}"));
    let finished: Vec<_> = outcomes.into_iter().flatten().collect();
    let mut times = finished.concat();
    times.sort_unstable();
    let ms = |share: usize| times.get(times.len() * share / 100).map_or(0, Duration::as_millis);
    let rate = times.len() as u64 / LENGTH.as_secs();
    Ok(vec![
        Figure {
            what: format!("{CLIENTS} HTTP clients for a minute: those that met an error"),
            measured: format!(
                "{rate} calls a second, median {} ms, 99% within {} ms",
                ms(50),
                ms(99)
            ),
            value: (CLIENTS - finished.len()) as f64,
            limit: 0.0,
        },
        Figure::growth(
            "The server's memory in the last third of that, against the second",
            before,
            after,
        ),
    ])
}

fn peak_within(length: Duration, pid: u32) -> Result<f64> {
    (0..40).try_fold(0.0, |peak: f64, _| {
        thread::sleep(length / 40);
        Ok(peak.max(measure::memory(pid.into(), "VmRSS")?))
    })
}

/// Visits over and over, each time on a new connection, and gives the time of each call.
fn work(address: &str, token: &str, has_sessions: bool, began: Instant) -> Result<Vec<Duration>> {
    let mut times = Vec::new();
    while began.elapsed() < LENGTH {
        let mut client = Client::connect(address, token, has_sessions)?;
        let mut call = |tool: &str, arguments: Value| {
            let sent = Instant::now();
            client.call(tool, arguments).inspect(|_| times.push(sent.elapsed()))
        };
        let title = format!("visit{}", began.elapsed().as_nanos());
        let note = call("store_create", json!({"kind": "note", "data": {"title": title}}))?;
        let found = call("store_search", json!({"query": title}))?;
        ensure!(found["items"][0]["slug"] == note["slug"], "{note} was not found");
        for _ in 0..18 {
            let read = call("store_get", json!({"ref": note["slug"]}))?;
            ensure!(read["data"] == note["data"], "{note} came back as {read}");
        }
        if has_sessions {
            client.connection.exchange("DELETE /mcp", "", "")?;
        }
    }
    Ok(times)
}

struct Client {
    connection: Connection,
    has_session: bool,
}

impl Client {
    fn connect(address: &str, token: &str, has_session: bool) -> Result<Self> {
        let version = if has_session { "2025-11-25" } else { "2026-07-28" };
        let headers =
            format!("authorization: Bearer {token}\r\nmcp-protocol-version: {version}\r\n");
        let mut client = Self { connection: Connection::open(address, &headers)?, has_session };
        if has_session {
            client.ask("initialize", "", measure::hello())?;
        }
        Ok(client)
    }

    fn call(&mut self, tool: &str, arguments: Value) -> Result<Value> {
        let mut params = json!({"name": tool, "arguments": arguments});
        if !self.has_session {
            params["_meta"] = json!({"io.modelcontextprotocol/protocolVersion": "2026-07-28", "io.modelcontextprotocol/clientCapabilities": {}});
        }
        let mut answer = self.ask("tools/call", &format!("mcp-name: {tool}\r\n"), params)?;
        match answer["result"]["structuredContent"].take() {
            Value::Null => bail!("{tool} answered {answer}"),
            content => Ok(content),
        }
    }

    fn ask(&mut self, method: &str, headers: &str, params: Value) -> Result<Value> {
        let request = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
        let headers = format!("mcp-method: {method}\r\n{headers}");
        let answer = self.connection.exchange("POST /mcp", &headers, &request.to_string())?;
        Ok(serde_json::from_slice(&answer)?)
    }
}
