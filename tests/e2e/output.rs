//! The rules that every command keeps.

use std::io::Read;

use serde_json::{Value, json};
use tooljig_tests::{Outcome, deadline};

use crate::sandbox;

#[test]
fn data_is_compact_json_when_piped_and_any_form_on_request() {
    let sandbox = sandbox();
    sandbox.run("store create note --title 007 --body no").ok();
    sandbox.run("store tag N1 a").ok();
    assert_eq!(sandbox.run("store untag N1 b").ok(), "{\"slug\":\"N1\",\"tags\":[\"a\"]}\n");
    assert!(
        sandbox
            .run("--yaml store get N1")
            .ok()
            .contains("data:\n  title: \"007\"\n  body: \"no\"\n")
    );
    assert_eq!(
        sandbox.run("store list --text").ok(),
        "SLUG  KIND  TAGS  DATA\nN1    note  a     title=\"007\" body=\"no\"\n"
    );
    assert_eq!(sandbox.run("store read N1 title").ok(), "007");
    assert_eq!(
        sandbox.json("store read N1 title --limit 2 --json"),
        json!({"text": "00", "total": 3, "next": 2})
    );
    sandbox.run("store list --json --yaml").fails(1, &["exclude each other"]);
}

#[test]
fn with_json_an_error_is_a_line_of_json_wherever_it_arises() {
    let sandbox = sandbox();
    for (line, code) in [
        ("--json nonsense", "usage"),
        ("store get --json", "invalid_input"),
        ("store get N9 --json", "not_found"),
        ("call nobody x --json", "not_found"),
    ] {
        let stderr = sandbox.run(line).fails(1, &[]).stderr;
        let error: Value = serde_json::from_str(stderr.lines().last().unwrap()).unwrap();
        assert!(
            error["code"] == code
                && error["error"].is_string()
                && error["hint"].is_string()
                && error.get("why").is_some(),
            "{error}"
        );
    }
}

#[test]
fn control_characters_never_reach_messages_raw() {
    sandbox().run("store get '\u{1b}[2J'").fails(1, &[r"\u001b[2J"]);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let sandbox = sandbox();
    sandbox.write("long.txt", "word ".repeat(100_000));
    sandbox.run("store create note title=a --from-file body=long.txt").ok();
    for line in ["store read N1 body", "store export", "store export --format csv", "store dump -"]
    {
        let mut child = sandbox.command(line).spawn().unwrap();
        let mut stdout = child.stdout.take().unwrap();
        deadline::within_limit(move || stdout.read_exact(&mut [0]).unwrap());
        let outcome = Outcome::wait(child);
        assert_eq!((outcome.code, outcome.stderr.as_str()), (Some(0), ""), "{line}");
    }
}

#[cfg(unix)]
#[test]
fn an_argument_that_is_not_text_is_refused() {
    let word: &std::ffi::OsStr = std::os::unix::ffi::OsStrExt::from_bytes(b"\xff");
    Outcome::of(sandbox().command("store search").arg(word)).fails(1, &["not valid Unicode"]);
}

#[test]
fn every_command_has_help_and_none_can_be_shortened() {
    let sandbox = sandbox();
    let mut pending = vec![String::new()];
    let mut count = 0;
    while let Some(path) = pending.pop() {
        let help = sandbox.run(&format!("{path} --help")).ok();
        assert!(help.contains(&format!("Usage: tooljig{path} ")), "{help}");
        let listed = help
            .lines()
            .skip_while(|line| !line.ends_with(" <COMMAND>"))
            .take_while(|line| !line.ends_with("ptions:"))
            .filter(|line| line.starts_with("  "));
        pending.extend(
            listed
                .filter(|line| !line.starts_with("   "))
                .map(|line| format!("{path} {}", line.split_whitespace().next().unwrap())),
        );
        count += 1;
    }
    assert!(count > 35, "{count}");
    sandbox.run("store lis").fails(1, &["did you mean `list`?"]);
    assert_eq!(sandbox.run("--version").ok(), format!("tooljig {}\n", env!("CARGO_PKG_VERSION")));
}
