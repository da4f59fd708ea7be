//! `doctor`.

use serde_json::{Value, json};
use tooljig_tests::Sandbox;

use crate::{FIXTURE, config::CONFIG, sandbox, with_fixture};

/// Asserts the exit code, and that the findings with this status say just these things, in order.
#[track_caller]
fn assert_finds(sandbox: &Sandbox, code: i32, status: &str, sayings: &[&str]) {
    let report = sandbox.run_in("p", "doctor");
    assert_eq!(report.code, Some(code), "{report:?}");
    let mut findings: Vec<Value> = serde_json::from_str(&report.stdout).unwrap();
    findings.retain(|finding| finding["status"] == status);
    let says = |(finding, saying): (&Value, &&str)| {
        finding.to_string().contains(saying)
            && finding["fix"].as_str().is_some_and(|it| !it.is_empty())
    };
    assert!(
        findings.len() == sayings.len() && findings.iter().zip(sayings).all(says),
        "{findings:#?}"
    );
}

#[test]
fn a_sound_set_up_passes_and_nothing_is_started_or_written() {
    let sandbox = sandbox();
    assert_finds(&sandbox, 0, "fault", &[]);
    assert!(!sandbox.path("state").exists());
    let sandbox = with_fixture(&[]);
    assert_finds(&sandbox, 0, "fault", &[]);
    assert_eq!(sandbox.read("p/fixture.log"), "");
}

#[test]
fn every_fault_of_every_server_is_named() {
    let sandbox = sandbox();
    sandbox.configure(json!({
        "a": {"command": "no-such-program", "env": {"A": "${FIRST}", "B": "${SECOND}"}},
        "b": {"url": "${BASE}/mcp"},
        "c": {"command": FIXTURE, "cwd": "nowhere"},
        "d": {"args": []},
        "off": {"command": "no-such-program", "disabled": true},
    }));
    let sayings = ["FIRST", "SECOND", "no-such-program", "BASE", "nowhere", "needs a `command`"];
    assert_finds(&sandbox, 1, "fault", &sayings);
}

#[test]
fn what_is_silently_left_out_is_a_warning() {
    let sandbox = sandbox();
    sandbox.run(&format!("add a --no-probe -- '{FIXTURE}'")).ok();
    sandbox.write(
        CONFIG,
        sandbox.read(CONFIG).replace("\"command\"", "\"disabledTool\": [], \"command\""),
    );
    sandbox.write("p/.tooljig/config.json", "{}");
    assert_finds(&sandbox, 0, "warning", &["tooljig trust", "`disabledTools`"]);
}

#[test]
fn damaged_files_are_faults() {
    let sandbox = sandbox();
    let gone = json!({"mcpServers": {"tooljig": {"command": "/gone/tooljig", "args": ["serve"]}}});
    sandbox.write(".cursor/mcp.json", gone.to_string());
    for file in [CONFIG, "state/store.db", "state/backups/index.json"] {
        sandbox.write(file, "{ this is not what belongs here");
    }
    assert_finds(
        &sandbox,
        1,
        "fault",
        &["line 1", "tooljig install cursor", "store.db", "index.json"],
    );
}

#[cfg(unix)]
#[test]
fn a_daemon_that_cannot_start_is_a_fault() {
    let sandbox = sandbox();
    sandbox.write("state/run", "not a folder");
    assert_finds(&sandbox, 1, "fault", &["not private"]);
}
