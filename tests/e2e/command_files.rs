//! `args`, `run` and `serve --commands`.

use std::os::unix::fs::symlink;

use serde_json::json;
use tooljig_tests::{Outcome, Sandbox};

use crate::{TOOLJIG, sandbox, serving::ask};

const FILE: &str = r#"#!/usr/bin/env -S tooljig run
name: greet
description: Say it's so
x-read-only: true
positional: [who]
properties:
  who: {type: string, x-complete: 'echo "$ARGS_PARTIAL-one"'}
  json: {type: boolean}
required: [who]
run: [printf, "hello %s", "{who}"]
---
name: copy in
run: [cat]
---
name: fail
run: echo sorry >&2; exit 7
"#;

fn with_file() -> Sandbox {
    let sandbox = sandbox();
    sandbox.write("app.yaml", FILE);
    sandbox
}

#[test]
fn args_prints_the_parse() {
    let sandbox = with_file();
    assert_eq!(
        sandbox.json("args app.yaml -- gre 007 --json -- -x"),
        json!({"command": "greet", "args": {"who": "007", "json": true}, "rest": ["-x"]})
    );
    sandbox.write("flat.json", "{}");
    assert_eq!(sandbox.json("args flat.json")["command"], json!(null));
    sandbox.run("args absent.yaml").fails(1, &["absent.yaml"]);
}

#[test]
fn under_eval_help_and_errors_end_the_script() {
    let sandbox = with_file();
    let script =
        r#"eval "$("$0" args app.yaml --shell -- "$@")"; echo "ran $ARGS_COMMAND for $ARG_WHO""#;
    let run =
        |argv: &[&str]| Outcome::of(sandbox.program("sh").args(["-c", script, TOOLJIG]).args(argv));
    assert_eq!(run(&["greet", "$(exit 3)'"]).ok(), "ran greet for $(exit 3)'\n");
    assert_eq!(run(&["greet", "-h"]).ok(), sandbox.run("run app.yaml greet -h").ok());
    run(&["greet"]).fails(1, &["who: is required"]);
}

#[test]
fn run_hands_over_the_streams_and_the_status() {
    let sandbox = with_file();
    assert_eq!(sandbox.run("run app.yaml greet --json you").ok(), "hello you");
    assert_eq!(sandbox.pipe("piped", "run app.yaml copy in").ok(), "piped");
    sandbox.run("run app.yaml fail").fails(7, &["sorry"]);
    assert_eq!(sandbox.run("__complete fish run app.yaml greet x").ok(), "x-one\t\n");
}

#[test]
fn a_file_with_the_shebang_is_a_program() {
    let sandbox = with_file();
    symlink(TOOLJIG, sandbox.path("tooljig")).unwrap();
    // A copy that this process never had open, as the system will not run a file that is.
    let script = r#"cp app.yaml app && chmod +x app && PATH="$PWD:$PATH" ./app greet me"#;
    assert_eq!(Outcome::of(sandbox.program("sh").args(["-c", script])).ok(), "hello me");
}

#[test]
fn the_same_commands_are_tools() {
    let sandbox = with_file();
    let options = "--no-store --commands app.yaml";
    let call = |name, arguments| {
        ask(&sandbox, options, "tools/call", json!({"name": name, "arguments": arguments}))["result"].take()
    };
    assert_eq!(call("greet", json!({"who": "a b"}))["content"][0]["text"], "hello a b");
    assert_eq!(call("copy_in", json!({}))["content"][0]["text"], "");
    let failed = call("fail", json!({}));
    assert!(
        failed["isError"] == true
            && failed["content"][0]["text"].as_str().unwrap().contains("sorry"),
        "{failed}"
    );
    let readers = ask(&sandbox, &format!("{options} --read-only"), "tools/list", json!({}))["result"]["tools"].take();
    assert_eq!((readers.as_array().unwrap().len(), &readers[0]["name"]), (1, &json!("greet")));
}
