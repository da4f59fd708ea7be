//! What each release stored opens whole in this one.
//!
//! A folder of `tests/released` is a home as that release wrote it, with what it printed for some
//! commands. Nothing in one is ever changed. Its secrets are made up, and open nothing else.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use serde_json::{Value, json};
use tooljig_tests::{Outcome, Sandbox};

use crate::{
    http::old_server,
    sandbox,
    sign_in::{self, provider::Provider},
    tokens, web,
};

const KEPT: [&str; 7] =
    ["store.db", "dump.jsonl", "bus.db", "history.db", "config.json", "tokens.json", "credentials"];

const WRITES: &str = r#"
add git --no-probe -e 'KEY=${KEY:-none}' --disabled-tools 'git_reset' --timeout 5 -- uvx mcp-server-git
add api --no-probe https://example.com/mcp --bearer-token-env-var API_TOKEN --description Ünïcode
store kind add event --plugin diary --index at --symbol ★ --schema '{"properties": {"title": {"type": "string"}, "at": {"type": "string", "format": "date-time"}, "n": {"type": "integer"}, "more": {"type": "object"}}}'
store create event title='Café 東京' at=2026-01-02T03:04:05+02:00 n=9007199254740993
store create note title=007 body='Two words'
store link E1 N2 about --data '{"weight": 0.1}'
store tag E1 mvp Später
store update E1 more.list:='[1, null, "x"]'
store create note title=Gone
store delete N4
store dump state/dump.jsonl
bus register ann --token sesame --tags rust --description Reviews
bus register bob --kind service --capacity 5
bus subscribe ann news --token sesame
bus deliver ann --from bob --correlation-id held --payload '{"n": 9007199254740993}'
bus freeze ann held --by lunch --token sesame
bus deliver bob --from ann --token sesame --correlation-id asked --subject Hello --expect
bus publish news --payload 007
call self store_get ref=E1
"#;

const READS: &str = "
servers git
servers api
auth
token list
history
store check
store kind show event
store history E1
store get N2
store list event --where at<2026-01-02T02:00:00Z --tag mvp
store search 東京
bus directory
bus frozen ann --token sesame
bus expect ann --token sesame
bus receive bob
bus receive ann --token sesame
";

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("released")
}

/// Each release's home, in a sandbox.
fn releases() -> Vec<Sandbox> {
    let restore = |release: std::io::Result<fs::DirEntry>| {
        let sandbox = sandbox();
        copy(&release.unwrap().path(), &sandbox.path("state"));
        sandbox
    };
    let releases: Vec<_> = fs::read_dir(folder()).unwrap().map(restore).collect();
    assert!(!releases.is_empty());
    releases
}

fn copy(from: &Path, to: &Path) {
    if from.is_file() {
        fs::copy(from, to).unwrap();
        return;
    }
    fs::create_dir_all(to).unwrap();
    let names = fs::read_dir(from).unwrap().map(|entry| entry.unwrap().file_name());
    for name in names.filter(|name| !name.to_string_lossy().ends_with(".lock")) {
        copy(&from.join(&name), &to.join(&name));
    }
}

fn printed(sandbox: &Sandbox) -> Value {
    sandbox.read("state/printed.json").parse().unwrap()
}

/// Whether `now` has all of `then`. A later release may print more keys.
fn holds(now: &Value, then: &Value) -> bool {
    match (now, then) {
        (Value::Object(now), Value::Object(then)) => {
            then.iter().all(|(key, then)| now.get(key).is_some_and(|now| holds(now, then)))
        }
        (Value::Array(now), Value::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(now, then)| holds(now, then))
        }
        _ => now == then,
    }
}

#[test]
fn commands_print_what_they_printed_and_go_on_from_there() {
    for sandbox in releases() {
        for (line, then) in printed(&sandbox)["commands"].as_object().unwrap() {
            let now = sandbox.json(line);
            assert!(holds(&now, then), "{line}\nprints  {now}\nprinted {then}");
        }
        assert_eq!(sandbox.json("store update E3 n=1")["slug"], "E5");
        sandbox.run("bus receive ann --token other").fails(1, &["token"]);
        assert_eq!(sandbox.json("bus publish news")["delivered"], 1);
        sandbox.run("call self store_get ref=E5").ok();
        let calls = sandbox.json("history");
        assert_eq!((calls.as_array().unwrap().len(), &calls[1]["via"]), (2, &json!("call")));
        sandbox.run("edit git --disable").ok();
    }
}

#[test]
fn a_dump_loads() {
    for sandbox in releases() {
        sandbox.run("--db new.db store load state/dump.jsonl").ok();
        let then = &printed(&sandbox)["commands"]["store history E1"];
        assert!(holds(&sandbox.json("--db new.db store history E1"), then));
    }
}

#[test]
fn a_token_is_still_taken() {
    for sandbox in releases() {
        let server = sandbox.listen("serve");
        let token = printed(&sandbox)["token"].take();
        sandbox.configure(tokens::entries(&server, &[("it", token.as_str().unwrap())]));
        assert_eq!(sandbox.json("call it store_get ref=N2")["data"]["title"], "007");
    }
}

#[test]
fn logins_and_keys_are_still_sent() {
    for sandbox in releases() {
        // The servers of that day are gone, so this one stands in for all, as their proxy.
        let heard = Arc::new(Mutex::new(String::new()));
        let hearing = heard.clone();
        let proxy = web::serve(move |request| {
            *hearing.lock().unwrap() += &format!("{}\n{}\n", request.head, request.body);
            let json =
                |body: Value| ("200 OK\r\ncontent-type: application/json".into(), body.to_string());
            match request.header("authorization") {
                _ if request.form().contains_key("refresh_token") => {
                    Some(json(json!({"access_token": "renewed", "token_type": "Bearer"})))
                }
                Some("Bearer renewed") => old_server("", &request.json()),
                Some("Bearer made-up-key") => Some(json(json!({"data": [{"id": "m"}]}))),
                _ => Some(("401 Unauthorized".into(), String::new())),
            }
        });
        let run = |line: &str| Outcome::of(sandbox.command(line).env("http_proxy", &proxy));
        assert_eq!(run("call s hello").ok(), "hi");
        assert!(heard.lock().unwrap().contains("refresh_token=refresh"));
        let models = run(&format!("ai models --provider openai --base-url {proxy}"));
        assert_eq!(models.json(), json!(["m"]));
    }
}

#[test]
#[ignore = "it adds this version to tests/released and tests/interface"]
fn keep_this_release() {
    let release = folder().join(env!("CARGO_PKG_VERSION"));
    assert!(!release.exists(), "this version has been kept already");
    crate::interface::keep();
    let (sandbox, provider) = (sandbox(), Provider::start());
    sandbox.configure(json!({"s": {"url": provider.url()}}));
    sign_in::log_in(&sandbox, &provider, "login s", "ann");
    sandbox.pipe("made-up-key", "ai key set openai").ok();
    WRITES.trim().lines().for_each(|line| drop(sandbox.run(line).ok()));
    let token = tokens::token(&sandbox, "reader --read-only --servers git");
    sandbox.run("daemon stop").ok();

    fs::create_dir_all(&release).unwrap();
    KEPT.iter().for_each(|name| copy(&sandbox.path("state").join(name), &release.join(name)));
    let read = |line| {
        let mut printed = sandbox.json(line);
        // A path means nothing in another place.
        printed.as_object_mut().map(|fields| fields.shift_remove("file"));
        (line, printed)
    };
    let printed =
        json!({"token": token, "commands": Value::from_iter(READS.trim().lines().map(read))});
    fs::write(release.join("printed.json"), format!("{printed:#}\n")).unwrap();
}
