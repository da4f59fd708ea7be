//! `add`, `remove` and `servers`.

use serde_json::{Value, json};
use tooljig_tests::Outcome;

use crate::sandbox;

const CONFIG: &str = "state/config.json";

#[test]
fn servers_are_added_as_typed_and_shown_without_secrets() {
    let sandbox = sandbox();
    sandbox.run("add git -e 'A=1,${B}' -e KEY=secret -- uvx git --api-key secret name=x postgres://ann:secret@db/a").ok();
    sandbox
        .run("add -H 'Authorization: Bearer secret' api 'https://example.com/mcp?key=secret'")
        .ok();
    let args = ["git", "--api-key", "secret", "name=x", "postgres://ann:secret@db/a"];
    let want = json!({"mcpServers": {
        "git": {"command": "uvx", "args": args, "env": {"A": "1,${B}", "KEY": "secret"}},
        "api": {"type": "http", "url": "https://example.com/mcp?key=secret", "headers": {"Authorization": "Bearer secret"}}
    }});
    assert_eq!(serde_json::from_str::<Value>(&sandbox.read(CONFIG)).unwrap(), want);
    let shown = sandbox.json("servers");
    assert!(
        !shown.to_string().contains("secret") && shown[0]["env"] == json!(["A", "KEY"]),
        "{shown}"
    );
    assert_eq!(sandbox.json("servers api")["target"], "https://example.com/mcp?key=***");
    #[cfg(unix)]
    assert_eq!(
        std::os::unix::fs::PermissionsExt::mode(
            &sandbox.path(CONFIG).metadata().unwrap().permissions()
        ) & 0o777,
        0o600
    );
}

#[test]
fn a_faulty_addition_writes_nothing() {
    let sandbox = sandbox();
    sandbox.run("add a -- x").ok();
    let before = sandbox.read(CONFIG);
    for (line, saying) in [
        ("a -- y", "already"),
        ("self -- x", "own server"),
        ("a/b -- x", "name: must match"),
        ("b -e secret -- x", "NAME=VALUE"),
        ("b ftp://x", "http://"),
        ("b", "url_or_command: is required"),
    ] {
        assert!(!sandbox.run(&format!("add {line}")).fails(1, &[saying]).stderr.contains("secret"));
    }
    sandbox.run("remove b").fails(1, &["no server `b`"]);
    assert_eq!(sandbox.read(CONFIG), before);
}

#[test]
fn an_edit_keeps_comments_and_other_entries() {
    let sandbox = sandbox();
    let before =
        "// mine\n{\n  \"mcpServers\": {\n    \"bad\": {\"args\": {\"a\": 5}}, // keep\n  },\n}\n";
    sandbox.write(CONFIG, before);
    sandbox.run("add new -- x").ok();
    let servers = sandbox.json("servers");
    assert!(
        servers[0]["error"].as_str().unwrap().contains("args") && servers[1]["target"] == "x",
        "{servers}"
    );
    sandbox.run("tools bad").fails(1, &["config.json"]);
    sandbox.run("remove new").ok();
    assert_eq!(sandbox.read(CONFIG), before);
}

#[test]
fn a_file_that_cannot_be_edited_is_never_overwritten() {
    let sandbox = sandbox();
    for (text, saying) in [
        ("{ not json", "line 1"),
        ("[]", "must be an object"),
        ("{\"mcpServers\": []}", "must be an object"),
        ("mcpServers: {}", "YAML"),
    ] {
        sandbox.write(CONFIG, text);
        sandbox.run("add a -- x").fails(1, &["config.json", saying]);
        assert_eq!(sandbox.read(CONFIG), text);
    }
}

#[test]
fn additions_at_the_same_time_are_all_kept() {
    let sandbox = sandbox();
    let children: Vec<_> =
        (0..10).map(|n| sandbox.command(&format!("add s{n} -- x")).spawn().unwrap()).collect();
    children.into_iter().for_each(|child| drop(Outcome::wait(child).ok()));
    assert_eq!(sandbox.json("servers").as_array().unwrap().len(), 10);
}

#[cfg(target_os = "linux")]
#[test]
fn files_follow_xdg_without_a_home_of_their_own() {
    let sandbox = sandbox();
    let run = |line, db: &str| {
        Outcome::of(sandbox.command(line).env_remove("TOOLJIG_HOME").env("TOOLJIG_DB", db)).ok()
    };
    run("add a -- x", "");
    run("store create note title=a", "");
    run("store create note title=a", "env.db");
    run("store create note title=a --db flag.db", "env.db");
    for file in
        [".config/tooljig/config.json", ".local/share/tooljig/store.db", "env.db", "flag.db"]
    {
        assert!(sandbox.path(file).exists(), "{file}");
    }
}
