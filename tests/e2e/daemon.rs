//! The daemon: its life, its socket and its sessions.

use std::{
    io::{BufRead, BufReader, Write},
    os::unix::fs::PermissionsExt,
};

use serde_json::{Value, json};
use tooljig_tests::{Outcome, Sandbox, deadline, eventually};

use crate::{FIXTURE, TOOLJIG, await_seen, sandbox, seen, with_fixture};

fn pid(sandbox: &Sandbox) -> Value {
    sandbox.json("daemon status")["pid"].take()
}

#[test]
fn first_calls_at_once_share_one_server() {
    let sandbox = with_fixture(&[]);
    assert_eq!(sandbox.json("daemon status")["running"], false);
    let calls: Vec<_> = (0..12).map(|_| sandbox.command("call f count").spawn().unwrap()).collect();
    let mut counts: Vec<_> =
        calls.into_iter().map(|call| Outcome::wait(call).json().as_u64().unwrap()).collect();
    counts.sort_unstable();
    assert_eq!(counts, Vec::from_iter(1..=12));
    assert_eq!(seen(&sandbox, "initialize"), 1);
    assert_eq!(sandbox.path("state/run").metadata().unwrap().permissions().mode() & 0o777, 0o700);
}

#[test]
fn a_slow_call_holds_up_no_other() {
    let sandbox = with_fixture(&[]);
    let _slow =
        tooljig_tests::Background(sandbox.command("call f wait ticks=6000").spawn().unwrap());
    await_seen(&sandbox, "wait", 1);
    assert_eq!(sandbox.run("call f count").ok(), "1");
    assert_eq!(sandbox.json("daemon status")["servers"][0]["active"], 1);
}

#[test]
fn another_environment_or_folder_gets_another_server() {
    let sandbox = sandbox();
    sandbox.configure(json!({"f": {"command": FIXTURE, "env": {"PICK": "${PICK}"}}}));
    sandbox.write("sub/file", "");
    let count = |pick, folder| {
        Outcome::of(
            sandbox.command("call f count").env("PICK", pick).current_dir(sandbox.path(folder)),
        )
        .ok()
    };
    assert_eq!(
        [count("a", ""), count("b", ""), count("a", "sub"), count("a", "")],
        ["1", "1", "1", "2"]
    );
}

#[test]
fn a_killed_daemon_leaves_no_process_and_is_replaced() {
    let sandbox = with_fixture(&["lingers"]);
    let pids = sandbox.json("call f spawn");
    let call = sandbox.command("call f wait ticks=600").spawn().unwrap();
    await_seen(&sandbox, "wait", 1);
    sandbox.signal("KILL", pid(&sandbox));
    Outcome::wait(call).fails(3, &["outcome is unknown"]);
    assert_eq!(sandbox.run("call f count").ok(), "1");
    assert_eq!(seen(&sandbox, "wait"), 1);
    pids.as_array().unwrap().iter().for_each(|pid| sandbox.await_end(pid));
}

#[test]
fn another_build_replaces_the_daemon_and_calls_under_way_finish() {
    let sandbox = with_fixture(&[]);
    let call = sandbox.command("call f wait ticks=20").spawn().unwrap();
    await_seen(&sandbox, "wait", 1);
    let old = pid(&sandbox);
    // By a process of its own: a file that this one had open for writing could not be run yet.
    Outcome::of(sandbox.program("cp").args([TOOLJIG, "newer"])).ok();
    assert_eq!(
        Outcome::of(sandbox.program(sandbox.path("newer")).args(["call", "f", "count"])).ok(),
        "1"
    );
    assert_ne!(pid(&sandbox), old);
    assert_eq!(Outcome::wait(call).ok(), "done");
    sandbox.await_end(&old);
}

#[test]
fn an_idle_server_ends_and_then_the_daemon() {
    let sandbox = sandbox();
    sandbox.configure(json!({"f": {"command": FIXTURE, "idleTimeout": 0.5}}));
    let (pids, daemon) = (sandbox.json("call f spawn"), pid(&sandbox));
    pids.as_array().unwrap().iter().chain([&daemon]).for_each(|pid| sandbox.await_end(pid));
    assert!(!sandbox.path("state/run/daemon.sock").exists());
}

#[test]
fn a_long_home_gets_a_daemon_and_an_unsafe_folder_does_without() {
    let sandbox = with_fixture(&[]);
    let home = sandbox
        .write(&format!("{}/config.json", "long".repeat(40)), sandbox.read("state/config.json"));
    let run =
        |line| Outcome::of(sandbox.command(line).env("TOOLJIG_HOME", home.parent().unwrap())).ok();
    assert_eq!(
        [run("call f count"), run("call f count"), run("daemon stop")],
        ["1", "2", "{\"stopped\":true}\n"]
    );

    std::fs::create_dir(sandbox.path("state/run")).unwrap();
    std::fs::set_permissions(sandbox.path("state/run"), PermissionsExt::from_mode(0o777)).unwrap();
    assert_eq!([sandbox.run("call f count").ok(), sandbox.run("call f count").ok()], ["1", "1"]);
    sandbox.run("daemon run").fails(2, &["not private"]);
}

#[test]
fn a_script_can_use_the_socket() {
    let sandbox = sandbox();
    sandbox.configure(json!({"f": {"command": FIXTURE, "disabledTools": ["crash"]}}));
    sandbox.run("ping f").ok();
    let socket =
        deadline::connect_unix(sandbox.json("daemon status")["socket"].as_str().unwrap()).unwrap();
    let call = |tool| json!({"op": "send", "server": "f", "cwd": sandbox.path(""), "method": "tools/call", "params": {"name": tool}});
    write!(&socket, "{}\nnonsense\n{}\n{{\"op\": \"status\"}}\n", call("count"), call("crash"))
        .unwrap();
    let replies: Vec<Value> = BufReader::new(&socket)
        .lines()
        .take(5)
        .map(|line| line.unwrap().parse().unwrap())
        .collect();
    assert_eq!(
        replies[..2],
        [
            json!({"accepted": true}),
            json!({"result": {"content": [{"type": "text", "text": "1"}]}})
        ]
    );
    assert_eq!(
        [&replies[2]["error"]["code"], &replies[3]["error"]["code"]],
        ["usage", "not_found"]
    );
    assert_eq!(replies[4]["result"]["pid"], pid(&sandbox));
}

#[test]
fn logs_are_bounded_and_hold_no_secret() {
    let sandbox = sandbox();
    sandbox.configure(json!({"f": {"command": FIXTURE, "env": {"API_KEY": "hunter2-long"}}}));
    let await_last_line = |end: &str| {
        eventually(|| {
            Some(sandbox.run("daemon logs f -n 1").ok())
                .filter(|line| !line.ends_with(end))
                .map_or(Ok(()), Err)
        })
    };
    sandbox.run("call f talk").ok();
    await_last_line("f: key ***\n");
    sandbox.run("call f talk lines:=6000").ok();
    await_last_line(" 5999\n");
    let logs = std::fs::read_dir(sandbox.path("state/logs")).unwrap();
    assert!(logs.map(|log| log.unwrap().metadata().unwrap().len()).sum::<u64>() < 2_200_000);
}

#[test]
fn a_session_keeps_its_own_server_until_it_is_closed() {
    let sandbox = sandbox();
    sandbox.configure(json!({"f": {"command": FIXTURE, "idleTimeout": 0.1}}));
    sandbox.run("session open mine f").ok();
    sandbox.run("session open mine f").fails(1, &["already an open session"]);
    sandbox.run("session open f f").fails(1, &["already a server"]);
    assert_eq!(sandbox.run("call mine count").ok(), "1");
    sandbox.await_end(&sandbox.json("call f spawn")[0]);
    assert_eq!(
        Outcome::of(sandbox.command("call mine/count").current_dir(sandbox.path("state"))).ok(),
        "2"
    );
    sandbox.run("call --no-daemon mine count").fails(1, &["needs the daemon"]);
    assert_eq!(
        sandbox.json("session list"),
        json!([{"name": "mine", "server": "f", "connected": true}])
    );

    sandbox.run("daemon stop").ok();
    assert_eq!(sandbox.json("session list")[0]["connected"], false);
    let server = sandbox.json("call mine spawn");
    sandbox.run("session close mine").ok();
    sandbox.await_end(&server[0]);
    sandbox.run("call mine count").fails(1, &["no server `mine`"]);
    sandbox.run("session open broken --stdio /no/such/program").fails(3, &["cannot be started"]);
    assert_eq!(sandbox.json("session list"), json!([]));
}

#[test]
fn a_task_goes_on_after_the_command_that_started_it() {
    let sandbox = with_fixture(&["modern"]);
    assert_eq!(sandbox.json("call --task f task"), json!({"taskId": "t1", "status": "working"}));
    assert_eq!(
        sandbox.json("task list f"),
        json!([{"taskId": "t1", "status": "input_required", "tool": "task"}])
    );
    sandbox.run("task result f t1").fails(1, &["Who is there?"]);
    assert_eq!(sandbox.json("task result f t1 --answer decline"), json!({"action": "decline"}));
    assert_eq!(sandbox.json("task get f t1")["status"], "completed");
    assert_eq!(sandbox.json("task cancel f t1")["status"], "cancelled");
}

#[test]
fn sessions_and_tasks_of_a_newer_format_are_refused_untouched() {
    let sandbox = with_fixture(&["modern"]);
    let newer = r#"{"format": 2, "items": {}}"#;
    let files = ["state/sessions.json", "state/tasks.json"];
    files.iter().for_each(|file| drop(sandbox.write(file, newer)));
    for line in ["session open mine f", "session list", "task list f"] {
        sandbox.run(line).fails(2, &["in format 2", "upgrade"]);
    }
    assert_eq!(sandbox.json("call --task f task")["taskId"], "t1");
    assert_eq!(files.map(|file| sandbox.read(file)), [newer; 2]);
}

#[test]
fn lines_that_cannot_be_used_are_passed_over() {
    let call = json!({"op": "send", "server": "f", "method": "ping", "timeout": -1e300});
    let requests =
        format!("{call}\n[]\n{{\"op\": \"send\"}}\n\u{0}\n{{\"op\": \"status\"}}\n{call}");
    assert_eq!(tooljig_daemon::fuzzing::daemon_requests(requests.as_bytes()), 2);
    let replies = "{\"accepted\": true}\n{}\n{\"error\": {\"code\": \"usage\"}}\n";
    assert_eq!(tooljig_daemon::fuzzing::daemon_replies(replies.as_bytes()), 2);
}

#[test]
fn a_folder_that_was_made_anew_gets_a_new_server() {
    let sandbox = sandbox();
    sandbox.configure(json!({"f": {"command": FIXTURE, "cwd": "sub", "args": ["unlogged"]}}));
    for _ in 0..2 {
        sandbox.write("sub/file", "");
        assert_eq!(sandbox.run("call f count").ok(), "1");
        std::fs::remove_dir_all(sandbox.path("sub")).unwrap();
    }
}

#[test]
fn a_stuck_daemon_is_shown_and_can_be_stopped() {
    let sandbox = with_fixture(&[]);
    let (server, daemon) = (sandbox.json("call f spawn"), pid(&sandbox));
    sandbox.signal("STOP", &daemon);
    let status = sandbox.json("daemon status");
    assert_eq!(
        [&status["running"], &status["stuck"], &status["pid"]],
        [&json!(true), &json!(true), &daemon]
    );
    assert_eq!(sandbox.json("daemon stop")["stopped"], true);
    sandbox.await_end(&server[0]);
    assert_eq!(sandbox.run("call f count").ok(), "1");
}

#[test]
fn a_script_that_has_said_all_is_answered_until_it_leaves() {
    let sandbox = with_fixture(&[]);
    sandbox.run("ping f").ok();
    let wait = |ticks: u32| {
        let socket = deadline::connect_unix(sandbox.path("state/run/daemon.sock")).unwrap();
        let params = json!({"name": "wait", "arguments": {"ticks": ticks}});
        let call = json!({"op": "send", "server": "f", "cwd": sandbox.path(""), "method": "tools/call", "params": params});
        writeln!(&socket, "{call}").unwrap();
        socket.shutdown(std::net::Shutdown::Write).unwrap();
        socket
    };
    assert!(std::io::read_to_string(wait(3)).unwrap().contains("done"));
    let socket = wait(6_000);
    await_seen(&sandbox, "wait", 2);
    drop(socket);
    await_seen(&sandbox, "notifications/cancelled", 1);
}

#[test]
fn the_tools_that_a_session_gains_are_its_own() {
    let sandbox = with_fixture(&[]);
    for line in ["session open mine f", "call mine grow", "call mine sprout"] {
        sandbox.run(line).ok();
    }
    sandbox.run("call f sprout").fails(1, &["no tool `sprout`"]);
    sandbox.run("session close mine").ok();
    assert_eq!(std::fs::read_dir(sandbox.path("state/cache/sessions")).unwrap().count(), 0);
}
