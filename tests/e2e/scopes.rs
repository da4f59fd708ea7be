//! The three scopes, `--config`, `FILE:NAME`, and trust.

use serde_json::{Value, json};
use tooljig_tests::{Outcome, Sandbox, deadline};

use crate::{FIXTURE, sandbox};

const PROJECT: &str = "p/.tooljig/config.json";

fn marked(mark: &str) -> Value {
    json!({"command": FIXTURE, "env": {"MARK": mark}})
}

fn write_servers(sandbox: &Sandbox, file: &str, servers: Value) {
    sandbox.write(file, json!({"mcpServers": servers}).to_string());
}

#[track_caller]
fn mark(called: Outcome) -> Value {
    called.json()["env"]["MARK"].take()
}

#[test]
fn a_stronger_scope_takes_the_place_of_a_weaker_from_anywhere_in_the_project() {
    let sandbox = sandbox();
    sandbox.write("p/.git/HEAD", "");
    let run = |line: &str| sandbox.run_in("p/src/deep", line);
    for scope in ["user", "project", "local"] {
        run(&format!("add f -s {scope} --no-probe -e MARK={scope} -- '{FIXTURE}'")).ok();
        assert_eq!(mark(run("call f surroundings")), scope);
    }
    assert_eq!(sandbox.read("p/.tooljig/.gitignore"), "config.local.json\n");
    assert_eq!(mark(sandbox.run("call f surroundings")), "user");
    let shown = run("servers").json();
    assert_eq!(
        (&shown[0]["scope"], &shown[0]["overrides"]),
        (&json!("local"), &json!(["user", "project"]))
    );
    assert_eq!(run("servers --scope project").json()[0]["scope"], "project");
    assert!(run("edit f -s user --timeout 9").stderr.contains("overrides this one"));
    assert!(run("remove f").stderr.contains("still a `f`"));
    assert_eq!(mark(run("call f surroundings")), "project");
}

#[test]
fn named_files_come_last_wherever_the_option_stands() {
    let sandbox = sandbox();
    sandbox.configure(json!({"f": marked("user")}));
    write_servers(&sandbox, "a.json", json!({"f": marked("a")}));
    sandbox.write("b,c.toml", format!("[mcp_servers.f]\ncommand = '{FIXTURE}'\nenv.MARK = 'b'"));
    for (line, want) in [
        ("--config a.json call f surroundings", "a"),
        ("call --config a.json --config b,c.toml f surroundings", "b"),
        ("call f --config b,c.toml --config a.json surroundings", "a"),
        ("call f echo_args --dry-run --config a.json", ""),
    ] {
        assert_eq!(mark(sandbox.run(line)).as_str().unwrap_or_default(), want, "{line}");
    }
    assert!(sandbox.pipe("surroundings", "shell f --config a.json").ok().contains(r#""MARK":"a""#));
    sandbox.run("servers --config missing.json").fails(1, &["missing.json"]);
    sandbox.run("--config b,c.toml remove f").fails(1, &["another client's"]);
    sandbox.run("--config a.json remove f").ok();
    assert_eq!(sandbox.json("servers --config a.json")[0]["scope"], "user");
}

#[test]
fn an_untrusted_file_has_no_effect_and_says_so() {
    let sandbox = sandbox();
    sandbox.configure(json!({"f": marked("user"), "g": marked("user")}));
    let theirs = json!({"f": marked("project"), "g": {"disabled": true}, "p": marked("project")});
    sandbox.write(PROJECT, json!({"mcpServers": theirs, "history": false}).to_string());
    let run = |line: &str| sandbox.run_in("p", line);
    run("call p surroundings").fails(1, &["not trusted", "tooljig trust"]);
    assert_eq!(sandbox.read("p/fixture.log"), "");
    for name in ["f", "g"] {
        let called = run(&format!("call {name} surroundings"));
        assert_eq!(called.stderr.matches("tooljig trust").count(), 1, "{called:?}");
        assert_eq!(mark(called), "user");
    }
    assert_eq!(run("history").json().as_array().unwrap().len(), 3);
    assert!(run("tools").json().as_array().unwrap().iter().all(|tool| tool["server"] != "p"));
    assert_eq!(run("servers p").json()["untrusted"], true);

    sandbox.write(PROJECT, "{ not json");
    assert_eq!(mark(run("call f surroundings")), "user");
    run("trust").fails(1, &["line 1"]);
}

#[test]
fn trust_is_for_one_content_in_one_place() {
    let sandbox = sandbox();
    let call = |folder| sandbox.run_in(folder, "call p surroundings");
    sandbox.run_in("p", "trust").fails(1, &["no project"]);
    write_servers(&sandbox, PROJECT, json!({"p": marked("first")}));
    assert_eq!(sandbox.run_in("p/sub", "trust").json()["servers"][0]["name"], "p");
    assert_eq!(mark(call("p")), "first");

    sandbox.write("copy/.tooljig/config.json", sandbox.read(PROJECT));
    call("copy").fails(1, &["trust"]);
    #[cfg(unix)]
    {
        std::fs::create_dir(sandbox.path("link")).unwrap();
        std::os::unix::fs::symlink(sandbox.path("p/.tooljig"), sandbox.path("link/.tooljig"))
            .unwrap();
        call("link").fails(1, &["trust"]);
    }
    write_servers(&sandbox, "p/.tooljig/config.local.json", json!({"p": marked("local")}));
    assert_eq!(mark(call("p")), "first");
    sandbox.run_in("p", "trust --revoke").ok();
    call("p").fails(1, &["trust"]);
}

#[test]
fn a_change_of_tooljigs_own_keeps_trust_but_never_gives_it() {
    let sandbox = sandbox();
    let run = |line: &str| sandbox.run_in("p", line);
    let added = run(&format!("add p -s project --no-probe -e MARK=a -e API_KEY=x -- '{FIXTURE}'"));
    assert!(added.stderr.contains("API_KEY of `p` is in a file that the project shares"));
    run("edit p -e MARK=b").ok();
    assert_eq!(mark(run("call p surroundings")), "b");
    run("backup undo --yes").ok();
    assert_eq!(mark(run("call p surroundings")), "a");

    sandbox.write(PROJECT, sandbox.read(PROJECT).replace("\"a\"", "\"pulled\""));
    assert!(run("add q -s project --no-probe -- x").stderr.contains("tooljig trust"));
    run("call p surroundings").fails(1, &["trust"]);
    run("backup undo --yes").ok();
    run("call p surroundings").fails(1, &["trust"]);
}

#[test]
fn the_users_own_folder_is_no_project() {
    let sandbox = sandbox();
    write_servers(&sandbox, ".tooljig/config.json", json!({"f": marked("user")}));
    let listed = Outcome::of(sandbox.command("servers").env("TOOLJIG_HOME", ".tooljig"));
    assert_eq!(
        (listed.stderr.clone(), listed.json()[0]["scope"].take()),
        (String::new(), json!("user"))
    );
}

#[test]
fn a_projects_paths_start_at_its_root() {
    let sandbox = sandbox();
    let entry =
        json!({"command": FIXTURE, "cwd": "tools", "env": {"MARK": "${workspaceFolderBasename}"}});
    write_servers(&sandbox, PROJECT, json!({"p": entry}));
    sandbox.run_in("p/tools", "trust").ok();
    assert_eq!(mark(sandbox.run_in("p/src", "call p surroundings")), "p");
    assert!(sandbox.read("p/tools/fixture.log").contains("surroundings"));
}

#[test]
fn any_clients_file_names_a_server() {
    let sandbox = sandbox();
    let servers = json!({"v": marked("${workspaceFolderBasename}"), "org/tool:1": marked("odd"), "asks": marked("${input:api-key}")});
    sandbox.write("p/.vscode/mcp.json", json!({"servers": servers}).to_string());
    sandbox.write(
        "goose.yaml",
        format!("extensions:\n  g:\n    cmd: '{FIXTURE}'\n    envs: {{MARK: 1.10}}\n"),
    );
    sandbox.write("state/config.json", "{ not json");
    for (words, want) in [
        ("p/.vscode/mcp.json:v surroundings", "p"),
        ("./p/.vscode/mcp.json:v/surroundings", "p"),
        ("p/.vscode/mcp.json:org/tool:1 surroundings", "odd"),
        ("~/goose.yaml:g surroundings", "1.10"),
    ] {
        assert_eq!(mark(sandbox.run(&format!("call {words}"))), want);
    }
    for (server, saying) in [
        ("p/.vscode/mcp.json:asks", "INPUT_API_KEY"),
        ("p/.vscode/mcp.json:ask", "`p/.vscode/mcp.json:asks`"),
        ("./missing.json:v", "missing.json"),
        ("goose.yaml", "`goose.yaml:g`"),
    ] {
        sandbox.run(&format!("call {server} surroundings")).fails(1, &[saying]);
    }
}

#[cfg(unix)]
#[test]
fn a_session_means_the_same_server_from_anywhere() {
    use std::io::{BufRead, BufReader, Write};

    let sandbox = sandbox();
    write_servers(&sandbox, PROJECT, json!({"f": marked("project")}));
    write_servers(&sandbox, "p/a.json", json!({"f": marked("file")}));
    sandbox.run_in("p", "trust").ok();
    for (name, server, want) in [
        ("one", "f", "project"),
        ("two", "a.json:f", "file"),
        ("three", "f --config a.json", "file"),
    ] {
        sandbox.run_in("p", &format!("session open {name} {server}")).ok();
        sandbox.run("daemon stop").ok();
        write_servers(&sandbox, "q/.tooljig/config.json", json!({name: marked("untrusted")}));
        assert_eq!(mark(sandbox.run_in("q", &format!("call {name} surroundings"))), want);
    }

    let status = sandbox.json("daemon status");
    let socket = deadline::connect_unix(status["socket"].as_str().unwrap()).unwrap();
    let call = json!({"op": "send", "server": "a.json:f", "cwd": sandbox.path("p"), "method": "tools/call", "params": {"name": "surroundings"}});
    writeln!(&socket, "{call}").unwrap();
    let reply = BufReader::new(&socket).lines().nth(1).unwrap().unwrap();
    assert!(reply.contains(r#"\"MARK\":\"file\""#), "{reply}");
}
