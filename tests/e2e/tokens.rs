//! `serve --http`, with its tokens and tenants.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
};

use serde_json::{Value, json};
use tooljig_tests::{Listening, Sandbox, deadline, eventually};

use crate::{FIXTURE, sandbox};

/// Adds a token, and gives its secret.
pub(crate) fn token(sandbox: &Sandbox, line: &str) -> String {
    sandbox.json(&format!("token add {line}"))["token"].as_str().unwrap().to_owned()
}

/// Configures `server` under each name, with that secret.
pub(crate) fn entries(server: &Listening, secrets: &[(&str, &str)]) -> Value {
    let entry = |secret| json!({"url": server.url, "headers": {"Authorization": format!("Bearer {secret}")}});
    secrets.iter().map(|(name, secret)| (*name, entry(secret))).collect()
}

/// Sends a request, and gives the response to read.
pub(crate) fn send(
    server: &Listening,
    start: &str,
    headers: &[&str],
    body: &str,
) -> BufReader<TcpStream> {
    let address = server.url.split('/').nth(2).unwrap();
    let mut stream = deadline::connect(address).unwrap();
    let host = format!("host: {address}");
    let host = headers.iter().all(|header| !header.starts_with("host")).then_some(host.as_str());
    let headers: String =
        headers.iter().copied().chain(host).map(|line| format!("{line}\r\n")).collect();
    let fixed = format!("content-type: application/json\r\ncontent-length: {}", body.len());
    write!(stream, "{start} HTTP/1.0\r\n{headers}{fixed}\r\n\r\n{body}").unwrap();
    BufReader::new(stream)
}

pub(crate) fn post(
    server: &Listening,
    headers: &[&str],
    method: &str,
    params: Value,
) -> BufReader<TcpStream> {
    let request = json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params});
    send(server, "POST /mcp", headers, &request.to_string())
}

pub(crate) fn rest_of(response: impl Read) -> String {
    std::io::read_to_string(response).unwrap()
}

/// Opens a session, and gives the header that names it and its stream.
pub(crate) fn session(server: &Listening, header: &str) -> (String, BufReader<TcpStream>) {
    let hello = json!({"protocolVersion": "2025-11-25", "capabilities": {}, "clientInfo": {"name": "t", "version": "1"}});
    let welcome = rest_of(post(server, &[header], "initialize", hello));
    let id = welcome.lines().find(|line| line.starts_with("mcp-session-id")).unwrap();
    let mut stream = send(server, "GET /mcp", &[header, id], "");
    assert_eq!(status(&mut stream), 200);
    (id.to_owned(), stream)
}

fn status(mut response: impl BufRead) -> u16 {
    let mut line = String::new();
    response.read_line(&mut line).unwrap();
    line.split(' ').nth(1).unwrap().parse().unwrap()
}

#[test]
fn tokens_are_listed_and_removed_and_never_kept() {
    let sandbox = sandbox();
    let secrets = ["me", "ann --tenant acme --read-only", "bo --servers a,b"]
        .map(|line| token(&sandbox, line));
    assert_eq!(
        sandbox.json("token list"),
        json!([
            {"name": "me", "tenant": null, "read_only": false, "servers": null},
            {"name": "ann", "tenant": "acme", "read_only": true, "servers": []},
            {"name": "bo", "tenant": null, "read_only": false, "servers": ["a", "b"]},
        ])
    );
    assert!(secrets.iter().all(|secret| !sandbox.read("state/tokens.json").contains(&secret[8..])));
    sandbox.run("token add me").fails(1, &["already a token", "token remove me"]);
    for tenant in ["../up", "a/b", "Acme", "a.b", "''"] {
        sandbox.run(&format!("token add x --tenant {tenant}")).fails(1, &["tenant's name"]);
    }
    assert_eq!(sandbox.json("token remove me"), json!({"removed": "me"}));
    sandbox.run("token remove me").fails(1, &["token list"]);
}

#[test]
fn a_token_reaches_its_tenants_store_within_its_grant() {
    let sandbox = sandbox();
    let server = sandbox.listen("serve --db data/main.db");
    let [me, ann, amy, bo] =
        ["me", "ann --tenant a", "amy --tenant a --read-only", "bo --tenant b"]
            .map(|line| token(&sandbox, line));
    sandbox.configure(entries(&server, &[("me", &me), ("ann", &ann), ("amy", &amy), ("bo", &bo)]));
    let create = |who: &str| {
        sandbox.run(&format!("call {who} store_create --kind note --data.title {who}-wrote"))
    };
    let titles = |line: &str| -> Vec<_> {
        let listed = sandbox.json(line);
        listed["items"]
            .as_array()
            .unwrap()
            .iter()
            .map(|item| item["data"]["title"].clone())
            .collect()
    };
    create("me").ok();
    create("ann").ok();
    create("amy").fails(1, &["store_create"]);
    assert_eq!(titles("call amy store_list"), ["ann-wrote"]);
    assert_eq!(titles("call bo store_list"), [""; 0]);
    assert_eq!(titles("--db data/main.db store list"), ["me-wrote"]);
    assert_eq!(titles("--db data/main.tenant-a.db store list"), ["ann-wrote"]);

    let is_logged = |event: Value| {
        event["caller"] == "ann" && event["name"] == "store_create" && event["outcome"] == "ok"
    };
    let log = eventually(|| {
        let log = sandbox.read("server.log");
        if log.lines().flat_map(serde_json::from_str).any(is_logged) { Ok(log) } else { Err(log) }
    });
    assert!([&me, &ann, "-wrote"].iter().all(|secret| !log.contains(secret)), "{log}");
}

#[test]
fn removing_a_token_refuses_it_and_ends_its_streams() {
    let sandbox = sandbox();
    let bearer = format!("authorization: Bearer {}", token(&sandbox, "ann"));
    let server = sandbox.listen("serve");
    let (id, stream) = session(&server, &bearer);
    sandbox.json("token remove ann");
    let successor = format!("authorization: Bearer {}", token(&sandbox, "ann"));
    let ping = |headers: &[&str]| status(post(&server, headers, "ping", json!({})));
    assert_eq!(
        [ping(&[&bearer, &id]), ping(&[&successor, &id]), ping(&[&successor])],
        [401, 404, 200]
    );
    assert!(!rest_of(stream).contains("data:"));

    sandbox.write("state/tokens.json", "[{");
    assert_eq!(ping(&[&successor]), 503);
    sandbox.run("serve --http 0").fails(2, &["tokens.json"]);
}

#[test]
fn the_options_set_the_guards() {
    let sandbox = sandbox();
    let server = sandbox.listen("serve --no-auth --allow-host mcp.example.com --rate-limit 2");
    let ping = |header: &str| status(post(&server, &[header], "ping", json!({})));
    assert_eq!(status(send(&server, "POST /mcp", &[], &" ".repeat(9 << 20))), 413);
    let headers =
        ["host: example.com", "origin: https://example.com", "host: mcp.example.com", "a: b"];
    assert_eq!(headers.map(ping), [403, 403, 200, 429]);
    assert!(rest_of(send(&server, "GET /health", &[], "")).ends_with(r#"{"status":"ok"}"#));

    let address = server.url.split('/').nth(2).unwrap();
    sandbox.run(&format!("serve --http {address}")).fails(1, &["cannot listen", address]);
    // It is refused before anything listens.
    sandbox.run("serve --http 192.0.2.1:0 --no-auth").fails(1, &["loopback only"]);
    sandbox.run("serve --no-auth").fails(1, &["need --http"]);
    sandbox.run("serve --http 99999").fails(1, &["HOST:PORT"]);
    sandbox.run("serve --http 0 --commands missing.yaml").fails(1, &["missing.yaml"]);
}

#[cfg(unix)]
#[test]
fn a_signal_lets_running_calls_finish() {
    let sandbox = sandbox();
    let run =
        "touch started; until [ -e go ]; do sleep 0.05; done; echo finished for $TOOLJIG_TENANT";
    sandbox.write("slow.json", json!({"name": "slow", "run": run}).to_string());
    let bearer = format!("authorization: Bearer {}", token(&sandbox, "ann --tenant acme"));
    let mut server = sandbox.listen("serve --commands slow.json");
    let (_, stream) = session(&server, &bearer);
    let call = post(&server, &[&bearer], "tools/call", json!({"name": "slow"}));
    eventually(|| {
        sandbox.path("started").exists().then_some(()).ok_or_else(|| sandbox.read("server.log"))
    });
    sandbox.signal("TERM", server.process.0.id());
    rest_of(stream);
    sandbox.write("go", "");
    assert!(rest_of(call).contains("finished for acme"));
    assert_eq!(deadline::exit_status(&mut server.process.0).code(), Some(0));
}

#[test]
fn tenants_share_no_upstream() {
    let (gateway, far, callers) = (sandbox(), sandbox(), sandbox());
    let remote = far.listen("serve --no-auth");
    gateway.configure(json!({"f": {"command": FIXTURE}, "far": {"url": remote.url}}));
    let server = gateway.listen("serve --all-servers");
    let [ann, bo, cy] =
        ["ann --tenant a --servers f,far", "bo --tenant b --servers f", "cy --tenant c"]
            .map(|line| token(&gateway, line));
    callers.configure(entries(&server, &[("ann", &ann), ("bo", &bo), ("cy", &cy)]));
    let call = |who: &str, server: &str, tool: &str| {
        callers.run(&format!("call {who} call_tool --server {server} --tool {tool}"))
    };
    assert_eq!(
        ["ann", "ann", "bo"].map(|who| call(who, "f", "count").ok().trim().to_owned()),
        ["1", "2", "1"]
    );
    call("bo", "far", "store_list").fails(2, &["no server `far`"]);
    call("cy", "f", "count").fails(2, &["no server `f`"]);
    call("ann", "far", "store_list").ok();
    assert!(!gateway.json("daemon status")["servers"].to_string().contains("far"));
}
