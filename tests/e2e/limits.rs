//! Each limit is refused by name, in far less memory than the input would take.

use std::fs::File;

use tooljig_tests::{Outcome, Sandbox, deadline};

use crate::{FIXTURE, TOOLJIG, sandbox};

const MEMORY_KIB: usize = 600_000;

/// A shell line, in which `$0` is tooljig and `$1` the fixture server.
fn capped(sandbox: &Sandbox, line: &str) -> Outcome {
    let line = format!("ulimit -d {MEMORY_KIB}; {line}");
    Outcome::of(sandbox.program("sh").args(["-c", &line, TOOLJIG, FIXTURE]))
}

/// A file of 4 GiB, which takes no room on the disk.
fn huge(sandbox: &Sandbox, name: &str) {
    File::create(sandbox.path(name)).unwrap().set_len(4 << 30).unwrap();
}

#[test]
fn documents_that_are_too_deep_or_too_large() {
    let sandbox = sandbox();
    sandbox.write("app.yaml", "properties: {a: {}}");
    sandbox.write("deep.json", r#"{"a":"#.repeat(1_000_000));
    sandbox.write("deep.yaml", "- ".repeat(1_000_000) + "1");
    let level = |n| format!("a{n}: &a{n} [{}]\n", format!("*a{},", n - 1).repeat(9));
    sandbox.write("bomb.yaml", "a0: &a0 x\n".to_owned() + &(1..12).map(level).collect::<String>());
    huge(&sandbox, "huge.json");
    let files = [
        ("deep.json", "limit of 128 levels"),
        ("deep.yaml", "limit of 128 levels"),
        ("bomb.yaml", "aliases"),
        ("huge.json", "limit of 32 MiB"),
    ];
    let readers =
        ["args ", "args app.yaml -- --args @", "servers --config ", "store kind add k --schema @"];
    for (file, limit) in files {
        for reader in readers {
            capped(&sandbox, &format!("$0 {reader}{file}")).fails(1, &[limit]);
        }
    }
}

#[test]
fn artifacts_that_are_too_large() {
    let sandbox = sandbox();
    ["huge.csv", "huge.jsonl"].iter().for_each(|name| huge(&sandbox, name));
    for line in [
        "$0 store create note title=a --from-file body=huge.csv",
        "yes | $0 store create note -",
        "$0 store import note huge.csv",
        "$0 store import note huge.jsonl",
        "$0 store load huge.jsonl",
    ] {
        capped(&sandbox, line).fails(1, &["limit of"]);
    }
}

#[test]
fn results_that_are_too_large() {
    for call in [r#"--stdio "$1" big bytes=70000000"#, "--stdio 'cat /dev/zero' anything"] {
        let Outcome { code, stderr, stdout } = capped(&sandbox(), &format!("$0 call {call}"));
        let is_refused = matches!(code, Some(1..=3)) && stdout.is_empty();
        assert!(is_refused && stderr.contains("limit of"), "{call}: {code:?} {stderr}");
    }
}

#[test]
fn an_http_request_that_is_too_large() {
    let sandbox = sandbox();
    let server = sandbox.listen_by(sandbox.program("sh").args([
        "-c",
        &format!("ulimit -d {MEMORY_KIB}; exec $0 serve --no-auth \"$@\""),
        TOOLJIG,
    ]));
    let address = server.url.trim_start_matches("http://").trim_end_matches("/mcp");
    let mut socket = deadline::connect(address).unwrap();
    let head = format!(
        "POST /mcp HTTP/1.1\r\nHost: {address}\r\nContent-Type: application/json\r\n\
         Accept: application/json, text/event-stream\r\nContent-Length: {}\r\nConnection: close\r\n\r\n",
        4_u64 << 30
    );
    std::io::Write::write_all(&mut socket, head.as_bytes()).unwrap();
    let reply = std::io::read_to_string(socket).unwrap();
    assert!(reply.starts_with("HTTP/1.1 413") && reply.contains("8 MiB"), "{reply}");
}

#[test]
fn a_pattern_that_would_backtrack_for_ever() {
    let sandbox = sandbox();
    sandbox.write("app.yaml", r"properties: {p: {type: string, pattern: '^(a+)+\1$'}}");
    let line = format!("$0 args app.yaml -- p={}b", "a".repeat(60));
    capped(&sandbox, &line).fails(1, &["takes too long"]);
}
