//! Servers with quirks, and what is left of them afterwards.

use serde_json::json;
use tooljig_argparse::{Action, App, Context};
use tooljig_mcp_client::{Client, ServerEntry};
use tooljig_tests::Outcome;

use crate::{FIXTURE, await_seen, sandbox, seen, with_fixture};

#[tokio::test]
async fn the_era_is_found_however_the_server_takes_the_probe() {
    let try_one = async |quirks: &[&str], version, probes| {
        let sandbox = sandbox();
        let entry = ServerEntry::program(FIXTURE, quirks.iter().copied());
        let connection =
            Client::new(Context::new(sandbox.path(""))).connect("f", &entry).await.unwrap();
        let result = connection
            .call(&connection.tool("echo_args").await.unwrap(), json!({"n": 1}))
            .await
            .unwrap();
        let info = connection.info().await.unwrap();
        connection.close().await;
        assert_eq!(
            (info["protocolVersion"].as_str().unwrap(), result.text().as_str()),
            (version, r#"{"n":1}"#),
            "{quirks:?}"
        );
        assert_eq!(seen(&sandbox, "server/discover"), probes, "{quirks:?}");
    };
    tokio::join!(
        try_one(&["modern"], "2026-07-28", 1),
        try_one(&["modern", "slow"], "2026-07-28", 2),
        try_one(&["slow"], "2024-11-05", 1),
        try_one(&["chatty"], "2024-11-05", 1),
        try_one(&["exits-on-probe"], "2024-11-05", 1),
        try_one(&["ignores-probe"], "2024-11-05", 1),
        try_one(&["shrugs-at-probe"], "2024-11-05", 1),
    );
}

#[tokio::test]
async fn a_remote_tool_is_a_command_of_any_app() {
    let sandbox = sandbox();
    let context = Context::new(sandbox.path(""));
    let connection = Client::new(context.clone())
        .connect("f", &ServerEntry::program(FIXTURE, [""; 0]))
        .await
        .unwrap();
    let app = connection.mount(App::new("mine"), "remote").await.unwrap();
    let Ok(Action::Run(invocation)) =
        app.parse(["remote", "echo_args", "--n", "2"], &context).action
    else {
        panic!()
    };
    assert_eq!(invocation.run(&context).await, Ok(json!({"n": 2})));
}

#[tokio::test]
async fn a_lasting_connection_follows_the_servers_tools_and_has_its_own_name() {
    let sandbox = sandbox();
    let client = Client::new(Context::new(sandbox.path(""))).with_identity("mine", "2");
    let server = client.connect("f", &ServerEntry::program(FIXTURE, [""; 0])).await.unwrap();
    let before = server.catalog().await.unwrap().tools().len();
    server.call(&server.tool("grow").await.unwrap(), json!({})).await.unwrap();
    // The notification is handled beside the result, and so by the next one at the latest.
    server.ping().await.unwrap();
    assert_eq!(server.catalog().await.unwrap().tools().len(), before + 1);
    assert_eq!(seen(&sandbox, "mine"), 1);
    let unknown = server.tool("gorw").await.unwrap_err().to_string();
    assert_eq!(unknown, "the server has no tool `gorw`: did you mean `grow`?");
}

#[cfg(unix)]
#[test]
fn every_command_for_a_server_takes_a_timeout() {
    let sandbox = with_fixture(&[]);
    for line in ["ping f", "tools", "stats f", "schema f count", "session open mine f"] {
        sandbox.run(&format!("{line} --timeout 30")).ok();
    }
    sandbox.pipe("wait ticks=600\n", "shell f --timeout 0.01").fails(3, &["within 10ms"]);
}

#[cfg(unix)]
#[test]
fn a_server_outlasts_a_timeout_and_can_be_stopped_alone() {
    let sandbox = with_fixture(&[]);
    assert_eq!(sandbox.run("call f count").ok(), "1");
    sandbox.run("call f wait ticks=600 --timeout 0.3").fails(3, &["did not answer"]);
    assert_eq!(sandbox.run("call f count").ok(), "2");
    sandbox.run("call f count freeze:=true --timeout 0.3").fails(3, &["tooljig daemon stop f"]);
    sandbox.run("session open mine f").ok();
    assert_eq!(sandbox.run("call mine count").ok(), "1");
    assert_eq!(sandbox.json("daemon stop f")["stopped"], true);
    assert_eq!(sandbox.json("daemon stop f")["stopped"], false);
    sandbox.run("daemon stop g").fails(1, &["no server `g`"]);
    assert_eq!(["f", "mine"].map(|it| sandbox.run(&format!("call {it} count")).ok()), ["1", "2"]);
}

#[test]
fn the_debug_log_has_the_steps_and_no_values() {
    let sandbox = with_fixture(&[]);
    let mut call = sandbox.command("call --no-daemon f echo_args text=sesame");
    let log = Outcome::of(call.env("TOOLJIG_LOG", "debug")).stderr;
    assert!(
        log.contains("connected") && log.contains("tools/call") && !log.contains("sesame"),
        "{log}"
    );
}

#[test]
fn a_server_that_cannot_start_says_why_without_its_secrets() {
    let sandbox = sandbox();
    let broken =
        json!({"command": FIXTURE, "args": ["broken"], "env": {"API_KEY": "hunter2-long"}});
    sandbox.configure(json!({"broken": broken, "gone": {"command": "/no/such/program"}}));
    sandbox.run("call broken echo_args").fails(3, &["went away", "9", "stderr: bad key ***"]);
    sandbox.run("call gone echo_args").fails(3, &["cannot be started", "/no/such/program"]);
}

#[test]
fn a_call_is_sent_once_even_if_the_server_dies() {
    let sandbox = with_fixture(&[]);
    sandbox.run("call f crash").fails(3, &["outcome is unknown", "out of cheese"]);
    assert_eq!(sandbox.run("call f count").ok(), "1");
    sandbox.run("call --no-daemon f crash").fails(3, &["outcome is unknown", "out of cheese"]);
    assert_eq!(seen(&sandbox, "crash"), 2);
}

#[test]
fn the_era_is_remembered() {
    let sandbox = with_fixture(&["exits-on-probe"]);
    (0..3).for_each(|_| assert_eq!(sandbox.run("call --no-daemon f count").ok(), "1"));
    assert_eq!((seen(&sandbox, "server/discover"), seen(&sandbox, "initialize")), (1, 3));
}

#[test]
fn progress_renews_the_timeout_and_a_timeout_cancels() {
    let sandbox = with_fixture(&[]);
    assert_eq!(sandbox.run("call f wait ticks=30 --report --timeout 2").ok(), "done");
    sandbox.run("call f wait ticks=600 --timeout 0.3").fails(3, &["did not answer within 300ms"]);
    await_seen(&sandbox, "notifications/cancelled", 1);
}

#[cfg(unix)]
#[test]
fn an_interrupt_cancels_and_is_exit_130() {
    for option in ["", "--no-daemon"] {
        let sandbox = with_fixture(&[]);
        let child = sandbox.command(&format!("call {option} f wait ticks=600")).spawn().unwrap();
        await_seen(&sandbox, "wait", 1);
        sandbox.signal("INT", child.id());
        Outcome::wait(child).fails(130, &["interrupted"]);
        await_seen(&sandbox, "notifications/cancelled", 1);
        assert_eq!(sandbox.json("history")[0]["outcome"], "interrupted");
    }
}

#[cfg(unix)]
#[test]
fn no_process_outlives_its_connection() {
    for quirk in ["polite", "lingers"] {
        let sandbox = with_fixture(&[quirk]);
        let pids = [sandbox.json("call --no-daemon f spawn"), sandbox.json("call f spawn")];
        sandbox.run("daemon stop").ok();
        pids.iter()
            .flat_map(|pids| pids.as_array().unwrap())
            .for_each(|pid| sandbox.await_end(pid));
    }
}

#[test]
fn a_configured_server_gets_only_the_harmless_variables() {
    let sandbox = sandbox();
    sandbox.write("sub/file", "");
    let env = json!({"GIVEN": "${MINE}-${UNSET:-default}", "PORT": 80});
    sandbox.configure(json!({
        "plain": {"command": FIXTURE, "env": env, "cwd": "sub"},
        "trusted": {"command": FIXTURE, "inheritEnv": true},
        "needy": {"command": FIXTURE, "args": ["${UNSET}"]}
    }));
    let run = |server| {
        Outcome::of(sandbox.command(&format!("call {server} surroundings")).env("MINE", "${x}"))
    };
    let plain = run("plain").json();
    assert_eq!(
        (&plain["env"]["GIVEN"], &plain["env"]["PORT"], plain["env"].get("MINE")),
        (&json!("${x}-default"), &json!("80"), None)
    );
    assert!(plain["env"]["PATH"].is_string() && plain["cwd"].as_str().unwrap().ends_with("sub"));
    assert_eq!(run("trusted").json()["env"]["MINE"], "${x}");
    run("needy").fails(1, &["UNSET"]);
}

#[test]
fn an_answer_that_is_not_quite_json_is_not_lost() {
    let sandbox = with_fixture(&[]);
    let call = |before: &str, rest: &str| {
        let line = json!({"line": format!(r#"{before}{{"jsonrpc":"2.0",{rest}}}"#)});
        sandbox.pipe(&line.to_string(), "call --json f count -")
    };
    let giving =
        |value: &str| format!(r#""id":#,"result":{{"structuredContent":{{"v":{value}}}}}"#);
    for (written, read) in [
        (
            r#"["\ud83d", "\ud83d\ude00\ude00", "\\ud83d"]"#,
            json!(["\u{fffd}", "😀\u{fffd}", r"\ud83d"]),
        ),
        (r#"["\\", NaN, "\" NaN", -Infinity, -1]"#, json!(["\\", null, "\" NaN", null, -1])),
        (r#""caf%""#, json!("caf\u{fffd}")),
    ] {
        assert_eq!(call("", &giving(written)).json()["v"], read);
    }
    for junk in [r#"got {'a': "1} "#, r#"{"level":"info"}"#] {
        assert_eq!(call(junk, &giving("1")).json()["v"], 1);
    }
    call("", r#""id":#,"error":"over quota""#).fails(2, &["over quota"]);
    call("", r#""id":null,"error":{"code":-32700,"message":"garbled"}"#).fails(2, &["garbled"]);
}

#[cfg(unix)]
#[test]
fn a_prompt_and_the_start_of_a_long_line_are_among_a_servers_last_words() {
    let sandbox = sandbox();
    let script =
        r#"printf '{"msg":"no disk","at":"%02000d"}\nOk to go on? ' 0 >&2; exec sleep 100"#;
    sandbox.configure(json!({"f": {"command": "sh", "args": ["-c", script], "timeout": 1}}));
    sandbox
        .run("ping f")
        .fails(3, &[r#"stderr: {"msg":"no disk","at":"…"#, "stderr: Ok to go on?"]);
}

#[test]
fn a_whole_line_as_the_command_is_pointed_out() {
    let sandbox = sandbox();
    sandbox.configure(json!({"s": {"command": "npx -y it", "cwd": "~"}}));
    sandbox.run("tools s").fails(3, &["its arguments go in `args`"]);
}
