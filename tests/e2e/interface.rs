//! No command, flag, tool or JSON key of a release ever goes away.
//!
//! A file of `tests/interface` lists a release's names, one a line. Nothing in one is ever changed.

use std::{
    collections::BTreeSet,
    fs,
    io::{BufRead, BufReader, Write},
    path::{Path, PathBuf},
};

use serde_json::{Value, json};
use tooljig_tests::{
    Sandbox, deadline,
    talk::{OLD, Talk},
};

use crate::{
    FIXTURE,
    ai::canned::{Canned, answer, whole},
    sandbox,
    sign_in::{self, provider::Provider},
};

/// Every command that prints JSON, in an order in which each has something to show. Its first words
/// name its keys, so lines are added and never changed.
const COMMANDS: &str = r#"
add g --description Counts -e KEY=1 --timeout 5 --disabled-tools crash -- ./fixture
add h -- ./fixture
add --scope project p --no-probe https://example.com/mcp -H 'X-Team: a'
edit g --idle-timeout 60
servers
servers g
trust
trust --revoke
remove h
backup list
backup undo --yes
import other.json --yes
install cursor --file other.json --replace --yes
ping f
tools f
tools f --full
stats f
stats f --by-tool
search echo --servers f
schema f echo_args --check echo.json --compatible
call f count --save
call f count --stream
call f task --task
task list f
task get f t1
task cancel f t1
session open mine f
session list
daemon status
call f talk
daemon logs f
session close mine
history
auth
logout s
store kind add event --schema '{"properties": {"title": {"type": "string"}}}' --index title --description Happens --symbol E
store kind list
store kind show event
store create event title=First
store create note title=Second body=Words
store link E2 N3 about --data '{"weight": 1}'
store tag E2 mvp later
store untag E2 later
store tags
store update E2 title=Third
store get E4
store read N3 body --limit 2
store read N3 body --grep Words
store diff E2 E4
store history E4
store restore E2
store list --limit 1
store search words
store links N3
store unlink E5 N3 about
store batch --ops '[{"op": "create", "kind": "note", "data": {"title": "A"}}]'
store import note notes.json
store export
store dump dump.jsonl
--db new.db store load dump.jsonl
store backup copy.db
store check
store delete N3
bus register ann --tags rust --description Reviews --name Ann --guide Ask --capacity 9
bus register bob
bus busy ann
bus directory
bus directory ann
bus health
bus subscribe ann news
bus publish news --from bob --payload 1
bus unsubscribe ann news
bus deliver ann --from bob --correlation-id c1 --subject Hello --payload 2 --expect
bus expect bob
bus inbox ann
bus freeze ann c1 --by lunch
bus frozen ann
bus thaw ann c1
bus receive ann
bus unregister ann
ai chat hi --no-stream --servers f --allow '*' --show-reasoning
ai chat hi --no-stream --raw
ai embed hi
ai speak hi
ai image hi
ai providers
ai key remove openai
ai markdown notes.json
token add laptop --tenant acme --servers f
token list
token remove laptop
args commands.yaml -- --name Ada
alias f --install bin --prefix mcp-
reference --man man
inspect
doctor
history --clear
daemon stop
"#;

fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("interface")
}

#[test]
fn every_released_name_is_still_there() {
    let now = names();
    let releases: Vec<_> = fs::read_dir(folder()).unwrap().map(|it| it.unwrap().path()).collect();
    assert!(!releases.is_empty());
    for release in releases {
        let then = fs::read_to_string(&release).unwrap();
        let gone: Vec<_> = then.lines().filter(|name| !now.contains(*name)).collect();
        assert!(gone.is_empty(), "{} had these:\n{}", release.display(), gone.join("\n"));
    }
}

/// Lists the names of this version.
pub(crate) fn keep() {
    let file = folder().join(concat!(env!("CARGO_PKG_VERSION"), ".txt"));
    let lines: String = names().into_iter().map(|name| name + "\n").collect();
    fs::create_dir_all(folder()).unwrap();
    fs::File::create_new(file).unwrap().write_all(lines.as_bytes()).unwrap();
}

fn names() -> BTreeSet<String> {
    let (sandbox, provider, model) = (sandbox(), Provider::start(), model());
    prepare(&sandbox, &provider, &model);
    let mut names = BTreeSet::from_iter(command_line(&sandbox.run("reference").ok()));
    let mut add =
        |source: &str, output: &Value| add_keys(output, &format!("{source}: "), &mut names);

    add("login", &sign_in::log_in(&sandbox, &provider, "login s", "ann"));
    add("login --manual", &sandbox.json("login s --manual --force"));
    add("ai key set", &sandbox.pipe("made-up-key", "ai key set openai").json());
    add("an error", &sandbox.run("--json call nobody count").stderr.parse().unwrap());
    served(&sandbox).iter().for_each(|(source, output)| add(source, output));
    socket(&sandbox).iter().for_each(|reply| add("the socket", reply));
    for line in COMMANDS.trim().lines() {
        let printed = sandbox.run(&format!("--json {line}")).ok();
        let is_name = |word: &&str| word.chars().all(|c| c.is_ascii_lowercase() || c == '-');
        let source = Vec::from_iter(line.split(' ').filter(is_name).take(4)).join(" ");
        printed.lines().for_each(|output| add(&source, &output.parse().unwrap()));
    }
    let log = sandbox.read("state/gateway.jsonl");
    log.lines().for_each(|event| add("the gateway's log", &event.parse().unwrap()));
    names
}

fn prepare(sandbox: &Sandbox, provider: &Provider, model: &Canned) {
    let models = json!({"chat": "m", "embed": "e", "speak": "s", "image": "gpt-image-x"});
    let config = json!({
        "mcpServers": {"f": {"command": FIXTURE, "args": ["modern"]}, "s": {"url": provider.url()}},
        "ai": {"provider": "mine", "providers": {"mine": {"baseUrl": model.url, "models": models}}},
    });
    sandbox.write("state/config.json", config.to_string());
    std::os::unix::fs::symlink(FIXTURE, sandbox.path("fixture")).unwrap();
    let others = json!({"o": {"command": FIXTURE, "args": ["o"]}, "faulty": {}});
    sandbox.write("other.json", json!({"mcpServers": others}).to_string());
    sandbox.write("notes.json", r#"[{"title": "Imported"}]"#);
    sandbox.write("commands.yaml", "properties: {name: {type: string}}");
    sandbox.write("echo.json", sandbox.run("schema f echo_args").ok());
}

/// Answers the `ai` commands in their order.
fn model() -> Canned {
    let usage = json!({"prompt_tokens": 1, "completion_tokens": 1, "total_tokens": 2});
    let says = |message: Value| whole(json!({"choices": [{"message": message}], "usage": usage}));
    Canned::new([
        says(json!({"tool_calls": [{"function": {"name": "f__count", "arguments": {}}}]})),
        says(json!({"content": "Done.", "reasoning_content": "Easy."})),
        says(json!({"content": "Done."})),
        whole(json!({"data": [{"index": 0, "embedding": [0.5]}], "usage": usage})),
        answer(200, "", "sound"),
        whole(json!({"data": [{"b64_json": "YQ=="}]})),
    ])
}

/// Each command, with the places of its positionals, its flags, their other names and their choices.
fn command_line(reference: &str) -> Vec<String> {
    let (mut names, mut command, mut positionals) = (Vec::new(), "", 0);
    for line in reference.lines() {
        if line.starts_with('#') {
            (command, positionals) = (line.trim_start_matches(['#', ' ']), 0);
            names.push(command.to_owned());
        }
        let Some((term, meaning)) = line.strip_prefix("- `").and_then(|it| it.split_once('`'))
        else {
            continue;
        };
        let listed = |label: &str| {
            let list =
                meaning.split_once(&format!("[{label}: ")).and_then(|it| it.1.split_once(']'));
            list.into_iter().flat_map(|(list, _)| list.split(", "))
        };
        let flags = term.split([',', ' ']).filter(|word| word.starts_with('-'));
        let mut spellings = Vec::from_iter(flags.chain(listed("alias")).map(str::to_owned));
        if term.starts_with(['<', '[']) {
            positionals += 1;
            spellings.push(format!("positional {positionals}"));
        }
        for spelling in spellings {
            names.extend(listed("choices").map(|choice| format!("{command} {spelling} {choice}")));
            names.push(format!("{command} {spelling}"));
        }
    }
    names
}

/// The arguments of each served tool, and the gateway's own answers.
fn served(sandbox: &Sandbox) -> Vec<(String, Value)> {
    let serve = sandbox.command("--db served.db serve --bus --servers f --max-result 100");
    let mut client = Talk::open(serve, OLD, json!({}));
    let arguments = |tool: &Value| {
        let fields = tool["inputSchema"]["properties"].as_object().into_iter().flatten();
        let names = Value::from_iter(fields.map(|(name, _)| (name.clone(), Value::Null)));
        (format!("the tool {}", tool["name"].as_str().unwrap()), json!({"arguments": names}))
    };
    let listed = client.result("tools/list", json!({}));
    let mut outputs = Vec::from_iter(listed["tools"].as_array().unwrap().iter().map(arguments));
    for (tool, arguments) in [
        ("search_tools", json!({"query": "echo"})),
        ("search_tools", json!({"query": "zebra"})),
        ("describe_tool", json!({"server": "f", "tool": "count"})),
        ("call_tool", json!({"server": "f", "tool": "big", "arguments": {"bytes": 200}})),
        ("call_tool", json!({"server": "f", "tool": "refuse"})),
    ] {
        let result = client.call(tool, arguments)["structuredContent"].take();
        outputs.push((format!("the tool {tool}"), json!({"result": result})));
    }
    outputs
}

fn socket(sandbox: &Sandbox) -> Vec<Value> {
    let socket = deadline::connect_unix(sandbox.path("state/run/daemon.sock")).unwrap();
    let info = json!({"op": "info", "server": "f", "cwd": sandbox.path("")});
    write!(&socket, "{info}\n{{\"op\": \"status\"}}\nnonsense\n").unwrap();
    BufReader::new(socket).lines().take(4).map(|line| line.unwrap().parse().unwrap()).collect()
}

/// Adds the path of each key in `value`, such as `.items[].slug`.
fn add_keys(value: &Value, path: &str, names: &mut BTreeSet<String>) {
    // What stands below these is a server's, a provider's or a user's.
    const FOREIGN: [&str; 6] =
        ["inputSchema", "capabilities", "schema", "data", "request", "reply"];
    match value {
        Value::Array(items) => {
            items.iter().for_each(|item| add_keys(item, &format!("{path}[]"), names));
        }
        Value::Object(fields) => {
            for (key, field) in fields {
                let path = format!("{path}.{key}");
                if !FOREIGN.contains(&key.as_str()) {
                    add_keys(field, &path, names);
                }
                names.insert(path);
            }
        }
        _ => {}
    }
}
