//! `tooljig call`, on public servers.

use std::{
    io::{BufRead, BufReader},
    process::{Command, Stdio},
};

use serde_json::json;
use tooljig_tests::{Background, Outcome, Sandbox};

use crate::{peer, sandbox};

/// Starts a server that prints `port N`, and returns its URL.
fn listen(command: &mut Command) -> (Background, String) {
    let mut server = Background(command.stderr(Stdio::null()).spawn().unwrap());
    let mut lines = BufReader::new(server.0.stdout.take().unwrap()).lines().map_while(Result::ok);
    let port = lines.find_map(|line| line.strip_prefix("port ").map(str::to_owned)).unwrap();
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
}

#[test]
fn server_everything_works_on_stdio() {
    let sandbox = sandbox();
    Outcome::of(sandbox.command("add all --").arg(peer("node_modules/.bin/mcp-server-everything")))
        .ok();
    assert_everything_works(&sandbox, "all");
}

#[test]
fn server_everything_works_on_http() {
    let sandbox = sandbox();
    let program = peer("node_modules/.bin/mcp-server-everything");
    let (_server, url) = listen(sandbox.program("node").args([
        "--require",
        &peer("loopback.cjs"),
        &program,
        "streamableHttp",
    ]));
    assert_everything_works(&sandbox, &url);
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
fn a_server_of_the_2026_protocol_works_on_stdio_and_http() {
    let (sandbox, python) = (sandbox(), peer("python/bin/python"));
    let (_server, url) = listen(sandbox.program(&python).args([&peer("server.py"), "http"]));
    sandbox.configure(json!({"stdio": {"command": python, "args": [peer("server.py"), "stdio"]}, "http": {"url": url}}));
    for server in ["stdio", "http"] {
        let want =
            json!({"lines": [{"sku": "007", "quantity": 1}], "note": "x", "version": "2026-07-28"});
        assert_eq!(
            sandbox.json(&format!("call {server} order lines.0.sku=007 note=x --json")),
            want,
            "{server}"
        );
    }
}
