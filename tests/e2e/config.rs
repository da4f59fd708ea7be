//! `add`, `remove`, `edit` and `servers`.

use serde_json::{Value, json};
use tooljig_tests::{Outcome, Sandbox};

use crate::{FIXTURE, sandbox, seen};

pub(crate) const CONFIG: &str = "state/config.json";

/// The entries of the user's file.
pub(crate) fn written(sandbox: &Sandbox) -> Value {
    serde_json::from_str::<Value>(&sandbox.read(CONFIG)).unwrap()["mcpServers"].take()
}

#[cfg(unix)]
pub(crate) fn mode(sandbox: &Sandbox, file: &str) -> u32 {
    std::os::unix::fs::MetadataExt::mode(&sandbox.path(file).metadata().unwrap()) & 0o777
}

#[test]
fn servers_are_added_as_typed_and_shown_without_secrets() {
    let sandbox = sandbox();
    sandbox.run("add git --no-probe -e 'A=1,${B}' -e KEY=secret -- uvx git --api-key secret name=x postgres://ann:secret@db/a").ok();
    sandbox
        .run("add --no-probe -H 'Authorization: Bearer secret' api 'https://example.com/mcp?key=secret'")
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
    assert_eq!(mode(&sandbox, CONFIG), 0o600);
}

#[test]
fn flags_for_sign_in_and_limits_become_keys() {
    let sandbox = sandbox();
    sandbox
        .run(
            "add -t sse -s user api https://example.com/sse --no-probe --client-id me --callback-port 8080 \
             --oauth-scope 'read write' --oauth-scope admin --bearer-token-env-var API_TOKEN \
             --headers-helper 'sign secret' --timeout 5 --allowed-tools 'get_*,list_*'",
        )
        .ok();
    let want = json!({
        "type": "sse", "url": "https://example.com/sse", "headers": {"Authorization": "Bearer ${API_TOKEN}"},
        "headersHelper": "sign secret", "timeout": 5, "allowedTools": ["get_*", "list_*"],
        "oauth": {"clientId": "me", "callbackPort": 8080, "scopes": ["read", "write", "admin"]}
    });
    assert_eq!(written(&sandbox)["api"], want);
    assert!(!sandbox.run("servers").ok().contains("secret"));
    sandbox.run("add api --force --no-probe -e A=1 B=2 -- x C=3").ok();
    let want = json!({"command": "x", "args": ["C=3"], "env": {"A": "1", "B": "2"}});
    assert_eq!(written(&sandbox)["api"], want);
    sandbox.run("add api --force --no-probe https://example.com -H 'A: 1' 'B: 2'").ok();
    assert_eq!(written(&sandbox)["api"]["headers"], json!({"A": "1", "B": "2"}));
}

#[test]
fn a_server_is_asked_what_it_is_unless_that_is_not_wanted() {
    let sandbox = sandbox();
    let add = |flags: &str, quirk: &str| {
        let said = "-e 'INSTRUCTIONS=Keeps notes for hunter2. At length.' -e API_KEY=hunter2";
        sandbox.run(&format!("add {flags} {said} -- '{FIXTURE}' {quirk}"))
    };
    assert_eq!(add("a", "").json()["description"], "Keeps notes for ***.");
    add("a", "").fails(1, &["already"]);
    assert_eq!(add("b --no-probe", "").json()["description"], Value::Null);
    assert_eq!(add("c --description Mine", "").json()["description"], "Mine");
    assert_eq!(seen(&sandbox, "initialize"), 1);
    assert_eq!(sandbox.json("daemon status")["running"], false);
    for (name, quirk, saying) in
        [("d", "broken", "bad key ***"), ("e", "sleeper", "did not answer")]
    {
        let added = add(name, quirk);
        assert!(added.stderr.contains(saying), "{added:?}");
        assert_eq!(added.json()["name"], name);
    }
}

#[test]
fn flags_change_only_their_keys() {
    let sandbox = sandbox();
    let text = |env: &str| {
        format!(
            "{{\"mcpServers\": {{\"a\": {{\n  \"command\": \"x\", // mine\n  \"args\": [1.10],\n  \"autoApprove\": [],\n  \"env\": {{\n    {env}\n  }}\n}}}}}}"
        )
    };
    sandbox.write(CONFIG, text("\"A\": \"1\""));
    sandbox.run("edit a -e B=2 --unset env.A --disable --disabled-tools 'rm_*' mv").ok();
    sandbox.run("call a any").fails(1, &["disabled", "tooljig edit a --enable"]);
    assert_eq!(sandbox.json("servers a")["disabledTools"], json!(["rm_*", "mv"]));
    sandbox.run("edit a --enable --unset disabled-tools").ok();
    assert_eq!(sandbox.read(CONFIG), text("\"B\": \"2\""));
}

#[test]
fn an_entry_changes_its_kind_and_never_becomes_faulty() {
    let sandbox = sandbox();
    sandbox.configure(json!({"a": {"command": "x", "env": {"A": "1"}, "timeout": 5}, "bad": {}}));
    sandbox.run("edit a --url https://example.com -H 'x-key: 1'").ok();
    sandbox.run("edit a -H 'X-Key: 2'").ok();
    let want = json!({"timeout": 5, "type": "http", "url": "https://example.com", "headers": {"X-Key": "2"}});
    assert_eq!(written(&sandbox)["a"], want);
    for (line, saying) in [
        ("a --unset url", "no `url`"),
        ("a --unset nothing", "no `nothing`"),
        ("a -e A=1", "takes no --env"),
        ("a --enable --disable", "exclude"),
        ("a --entry '{\"args\": []}'", "needs a `command`"),
        ("a", "flags"),
        ("b --disable", "no server `b`"),
    ] {
        sandbox.run(&format!("edit {line}")).fails(1, &[saying]);
    }
    assert_eq!(written(&sandbox)["a"], want);
    sandbox.run("edit a -- y --flag").ok();
    sandbox.run("edit bad --disable").ok();
    let want =
        json!({"a": {"timeout": 5, "command": "y", "args": ["--flag"]}, "bad": {"disabled": true}});
    assert_eq!(written(&sandbox), want);
}

#[cfg(unix)]
#[test]
fn what_an_editor_saves_is_checked_and_never_lost() {
    let sandbox = sandbox();
    sandbox.configure(json!({"a": {"command": "x"}}));
    let edit = |script: &str| {
        sandbox.write("editor.sh", script);
        sandbox.run("edit a --editor 'sh editor.sh'")
    };
    let drafts = || sandbox.path("state/cache/drafts").read_dir().unwrap().count();
    edit(r#"sed 's/"x"/"y", "timeout": 9,/' "$1" > new && cp new "$1""#).ok();
    edit("exit 3").fails(1, &["editor"]);
    assert_eq!((written(&sandbox), drafts()), (json!({"a": {"command": "y", "timeout": 9}}), 0));
    edit(r#"echo '{"args": []}' > "$1""#).fails(1, &["needs a `command`", "draft is kept"]);

    let meanwhile =
        format!(r#"'{}' edit a --timeout 1; echo '{{"command": "z"}}' > "$1""#, crate::TOOLJIG);
    let refused = edit(&format!("exec > /dev/null; {meanwhile}")).fails(1, &["meanwhile"]);
    assert_eq!(written(&sandbox)["a"]["timeout"], 1);
    sandbox
        .run(refused.stderr.rsplit("`tooljig ").next().unwrap().trim_end_matches(['`', '\n']))
        .ok();
    assert_eq!(written(&sandbox), json!({"a": {"command": "z"}}));
}

#[test]
fn references_are_resolved_from_variables_and_files() {
    let sandbox = sandbox();
    sandbox.write("token", "from a file\n");
    sandbox.write(".env", "\u{feff}# keys\r\nexport A = 1 # one\r\nB=\"two\\nlines\"\r\nC='#${x}\r\ny'\r\nD=weak\r\nE=\r\n");
    let env =
        json!({"D": "${env:LANG}", "F": "${file:~/token}", "G": "$${HOME}", "H": "${userHome}"});
    sandbox.configure(json!({"f": {"command": FIXTURE, "envFile": ".env", "env": env}}));
    let env = &sandbox.json("call f surroundings")["env"];
    assert_eq!(
        ["A", "B", "C", "D", "E", "F", "G"].map(|name| env[name].as_str().unwrap()),
        ["1", "two\nlines", "#${x}\ny", "C.UTF-8", "", "from a file", "${HOME}"]
    );
    assert_eq!(env["H"], env["HOME"]);
    for faulty in ["A=1\n\nsecret\nB=2\n", "A=1\n\nB='a'secret\n"] {
        sandbox.write(".env", faulty);
        assert!(
            !sandbox.run("call f surroundings").fails(1, &["line 3"]).stderr.contains("secret")
        );
    }
}

#[test]
fn a_file_that_only_this_folder_has_is_a_warning() {
    let sandbox = sandbox();
    sandbox.write("server.js", "");
    assert!(sandbox.run("add a --no-probe -- node server.js").stderr.contains("--cwd"));
    assert_eq!(sandbox.run("add b --no-probe --cwd . -- node server.js").stderr, "");
    assert_eq!(sandbox.run("add c --no-probe -- serve-files .").stderr, "");
}

#[test]
fn a_faulty_addition_writes_nothing() {
    let sandbox = sandbox();
    sandbox.run("add a --no-probe -- x").ok();
    let before = sandbox.read(CONFIG);
    for (line, saying) in [
        ("a -- y", "already"),
        ("self -- x", "own server"),
        ("a/b -- x", "name: must match"),
        ("b -e secret -- x", "NAME=VALUE"),
        ("b ftp://x", "http://"),
        ("b --client-id me -- x", "a program takes no"),
        ("b http://x --bearer-token-env-var a-secret", "not its value"),
        ("b", "target: is required"),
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
    sandbox.run("add new --no-probe -- x").ok();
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
        sandbox.run("add a --no-probe -- x").fails(1, &["config.json", saying]);
        assert_eq!(sandbox.read(CONFIG), text);
    }
}

#[test]
fn additions_at_the_same_time_are_all_kept() {
    let sandbox = sandbox();
    let children: Vec<_> = (0..10)
        .map(|n| sandbox.command(&format!("add s{n} --no-probe -- x")).spawn().unwrap())
        .collect();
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
    run("add a --no-probe -- x", "");
    run("store create note title=a", "");
    run("store create note title=a", "env.db");
    run("store create note title=a --db flag.db", "env.db");
    for file in
        [".config/tooljig/config.json", ".local/share/tooljig/store.db", "env.db", "flag.db"]
    {
        assert!(sandbox.path(file).exists(), "{file}");
    }
}
