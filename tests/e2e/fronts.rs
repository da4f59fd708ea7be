//! Every way to make a call leads through the one pipeline.

use std::io::{BufRead, BufReader, Write};

use serde_json::{Value, json};
use tooljig_tests::{
    Outcome, Sandbox, deadline, eventually,
    talk::{NEW, OLD, Talk},
};

use crate::{
    FIXTURE,
    ai::canned::{Canned, whole},
    await_seen, sandbox, seen, tokens, with_fixture,
};

/// Calls a tool of the server `f`, whatever comes of it.
type Front = fn(&Sandbox, &str, Value);

const FRONTS: [(&str, Front); 8] = [
    ("call", |sandbox, tool, given| drop(sandbox.run(&format!("call f {tool} --args '{given}'")))),
    ("call", |sandbox, tool, given| {
        sandbox.run(&format!("--no-daemon call f/{tool} --args '{given}'"));
    }),
    ("call", |sandbox, tool, given| {
        sandbox.pipe(&format!("{tool} --args '{given}'\n"), "shell f");
    }),
    ("gateway", |sandbox, tool, given| {
        let wrapped = json!({"server": "f", "tool": tool, "arguments": given});
        over_mcp(sandbox, "serve --all-servers", "call_tool", wrapped);
    }),
    ("gateway", |sandbox, tool, given| {
        over_mcp(sandbox, "serve --all-servers --flat", &format!("f__{tool}"), given);
    }),
    ("proxy", |sandbox, tool, given| over_mcp(sandbox, "proxy f", tool, given)),
    ("socket", on_the_socket),
    ("chat", |sandbox, tool, given| drop(chat(sandbox, tool, given, "--allow *"))),
];

fn over_mcp(sandbox: &Sandbox, line: &str, tool: &str, arguments: Value) {
    let mut client = Talk::open(sandbox.command(line), OLD, json!({}));
    client.ask("tools/call", json!({"name": tool, "arguments": arguments}));
    assert_eq!(client.hang_up(), Some(0));
}

fn on_the_socket(sandbox: &Sandbox, tool: &str, arguments: Value) {
    sandbox.run("ping f").ok();
    let socket = deadline::connect_unix(sandbox.path("state/run/daemon.sock")).unwrap();
    let params = json!({"name": tool, "arguments": arguments});
    let call = json!({"op": "send", "server": "f", "cwd": sandbox.path(""), "method": "tools/call", "params": params});
    writeln!(&socket, "{call}").unwrap();
    let mut replies = BufReader::new(socket).lines().map(Result::unwrap);
    assert!(replies.any(|reply| !reply.starts_with(r#"{"accepted""#)));
}

fn chat(sandbox: &Sandbox, tool: &str, arguments: Value, flags: &str) -> Outcome {
    let says = |message: Value| whole(json!({"choices": [{"message": message}]}));
    let call = json!({"function": {"name": format!("f__{tool}"), "arguments": arguments}});
    let model = Canned::new([says(json!({"tool_calls": [call]})), says(json!({"content": "."}))]);
    let provider = format!("-p compatible -m m --no-stream --base-url {}", model.url);
    sandbox.run(&format!("ai chat go --servers f {provider} {flags}"))
}

/// The server `f` has the tools `pay` and `wipe`, and its entry filters out the second.
fn shop(more: Value) -> Sandbox {
    let sandbox = sandbox();
    let fields = json!({"id": {"type": "integer"}, "memo": {"type": "string"}, "pin": {"type": "string", "writeOnly": true}});
    let tool =
        |name| json!({"name": name, "inputSchema": {"type": "object", "properties": fields}});
    let tools = sandbox.write("tools.json", json!([tool("pay"), tool("wipe")]).to_string());
    let args = [format!("tools={}", tools.display())];
    let entry = json!({"command": FIXTURE, "args": args, "disabledTools": ["wipe"], "env": {"API_KEY": "hunter2-long"}});
    let mut config = more;
    config["mcpServers"] = json!({"f": entry});
    sandbox.write("state/config.json", config.to_string());
    sandbox
}

/// These fields of each call, oldest first.
fn history(sandbox: &Sandbox, fields: &[&str]) -> Vec<Value> {
    let rows = sandbox.json("history --limit 100");
    let row = |row: &Value| fields.iter().map(|field| row[field].clone()).collect();
    rows.as_array().unwrap().iter().rev().map(row).collect()
}

fn call_on_every_front(tool: &str, outcome: &str) -> Sandbox {
    let (sandbox, mut expected) = (shop(json!({})), Vec::new());
    for (id, (via, front)) in FRONTS.into_iter().enumerate() {
        front(&sandbox, tool, json!({"id": id, "memo": "for hunter2-long", "pin": "2468"}));
        let kept = json!({"id": id, "memo": "for ***", "pin": "***"});
        expected.push(json!([via, null, "f", tool, outcome, kept]));
    }
    let fields = ["via", "caller", "server", "tool", "outcome", "arguments"];
    assert_eq!(history(&sandbox, &fields), expected);
    sandbox
}

#[test]
fn each_front_sends_a_call_once_and_records_it_once_without_its_secrets() {
    assert_eq!(seen(&call_on_every_front("pay", "ok"), "pay"), FRONTS.len());
}

#[test]
fn each_front_refuses_a_filtered_tool_and_records_that() {
    assert_eq!(seen(&call_on_every_front("wipe", "not_found"), "wipe"), 0);
}

#[test]
fn the_schema_hides_a_secret_even_if_no_front_has_listed_the_tools() {
    for (via, front) in FRONTS {
        let sandbox = shop(json!({}));
        front(&sandbox, "pay", json!({"memo": "rent", "pin": "2468"}));
        let expected = [json!([via, {"memo": "rent", "pin": "***"}])];
        assert_eq!(history(&sandbox, &["via", "arguments"]), expected);
    }
}

#[test]
fn no_front_records_with_the_history_off() {
    let sandbox = shop(json!({"history": false}));
    for (_, front) in FRONTS {
        front(&sandbox, "pay", json!({"id": 1}));
        front(&sandbox, "wipe", json!({"id": 1}));
    }
    assert_eq!(seen(&sandbox, "pay"), FRONTS.len());
    assert!(!sandbox.path("state/history.db").exists());
}

#[test]
fn what_the_command_line_refuses_is_recorded_unless_it_only_asked() {
    let sandbox = shop(json!({}));
    sandbox.run("call f pay --id seven").fails(1, &["must be an integer"]);
    sandbox.run("call f pya id=1 pin=2468").fails(1, &["did you mean `pay`"]);
    sandbox.run("--json call g pay").fails(1, &[r#""code":"not_found""#]);
    sandbox.run("call --stdio '/no/such/program --token=hunter3' pay").fails(3, &["be started"]);
    for only_asks in
        ["call f pay --id seven --dry-run", "call f pya --dry-run", "call f pya --help"]
    {
        sandbox.run(only_asks).fails(1, &[]);
    }
    let outcomes = [
        ["pay", "invalid_input"],
        ["pya", "not_found"],
        ["pay", "not_found"],
        ["pay", "no_connection"],
    ];
    assert_eq!(history(&sandbox, &["tool", "outcome"]), outcomes.map(|row| json!(row)));
    let all = history(&sandbox, &["server", "arguments"]);
    assert!(!json!(all).to_string().contains("hunter3"), "{all:?}");
    assert_eq!((&all[1][1]["pin"], seen(&sandbox, "pay")), (&json!("***"), 0));
}

#[test]
fn a_call_with_faulty_flags_or_a_faulty_wrapping_is_recorded() {
    let sandbox = shop(json!({}));
    sandbox.run("call f pay --save --raw").fails(1, &["excludes"]);
    sandbox.run("call f pay --id seven --answer {").fails(1, &["must be an integer"]);
    for wrapped in [json!({"server": "f", "tool": "pay", "id": 1}), json!({"pin": "2468"})] {
        over_mcp(&sandbox, "serve --all-servers", "call_tool", wrapped);
    }
    let expected = [
        ["f", "pay", "usage"],
        ["f", "pay", "invalid_input"],
        ["f", "pay", "invalid_input"],
        ["self", "call_tool", "invalid_input"],
    ];
    assert_eq!(history(&sandbox, &["server", "tool", "outcome"]), expected.map(|row| json!(row)));
    assert_eq!(seen(&sandbox, "pay"), 0);
}

#[test]
fn the_socket_does_not_ask_for_tools_that_hold_for_no_time_before_each_call() {
    let sandbox = with_fixture(&["zero-ttl"]);
    (0..3).for_each(|id| on_the_socket(&sandbox, "echo_args", json!({"id": id})));
    assert_eq!([seen(&sandbox, "echo_args"), seen(&sandbox, "tools/list")], [3, 1]);
}

#[test]
fn a_call_that_a_chat_cannot_ask_about_is_recorded() {
    let sandbox = shop(json!({}));
    chat(&sandbox, "pay", json!({"memo": "rent"}), "").fails(1, &["--allow"]);
    let expected = [json!(["chat", "pay", "usage", {"memo": "rent"}])];
    assert_eq!(history(&sandbox, &["via", "tool", "outcome", "arguments"]), expected);
}

#[test]
fn the_stores_tools_are_recorded_once_as_those_of_self() {
    let sandbox = sandbox();
    sandbox.run("call self store_create --kind note --data.title Hello").ok();
    over_mcp(&sandbox, "serve", "store_get", json!({"ref": "N1"}));
    over_mcp(&sandbox, "serve --read-only", "store_delete", json!({"ref": "N1"}));
    let expected = [
        ["call", "self", "store_create", "ok"],
        ["gateway", "self", "store_get", "ok"],
        ["gateway", "self", "store_delete", "not_found"],
    ];
    assert_eq!(
        history(&sandbox, &["via", "server", "tool", "outcome"]),
        expected.map(|it| json!(it))
    );
}

#[test]
fn a_call_over_http_names_its_token() {
    let sandbox = shop(json!({}));
    let ann = tokens::token(&sandbox, "ann --tenant acme --servers f");
    let bob = tokens::token(&sandbox, "bob --tenant acme");
    let server = sandbox.listen("serve --all-servers");
    let client = crate::sandbox();
    client.configure(tokens::entries(&server, &[("ann", &ann), ("bob", &bob)]));
    client.run("call ann call_tool server=f tool=pay").ok();
    client.run("call bob call_tool server=f tool=pay").fails(2, &["no server `f`"]);
    let rows = eventually(|| {
        let rows = history(&sandbox, &["caller", "tool", "outcome"]);
        if rows.len() == 2 { Ok(rows) } else { Err(format!("{rows:?}")) }
    });
    assert_eq!(rows, [json!(["ann", "pay", "ok"]), json!(["bob", "pay", "not_found"])]);
    assert_eq!(sandbox.json("history --caller bob")[0]["outcome"], "not_found");
    assert_eq!(sandbox.json("history --caller ann").as_array().unwrap().len(), 1);
    let table = sandbox.run("--text history").ok();
    assert!(table.contains("CALLER") && table.contains("gateway"), "{table}");
    sandbox.run("history --clear --caller ann").fails(1, &["takes no filter"]);
}

#[test]
fn a_forwarded_call_of_several_rounds_is_one_call() {
    let sandbox = with_fixture(&["modern"]);
    let mut client = Talk::open(sandbox.command("proxy f"), NEW, json!({"elicitation": {}}));
    client.call("ask", json!({"n": 1}));
    // This one's question is never answered.
    client.send("tools/call", json!({"name": "ask", "arguments": {"n": 2}}));
    assert_eq!(client.response()["result"]["resultType"], "input_required");
    assert_eq!((client.hang_up(), seen(&sandbox, "ask")), (Some(0), 3));
    let expected = [json!([{"n": 1}, "ok"]), json!([{"n": 2}, "interrupted"])];
    assert_eq!(history(&sandbox, &["arguments", "outcome"]), expected);
}

#[test]
fn a_call_that_a_signal_ends_is_recorded() {
    let sandbox = with_fixture(&[]);
    let fronts = [("serve --all-servers --flat", "f__wait"), ("proxy f", "wait")];
    for (done, (line, tool)) in fronts.into_iter().enumerate() {
        let mut client = Talk::open(sandbox.command(line), OLD, json!({}));
        client.send("tools/call", json!({"name": tool, "arguments": {"ticks": 6_000}}));
        await_seen(&sandbox, "wait", done + 1);
        sandbox.signal("TERM", client.process.0.id());
        deadline::exit_status(&mut client.process.0);
    }
    let expected = [json!(["gateway", "interrupted"]), json!(["proxy", "interrupted"])];
    assert_eq!(history(&sandbox, &["via", "outcome"]), expected);
}
