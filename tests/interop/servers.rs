//! `tooljig call`, on public servers.

use std::{
    io::{BufRead, BufReader},
    process::{Command, Stdio},
};

use serde_json::json;
use tooljig_tests::{Background, Outcome, Sandbox, deadline, eventually};

use crate::{peer, sandbox};

pub(crate) const EVERYTHING: &str = "node_modules/.bin/mcp-server-everything";

/// Starts a server that prints `port N`, and returns its URL.
pub(crate) fn listen(command: &mut Command) -> (Background, String) {
    let mut server = Background(command.stderr(Stdio::null()).spawn().unwrap());
    let mut lines = BufReader::new(server.0.stdout.take().unwrap()).lines().map_while(Result::ok);
    let (port, lines) = deadline::within_limit(|| {
        (lines.find_map(|line| line.strip_prefix("port ").map(str::to_owned)).unwrap(), lines)
    });
    std::thread::spawn(|| lines.count());
    (server, format!("http://127.0.0.1:{port}/mcp"))
}

fn assert_everything_works(sandbox: &Sandbox, server: &str) {
    assert!(sandbox.json(&format!("tools {server}")).as_array().unwrap().len() > 10);
    assert_eq!(sandbox.run(&format!("call {server} echo --message 1.10")).ok(), "Echo: 1.10");
    assert_eq!(
        sandbox.run(&format!("call {server} get_sum a=2 b=-0.5")).ok(),
        "The sum of 2 and -0.5 is 1.5."
    );
    assert!(sandbox.json(&format!("call {server} get-structured-content --location Chicago --json"))["temperature"].is_number());
    let with_image = sandbox.run(&format!("call {server} get-tiny-image")).ok();
    assert!(
        std::fs::read(with_image.lines().find(|line| line.ends_with(".png")).unwrap())
            .unwrap()
            .starts_with(b"\x89PNG")
    );
    let outlasts_timeout =
        format!("call --timeout 2 {server} trigger-long-running-operation --duration 3 --steps 15");
    assert!(sandbox.run(&outlasts_timeout).ok().contains("completed"));
    sandbox
        .run(&format!("call {server} get-sum --a two"))
        .fails(1, &["a: must be a number", "b: is required"]);

    let json = |command: &str, rest: &str| sandbox.json(&format!("{command} {server} {rest}"));
    let text = |command: &str, rest: &str| sandbox.run(&format!("{command} {server} {rest}")).ok();
    assert!(json("ping", "")["instructions"].as_str().unwrap().contains("Everything"));
    assert!(
        json("resource list", "")
            .as_array()
            .unwrap()
            .iter()
            .any(|resource| resource["uriTemplate"].is_string())
    );
    assert!(
        text("resource read", "demo://resource/dynamic/text/{resourceId} --resource-id 3")
            .starts_with("Resource 3:")
    );
    assert_eq!(
        text("prompt get", "args-prompt --city 007 --text"),
        "user: What's weather in 007?\n"
    );
    sandbox.run(&format!("prompt get {server} args-prompt")).fails(1, &["city: is required"]);
    sandbox
        .run(&format!("call {server} trigger-elicitation-request"))
        .fails(1, &["name: string", "--answer"]);
    assert!(
        text("call", r#"trigger-elicitation-request --answer '{"name": "Ada"}'"#)
            .contains("Name: Ada")
    );

    assert_eq!(text("call --task", "echo --message hi"), "Echo: hi");
    let task = json("call --task", "simulate-research-query --topic bees");
    assert_eq!(json("task list", "")[0]["taskId"], task["taskId"]);
    assert!(
        text("task result", task["taskId"].as_str().unwrap()).contains("Research Report: bees")
    );
    text("call", "toggle-subscriber-updates");
    assert_eq!(
        json("resource watch", "demo://resource/dynamic/text/1 --count 1")["event"],
        "updated"
    );
}

/// server-everything, on one of its own HTTP transports.
fn everything_on(transport: &str, sandbox: &Sandbox) -> (Background, String) {
    listen(sandbox.program("node").args([
        "--require",
        &peer("loopback.cjs"),
        &peer(EVERYTHING),
        transport,
    ]))
}

#[test]
fn server_everything_works_on_stdio() {
    let sandbox = sandbox();
    Outcome::of(sandbox.command("add all --").arg(peer(EVERYTHING))).ok();
    assert_everything_works(&sandbox, "all");
}

#[test]
fn server_everything_works_on_http() {
    let sandbox = sandbox();
    let (_server, url) = everything_on("streamableHttp", &sandbox);
    assert_everything_works(&sandbox, &url);
}

#[test]
fn server_everything_works_on_the_old_event_stream() {
    let sandbox = sandbox();
    let (_server, url) = everything_on("sse", &sandbox);
    let url = url.replace("/mcp", "/sse");
    sandbox.run(&format!("add old --transport sse {url}")).ok();
    assert_everything_works(&sandbox, "old");
    // The transport is also found without being named.
    assert_eq!(sandbox.run(&format!("call {url} echo message=hi")).ok(), "Echo: hi");
}

#[test]
fn server_everything_works_on_a_websocket() {
    let sandbox = sandbox();
    let (_server, url) =
        listen(sandbox.program("node").args([&peer("bridge.mjs"), "--", &peer(EVERYTHING)]));
    assert_everything_works(&sandbox, &url.replace("http", "ws"));
}

#[test]
fn a_private_authority_is_trusted_only_when_it_is_named() {
    let sandbox = sandbox();
    let new_key = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1";
    for rest in [
        "-subj /CN=authority -keyout ca.key -out ca.pem",
        "-subj /CN=server -keyout key.pem -out cert.pem -CA ca.pem -CAkey ca.key -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
    ] {
        Outcome::of(sandbox.program("openssl").args(format!("{new_key} {rest}").split(' '))).ok();
    }
    let (_server, url) = listen(sandbox.program("node").args([
        &peer("bridge.mjs"),
        "--tls",
        "key.pem",
        "cert.pem",
        "--",
        &peer(EVERYTHING),
    ]));
    let url = url.replace("http", "wss");
    sandbox.configure(json!({"plain": {"url": url}, "trusting": {"url": url, "caFile": "ca.pem"}}));
    sandbox.run("ping plain").fails(3, &["certificate"]);
    assert_eq!(sandbox.run("call trusting echo message=hi").ok(), "Echo: hi");
    assert_eq!(
        Outcome::of(sandbox.command("call plain echo message=hi").env("SSL_CERT_FILE", "ca.pem"))
            .ok(),
        "Echo: hi"
    );
}

#[test]
fn a_file_server_works_within_the_entrys_roots() {
    let sandbox = sandbox();
    sandbox.write("inside/a.txt", "");
    sandbox.configure(json!({"fs": {"command": peer("node_modules/.bin/mcp-server-filesystem"), "roots": ["inside"]}}));
    eventually(|| {
        Some(sandbox.run("call fs list_allowed_directories").ok())
            .filter(|allowed| !allowed.ends_with("inside"))
            .map_or(Ok(()), Err)
    });
}

#[test]
fn server_filesystem_takes_nested_arguments() {
    let sandbox = sandbox();
    sandbox.configure(
        json!({"fs": {"command": peer("node_modules/.bin/mcp-server-filesystem"), "args": ["."]}}),
    );
    sandbox.run("call fs write_file --path a.txt --content '{\"n\": 007}'").ok();
    sandbox.run("call fs edit_file path=a.txt --edits [ [ --old-text 007 --new-text true ] ]").ok();
    assert_eq!(sandbox.read("a.txt"), r#"{"n": true}"#);
    // This tool has a `dryRun` of its own, which shows the change and does not make it.
    assert!(
        sandbox
            .run("call fs edit_file path=a.txt edits.0.oldText=true edits.0.newText=1 --dry-run")
            .ok()
            .contains(r#"+{"n": 1}"#)
    );
    assert_eq!(sandbox.run("call fs read_text_file path=a.txt").ok(), r#"{"n": true}"#);
    sandbox.run("call fs read_text_file path=absent.txt").fails(2, &["ENOENT"]);
}

#[test]
fn mcp_server_git_makes_a_commit() {
    let sandbox = sandbox();
    let git = |line: &str| Outcome::of(sandbox.program("git").args(line.split(' '))).ok();
    git("init --quiet repo");
    sandbox.write(".gitconfig", "[user]\nname = test\nemail = test@example.com\n");
    sandbox.write("repo/1", "");
    sandbox.write("repo/2", "");
    sandbox.configure(json!({"git": {"command": peer("python/bin/mcp-server-git")}}));
    sandbox.run("call git git_add --repo-path repo --files 1 2").ok();
    sandbox.run("call git/git_commit repo_path=repo --message -1.10").ok();
    assert_eq!(git("-C repo show --format=%s --name-only"), "-1.10\n\n1\n2\n");
    assert!(sandbox.run("call git git_log repo_path=repo max_count=1").ok().contains("-1.10"));
}

#[test]
fn a_server_of_the_2026_protocol_works_on_stdio_http_and_a_websocket() {
    let (sandbox, python) = (sandbox(), peer("python/bin/python"));
    let (_server, url) = listen(sandbox.program(&python).args([&peer("server.py"), "http"]));
    let (_bridge, socket) = listen(sandbox.program("node").args([
        &peer("bridge.mjs"),
        "--",
        &python,
        &peer("server.py"),
        "stdio",
    ]));
    sandbox.configure(json!({"stdio": {"command": python, "args": [peer("server.py"), "stdio"]}, "http": {"url": url}, "ws": {"url": socket.replace("http", "ws")}}));
    for server in ["stdio", "http", "ws"] {
        let want =
            json!({"lines": [{"sku": "007", "quantity": 1}], "note": "x", "version": "2026-07-28"});
        assert_eq!(
            sandbox.json(&format!("call {server} order lines.0.sku=007 note=x --json")),
            want,
            "{server}"
        );
        assert_eq!(sandbox.json(&format!("ping {server}"))["protocolVersion"], "2026-07-28");
        assert_eq!(
            sandbox.run(&format!("resource read {server} notes://{{name}} --name 'a b'")).ok(),
            "note a b"
        );
        let mut watch = sandbox
            .command(&format!("resource watch {server} notes://today --count 1"))
            .spawn()
            .unwrap();
        eventually(|| {
            let stream = sandbox.run(&format!("call {server} touch --stream")).ok();
            watch
                .try_wait()
                .unwrap()
                .filter(|_| stream.contains(r#""event":"progress""#))
                .ok_or(stream)
        });
        assert_eq!(
            Outcome::wait(watch).json(),
            json!({"event": "updated", "uri": "notes://today"})
        );
    }
}
