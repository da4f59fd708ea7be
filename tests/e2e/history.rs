//! The record of calls.

use serde_json::{Value, json};
use tooljig_tests::{Outcome, deadline};

use crate::{FIXTURE, sandbox, with_fixture};

#[test]
fn calls_are_recorded_with_and_without_the_daemon_and_can_be_filtered() {
    let sandbox = with_fixture(&[]);
    for line in [
        "call f count",
        "call --no-daemon f echo_args n=1",
        "call f refuse",
        "call f echo_args --dry-run",
    ] {
        sandbox.run(line);
    }
    let tools = |line| {
        sandbox
            .json(line)
            .as_array()
            .unwrap()
            .iter()
            .map(|call| call["tool"].clone())
            .collect::<Value>()
    };
    assert_eq!(tools("history"), json!(["refuse", "echo_args", "count"]));
    assert_eq!(
        (tools("history f 'echo*'"), tools("history --failed")),
        (json!(["echo_args"]), json!(["refuse"]))
    );
    assert_eq!(
        (tools("history --since 2001-01-01 --limit 1"), tools("history --since 2999-01-01")),
        (json!(["refuse"]), json!([]))
    );
    for line in ["history f/echo_args", "history f echoArgs"] {
        assert_eq!(tools(line), json!(["echo_args"]));
    }
    for since in ["yesterday", "2026-13-01", "12:30", "7"] {
        sandbox.run(&format!("history --since {since}")).fails(1, &["write it as 2026-05-01"]);
    }
    assert_eq!(sandbox.json("history --failed")[0]["outcome"], "server_failed");
    assert_eq!(
        (sandbox.json("history --clear"), tools("history")),
        (json!({"cleared": 3}), json!([]))
    );
}

#[test]
fn secrets_are_masked_and_long_values_cut() {
    let sandbox = sandbox();
    sandbox.configure(json!({"f": {"command": FIXTURE, "env": {"API_KEY": "hunter2-long"}}}));
    let given = json!({
        "password": 1234, "db": {"apiKey": "x"}, "headers": [{"name": "Authorization", "value": "x"}],
        "words": ["uses hunter2-long", "curl -H 'Authorization: Bearer x'", "https://me:x@host/?token=x&page=2", "ghp_0123456789abcdef"],
        "script": "login --api-key x --user me {'secret': 'x'}",
        "plain": "a token of thanks"
    });
    sandbox
        .run(&format!("call f count --args {}", shlex::try_quote(&given.to_string()).unwrap()))
        .ok();
    let kept = json!({
        "password": "***", "db": {"apiKey": "***"}, "headers": [{"name": "Authorization", "value": "***"}],
        "words": ["uses ***", "curl -H 'Authorization: Bearer ***'", "https://me:***@host/?token=***&page=2", "***"],
        "script": "login --api-key *** --user me {'secret': '***'}",
        "plain": "a token of thanks"
    });
    assert_eq!(sandbox.json("history")[0]["arguments"], kept);
    sandbox.run(&format!("call f echo_args --text {}", "x".repeat(20_000))).ok();
    assert!(sandbox.run("history --limit 1").ok().len() < 1_000);
}

#[test]
fn it_can_be_turned_off_and_a_broken_file_fails_no_call() {
    let sandbox = with_fixture(&[]);
    Outcome::of(sandbox.command("call f count").env("TOOLJIG_NO_HISTORY", "1")).ok();
    let config = sandbox.read("state/config.json");
    sandbox.write("state/config.json", config.replacen('{', r#"{"history": false,"#, 1));
    sandbox.run("call f count").ok();
    assert_eq!(sandbox.json("history"), json!([]));

    sandbox.write("state/config.json", config);
    sandbox.write("state/history.db", "no database");
    assert!(
        sandbox
            .run("call --no-daemon f count")
            .stderr
            .starts_with("warning: cannot use the history")
    );
    sandbox.run("history").fails(2, &["history.db"]);
    assert_eq!(sandbox.read("state/history.db"), "no database");
}

#[test]
fn a_history_of_a_newer_format_is_left_alone_and_fails_no_call() {
    const LAST_BYTE_OF_USER_VERSION: usize = 63;
    let sandbox = with_fixture(&[]);
    sandbox.run("call --no-daemon f count").ok();
    let read = || std::fs::read(sandbox.path("state/history.db")).unwrap();
    let mut newer = read();
    newer[LAST_BYTE_OF_USER_VERSION] += 1;
    sandbox.write("state/history.db", &newer);
    for line in ["call --no-daemon f count", "call f count"] {
        assert_eq!(sandbox.run(line).ok(), "1");
    }
    for line in ["history", "history --clear"] {
        sandbox.run(line).fails(2, &["a newer tooljig"]);
    }
    assert!(read() == newer);
}

#[cfg(unix)]
#[test]
fn only_the_last_ten_thousand_calls_are_kept() {
    use std::io::{BufRead, Write};

    let sandbox = with_fixture(&[]);
    sandbox.run("call f count").ok();
    let mut socket = deadline::connect_unix(sandbox.path("state/run/daemon.sock")).unwrap();
    let record = json!({"op": "record", "entry": {"at": 1, "server": "s", "tool": "t", "arguments": {}, "outcome": "ok", "duration_ms": 1}});
    socket
        .write_all((format!("{record}\n").repeat(10_000) + "{\"op\": \"flush\"}\n").as_bytes())
        .unwrap();
    std::io::BufReader::new(socket).lines().next().unwrap().unwrap();
    assert_eq!(
        (sandbox.json("history f"), sandbox.json("history --clear")),
        (json!([]), json!({"cleared": 10_000}))
    );
}
