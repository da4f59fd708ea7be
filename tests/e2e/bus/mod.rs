//! The bus, from the command line and as MCP tools.

mod kills;
mod served;

use serde_json::{Value, json};
use tooljig_tests::{
    Background, Outcome, Sandbox, deadline,
    talk::{OLD, Talk, text_of},
};

use crate::{
    sandbox,
    tokens::{entries, token},
};

fn with_agents(names: &[&str]) -> Sandbox {
    let sandbox = sandbox();
    names.iter().for_each(|name| drop(sandbox.json(&format!("bus register {name}"))));
    sandbox
}

/// One field of each item.
fn each(items: &Value, field: &str) -> Value {
    items.as_array().unwrap().iter().map(|item| item[field].clone()).collect()
}

#[test]
fn a_request_and_its_reply_cross_processes() {
    let sandbox = with_agents(&["ann", "bob"]);
    let line = "bus deliver --from ann --to bob --payload 007 --ordering sync --timeout-ms 60000";
    let asking = sandbox.command(line).spawn().unwrap();
    let request = &sandbox.json("bus receive bob --timeout-ms 60000")[0];
    assert_eq!((&request["from"], &request["payload"]), (&json!("ann"), &json!("007")));
    sandbox.json(&format!("bus deliver --from bob --to {} --payload '[1]'", request["reply_to"]));
    assert_eq!(Outcome::wait(asking).json()["payload"], json!([1]));

    let unanswered = sandbox.run("bus deliver --from ann --to bob --ordering sync --timeout-ms 1");
    unanswered.fails(3, &["did not reply", "do not send it again"]);
    sandbox.run("bus deliver --to bbo").fails(1, &["did you mean bob?"]);
    sandbox.run("bus deliver --from nobody --to bob").fails(1, &["tooljig bus register"]);
}

#[test]
fn each_command_reaches_its_route() {
    let sandbox = with_agents(&["ann --tags rust,review --token sesame", "bob --capacity 1"]);
    let ann = |line: &str| sandbox.json(&format!("bus {line} --token sesame"));
    sandbox.run("bus inbox ann").fails(1, &["TOOLJIG_BUS_TOKEN"]);
    Outcome::of(sandbox.command("bus busy ann").env("TOOLJIG_BUS_TOKEN", "sesame")).ok();
    assert_eq!(each(&sandbox.json("bus directory -q REV"), "busy"), json!([true]));
    assert_eq!(ann("busy ann false")["busy"], false);

    assert_eq!(ann("subscribe ann news")["topics"], json!(["news"]));
    assert_eq!(sandbox.json("bus publish news --payload 1")["delivered"], 1);
    let id = ann("inbox ann")[0]["correlation_id"].take();
    ann(&format!("freeze ann {id} --by lunch"));
    assert_eq!(each(&ann("frozen ann"), "frozen_by"), json!(["lunch"]));
    assert_eq!(ann("receive ann"), json!([]));
    assert_eq!(ann("thaw ann --all")["thawed"], 1);
    assert_eq!(each(&ann("receive ann"), "subject"), json!(["news"]));
    assert_eq!(ann("unsubscribe ann news")["topics"], json!([]));

    ann("deliver bob --from ann --correlation-id q --expect");
    sandbox.run("bus deliver bob").fails(1, &["full", "limit of 1 message"]);
    assert_eq!(ann("expect ann")["outstanding"], 1);
    sandbox.run("bus expect ann await --timeout-ms 0 --token sesame").fails(3, &["outstanding"]);
    sandbox.json("bus deliver ann --correlation-id q");
    assert_eq!(ann("expect ann await")["all_met"], true);

    assert_eq!(sandbox.json("bus unregister ann --force")["dropped"], 1);
    assert_eq!(sandbox.json("bus health")["listings"], 1);
}

#[test]
fn reading_makes_no_file_and_doctor_sees_a_bad_one() {
    let sandbox = sandbox();
    assert_eq!(sandbox.json("bus directory"), json!([]));
    assert!(!sandbox.path("state").exists());
    sandbox.write("state/bus.db", "some notes, which are no database");
    sandbox.run("bus register ann").fails(2, &["bus.db", "not a database"]);
    let report = sandbox.run("doctor");
    assert!(report.code == Some(1) && report.stdout.contains("bus.db"), "{report:?}");
}

#[cfg(target_os = "linux")]
#[test]
fn mail_that_cannot_be_printed_stays_queued() {
    let sandbox = with_agents(&["ann"]);
    sandbox.json("bus deliver ann --payload precious");
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    Outcome::of(sandbox.command("bus receive ann").stdout(full)).fails(2, &["still queued"]);
    let (reader, unread) = std::io::pipe().unwrap();
    drop(reader);
    Outcome::of(sandbox.command("bus receive ann").stdout(unread)).fails(2, &["still queued"]);
    assert_eq!(each(&sandbox.json("bus receive ann"), "payload"), json!(["precious"]));
}

#[test]
fn the_reply_to_a_killed_asker_goes_to_its_mailbox() {
    let sandbox = with_agents(&["ann", "bob"]);
    let line = "bus deliver bob --from ann --correlation-id q --ordering sync --timeout-ms 600000";
    let asking = Background(sandbox.command(line).spawn().unwrap());
    sandbox.json("bus receive bob --timeout-ms 60000");
    drop(asking);
    sandbox.json("bus deliver _reply:q --payload 1");
    assert_eq!(each(&sandbox.json("bus receive ann --timeout-ms 60000"), "payload"), json!([1]));
}

#[test]
fn a_refusal_says_what_to_do_next() {
    let sandbox = with_agents(&["ann", "bob --token sesame", "clock --kind service"]);
    sandbox.run("bus thaw ann").fails(1, &["tooljig bus frozen"]);
    sandbox.run("bus freeze ann").fails(1, &["tooljig bus inbox"]);
    sandbox.run("bus expect ann cancel").fails(1, &["correlation id"]);
    sandbox.run("bus unregister bob").fails(1, &["--force"]);
    sandbox.run("bus deliver _reply:q").fails(1, &["the request's `from`"]);
    sandbox.run("bus deliver clock --timeout-ms 1").fails(3, &["tooljig bus serve"]);
}

#[cfg(unix)]
#[test]
fn a_receive_ends_with_its_host() {
    use std::{
        io::Write,
        os::{fd::OwnedFd, unix::net::UnixStream},
        process::Stdio,
    };

    let sandbox = with_agents(&["ann"]);
    let hello = json!({"protocolVersion": OLD, "capabilities": {}, "clientInfo": {"name": "a", "version": "1"}});
    let call =
        json!({"name": "bus_receive", "arguments": {"address": "ann", "timeout_ms": 600_000}});
    let (pipe, sockets) = (std::io::pipe().unwrap(), UnixStream::pair().unwrap());
    let outputs: [(OwnedFd, OwnedFd); 2] =
        [(pipe.0.into(), pipe.1.into()), (sockets.0.into(), sockets.1.into())];
    for (hosts_end, output) in outputs {
        let mut command = sandbox.command("serve --bus --no-store");
        let mut server = Background(command.stdin(Stdio::piped()).stdout(output).spawn().unwrap());
        let mut input = server.0.stdin.take().unwrap();
        for (method, params) in [("initialize", &hello), ("tools/call", &call)] {
            let line = json!({"jsonrpc": "2.0", "id": method, "method": method, "params": params});
            writeln!(input, "{line}").unwrap();
        }
        drop(input);
        let mut heard = std::io::BufReader::new(std::fs::File::from(hosts_end));
        deadline::within_limit(move || {
            std::io::BufRead::read_line(&mut heard, &mut String::new()).unwrap()
        });
        tooljig_tests::eventually(|| server.0.try_wait().unwrap().ok_or("it runs".to_owned()));
    }
}

#[test]
fn the_tools_are_the_commands() {
    let sandbox = with_agents(&["bob"]);
    let open = |flags| {
        Talk::open(sandbox.command(&format!("serve --bus --no-store {flags}")), OLD, json!({}))
    };
    assert_eq!(open("--read-only").tool_names(), ["bus_directory", "bus_health", "bus_inbox"]);
    let mut talk = open("");
    let tools = "register directory health deliver receive inbox publish subscribe unsubscribe expect freeze";
    assert_eq!(talk.tool_names().join(" ").replace("bus_", ""), tools);

    let mut call = |name: &str, arguments| talk.call(&format!("bus_{name}"), arguments);
    call("register", json!({"address": "ann"}));
    call("register", json!({"address": "ann", "action": "busy"}));
    assert_eq!(call("directory", json!({"address": "ann"}))["structuredContent"]["busy"], true);
    let refused = call("deliver", json!({"to": "nobody"}));
    assert!(refused["isError"] == true && text_of(&refused).contains("bus_directory"), "{refused}");
    for payload in [json!({"n": 1}), json!("5"), json!([1]), json!(5)] {
        call("deliver", json!({"to": "bob", "payload": payload}));
        assert_eq!(sandbox.json("bus receive bob")[0]["payload"], payload);
    }
    // No more is taken than a host shows.
    for _ in 0..2 {
        call("deliver", json!({"to": "ann", "payload": "x".repeat(5000)}));
    }
    call("receive", json!({"address": "ann"}));
    assert_eq!(each(&sandbox.json("bus inbox ann"), "from"), json!([""]));
}

#[test]
fn a_tenant_has_a_bus_of_its_own() {
    let sandbox = with_agents(&["owner"]);
    let (own, acme) = (token(&sandbox, "own"), token(&sandbox, "acme --tenant acme"));
    let server = sandbox.listen("serve --bus");
    sandbox.configure(entries(&server, &[("own", &own), ("acme", &acme)]));
    sandbox.run("call acme bus_register --address guest").ok();
    assert_eq!(each(&sandbox.json("call acme bus_directory"), "name"), json!(["guest"]));
    assert_eq!(each(&sandbox.json("call own bus_directory"), "name"), json!(["owner"]));
}
