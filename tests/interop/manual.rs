//! The manual's examples, run as written: a page at a time, in a terminal of 80 columns.
//!
//! A `sh` block must succeed, and a `console` block must show what the page shows, where `…` stands
//! for anything. A block that is labelled with a file's name is that file. One labelled `no_run`
//! needs the internet, a browser or a key.

use std::{net::TcpListener, os::unix::fs::symlink};

use tooljig_tests::{
    Outcome, Sandbox,
    manual::{self, Block, Page},
};

use crate::{TOOLJIG, peer, sandbox};

/// What every reader has: a repository, and somebody to say yes. `uvx` runs the pinned copy.
const START: &str = r#"
set -e; stty cols 80 -onlcr; trap 'kill $(jobs -p) 2> /dev/null || true' EXIT
git init -qb main && git -c user.name=A -c user.email=a@example.com commit -qm Start --allow-empty
echo '*' > .git/info/exclude
printf 'retry 20\nretry-delay 1\nretry-connrefused\nfail\n' > .curlrc
printf '#!/bin/sh\nexec "$@"\n' > bin/uvx && chmod +x bin/uvx
tooljig() { case $1 in import|install) command tooljig "$@" --yes ;; *) command tooljig "$@" ;; esac; }
"#;

/// What a page takes its reader to have besides.
fn given(page: &str) -> &'static str {
    match page {
        "ARCHITECTURE.md" | "agents.md" | "daemon.md" => "tooljig add git -- mcp-server-git",
        "arguments.md" => "echo old > a.txt; tooljig add fs -- mcp-server-filesystem .",
        "search.md" => "tooljig add filesystem -- mcp-server-filesystem .",
        "clients.md" | "from-other-clients.md" => {
            r#"mkdir .cursor .vscode .codex config
            echo '{"mcpServers": {"git": {"command": "mcp-server-git"}}}' | tee mcp.json .cursor/mcp.json
            echo '{"mcpServers": {"a": {"command": "a"}}}' > mcp_servers.json
            echo '{"mcpServers": {"b": {"command": "b --c"}}}' > config/mcporter.json
            echo '{"servers": {"memory": {"command": "mcp-server-memory"}}}' > .vscode/mcp.json
            printf '[mcp_servers.c]\ncommand = "c"\n' > .codex/config.toml"#
        }
        "from-artistry.md" => {
            r#"python -c 'import sqlite3, sys; sqlite3.connect("myapp.db").executescript(sys.stdin.read())' \
                < "$ROOT/registry-store/tests/suite/artistry.sql""#
        }
        _ => "",
    }
}

/// Ends each command's output on the screen.
const MARK: &str = "<<<end>>>";

#[test]
fn the_examples_run() {
    // Each on a thread, so that all that fail are told at once.
    let pages = manual::pages().map(|page| std::thread::spawn(move || run(&page)).join());
    let shown: Result<usize, _> = Vec::from_iter(pages).into_iter().sum();
    assert!(shown.is_ok_and(|outputs| outputs > 0));
}

/// Gives the number of outputs that were compared.
fn run(page: &Page) -> usize {
    let (sandbox, name) = (sandbox(), page.path.file_name().unwrap().to_str().unwrap());
    let (mut script, mut expected) = (String::new(), Vec::new());
    for Block { language, label, code } in page.blocks() {
        match (language, label) {
            (_, "no_run") => continue,
            ("sh", _) if code.starts_with("cargo ") => continue,
            ("sh", _) => script += &quietly(&code),
            ("python", _) => script += &quietly(&format!("python - <<'END'\n{code}END\n")),
            ("console", _) => {
                for step in format!("\n{code}").split("\n$ ").skip(1) {
                    let (command, output) = step.split_once('\n').unwrap_or((step, ""));
                    script += &format!("{command} || true\necho '{MARK}'\n");
                    expected.push((command.to_owned(), output.to_owned()));
                }
            }
            (_, "") => continue,
            (_, file) => drop(sandbox.write(file, &code)),
        }
        assert!(!code.contains("https://"), "{name} would leave this machine:\n{code}");
    }
    if script.is_empty() {
        return 0;
    }
    let screen = in_terminal(&sandbox, &format!("{START}{}{script}", quietly(given(name))));
    assert_eq!(screen.code, Some(0), "{name}: {screen:?}\n{}", sandbox.read("log"));
    let outputs: Vec<_> = screen.stdout.split(MARK).map(as_seen).collect();
    assert_eq!(outputs.len(), expected.len() + 1);
    for ((command, expected), output) in expected.iter().zip(outputs) {
        let pattern = wildmatch::WildMatchPattern::<'…', '\0'>::new(expected.trim());
        assert!(pattern.matches(&output), "{name}: $ {command}\n{output}");
    }
    expected.len()
}

fn quietly(lines: &str) -> String {
    format!("{{ :\n{lines}\n}} < /dev/null >> log 2>&1\n")
}

fn in_terminal(sandbox: &Sandbox, script: &str) -> Outcome {
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    sandbox.write("bin/page.sh", script.replace("8080", &port.to_string()));
    symlink(TOOLJIG, sandbox.path("bin/tooljig")).unwrap();
    let own = [sandbox.path("bin"), peer("python/bin").into(), peer("node_modules/.bin").into()];
    let path = std::env::var_os("PATH").unwrap();
    let path = std::env::join_paths(own.into_iter().chain(std::env::split_paths(&path))).unwrap();
    let mut terminal = sandbox.program("script");
    terminal.args(["-qec", "bash bin/page.sh", "/dev/null"]).env("PATH", path);
    Outcome::of(terminal.env("NO_COLOR", "1").env("ROOT", manual::root()))
}

/// Without the progress that was written over.
fn as_seen(output: &str) -> String {
    let last = |line: &'_ str| line.rsplit(['\r']).next().unwrap().replace("\x1b[K", "");
    output.lines().map(last).collect::<Vec<_>>().join("\n").trim().to_owned()
}
