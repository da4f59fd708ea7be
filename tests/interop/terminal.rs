//! Real shells in a real terminal, which tmux provides.

use serde_json::json;
use tooljig_tests::{Outcome, Sandbox, eventually};

use crate::{TOOLJIG, sandbox};

const SHIP: &str = "
name: release
positional: [service]
properties:
  service: {type: string, x-complete: 'printf \"%s\\n\" website worker'}
  env: {enum: [staging, 'a b$(touch ran)']}
  db: {properties: {host: {}}}
  notes: {type: string}
---
name: rollback
";

struct Terminal(Sandbox);

impl Terminal {
    /// `set_up` is typed first, and must leave `>` as the prompt.
    fn open(shell: &str, set_up: &str) -> Self {
        let terminal = Self(sandbox());
        let sandbox = &terminal.0;
        sandbox.configure(json!({"fixture": {"command": env!("CARGO_BIN_EXE_fixture-server")}}));
        sandbox.write("ship.yaml", SHIP);
        sandbox.write("changes.txt", "");
        ["tools fixture", "store create note title=a", "store tag N1 topic:urgent"]
            .iter()
            .for_each(|line| drop(sandbox.run(line).ok()));
        // fish completes only commands that exist.
        Outcome::of(sandbox.program("sh").args([
            "-c",
            r#"mkdir bin && ln -s "$0" bin/tooljig && ln -s "$0" bin/ship"#,
            TOOLJIG,
        ]))
        .ok();
        terminal.tmux(&[
            "new-session",
            "-d",
            "-x",
            "80",
            "-y",
            "30",
            &format!(r#"PATH="$PWD/bin:$PATH" exec {shell}"#),
        ]);
        terminal.enter(set_up);
        terminal
    }

    fn tmux(&self, args: &[&str]) -> String {
        Outcome::of(
            self.0.program("tmux").args(["-f", "/dev/null", "-S", "tmux.socket"]).args(args),
        )
        .ok()
    }

    /// Runs a line on a clear screen, and returns what it showed.
    fn enter(&self, line: &str) -> String {
        self.tmux(&["send-keys", "-l", &format!("clear; {line}; echo end'ed'")]);
        self.tmux(&["send-keys", "Enter"]);
        let shown = eventually(|| {
            let screen = self.tmux(&["capture-pane", "-p"]);
            screen.trim_end().strip_suffix("ended\n>").map(str::to_owned).ok_or(screen)
        });
        self.tmux(&["send-keys", "C-l"]);
        self.wait_for_line("");
        shown
    }

    fn wait_for_line(&self, want: &str) {
        eventually(|| {
            let screen = self.tmux(&["capture-pane", "-p"]);
            (screen.trim() == format!("> {want}").trim())
                .then_some(())
                .ok_or(format!("for `{want}`:\n{screen}"))
        });
    }

    /// Types `typed`, Tab and `X`, which shows whether a space was put after the word.
    fn assert_tab(&self, typed: &str, want: &str) {
        self.tmux(&["send-keys", "-l", &format!("{typed}\tX")]);
        self.wait_for_line(want);
        self.tmux(&["send-keys", "C-u"]);
        self.wait_for_line("");
    }

    fn assert_completion_works(&self) {
        for (typed, want) in [
            ("tooljig sto", "tooljig store X"),
            ("tooljig store create no", "tooljig store create note X"),
            ("tooljig store create note --ti", "tooljig store create note --title X"),
            ("tooljig store list --tag topic:u", "tooljig store list --tag topic:urgent X"),
            ("tooljig call fix", "tooljig call fixture X"),
            ("tooljig call fixture ec", "tooljig call fixture echo_args X"),
            ("tooljig call fixture echo_args --mo", "tooljig call fixture echo_args --mode X"),
            (
                "tooljig call fixture echo_args --mode=s",
                "tooljig call fixture echo_args --mode=safe X",
            ),
            ("tooljig run ship.yaml rol", "tooljig run ship.yaml rollback X"),
            ("ship rel", "ship release X"),
            ("ship release we", "ship release website X"),
            ("ship release --d", "ship release --db.X"),
            ("ship release --env a", r"ship release --env a\ b\$\(touch\ ran\) X"),
            ("ship release --notes cha", "ship release --notes changes.txt X"),
        ] {
            self.assert_tab(typed, want);
        }
        assert!(!self.0.path("ran").exists());
    }
}

/// Typing at a program that is not a shell.
impl Terminal {
    /// Types `keys`, and waits until the screen shows `want`.
    fn answer(&self, keys: &str, want: &str) {
        self.tmux(&["send-keys", "-l", keys]);
        eventually(|| {
            Some(self.tmux(&["capture-pane", "-p"]))
                .filter(|screen| !screen.contains(want))
                .map_or(Ok(()), Err)
        });
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        Outcome::of(self.0.program("tmux").args(["-S", "tmux.socket", "kill-server"]));
    }
}

const SOURCE_SCRIPTS: &str = "PS1='> '; source <(tooljig completions $SH); source <(tooljig run ship.yaml --completions $SH)";

fn bash() -> Terminal {
    Terminal::open("bash --norc", &format!("SH=bash; {SOURCE_SCRIPTS}"))
}

#[test]
fn tab_works_in_bash() {
    bash().assert_completion_works();
}

#[test]
fn tab_works_in_zsh() {
    Terminal::open("zsh -f", &format!("SH=zsh; autoload compinit; compinit -u; {SOURCE_SCRIPTS}"))
        .assert_completion_works();
}

#[test]
fn tab_works_in_fish() {
    let plain = "set fish_autosuggestion_enabled 0; function fish_prompt; echo -n '> '; end";
    let scripts =
        "tooljig completions fish | source; tooljig run ship.yaml --completions fish | source";
    Terminal::open("fish --no-config", &format!("{plain}; {scripts}")).assert_completion_works();
}

#[test]
fn a_terminal_gets_tables_and_no_control_characters_from_data() {
    let terminal = bash();
    terminal
        .0
        .run(&format!("store create note title=b --body '\u{1b}[2Jgone{}'", " word".repeat(30)))
        .ok();
    let table = terminal.enter("tooljig store list");
    assert!(
        table.starts_with("SLUG  KIND  TAGS") && table.lines().count() == 3 && table.contains('…'),
        "{table}"
    );
    assert!(terminal.enter("tooljig store read N2 body").starts_with(r"\u001b[2Jgone"));
    assert!(terminal.enter("tooljig store export note --format csv").contains(r"b,\u001b[2Jgone"));

    let colours = |line| {
        terminal.tmux(&["send-keys", line, "Enter"]);
        let screen = eventually(|| {
            Some(terminal.tmux(&["capture-pane", "-p", "-e"]))
                .filter(|s| s.contains("hint"))
                .ok_or(String::new())
        });
        terminal.enter("true");
        screen.contains('\u{1b}')
    };
    assert_eq!(
        [colours("tooljig nonsense"), colours("NO_COLOR=1 tooljig nonsense")],
        [true, false]
    );
}

#[test]
fn the_shell_completes_asks_and_outlives_an_interrupt() {
    let terminal = bash();

    // The terminal has another PATH, and so would get another server.
    terminal.0.run("session open f fixture").ok();
    terminal.answer("tooljig shell f\n", "f>");
    terminal.answer("echo_\t--mo\ts\t\n", "{\"mode\":\"safe\"}\nf>");
    terminal.answer("ask\n", "name <string>:");
    terminal.answer("Ada\n", "age <integer> [30]:");
    terminal.answer("old\n", "must be an integer");
    terminal.answer("\n", "{\"age\":30,\"name\":\"Ada\"}}\nf>");
    terminal.answer("wait ticks=600 --report\n", "--report\n3");
    terminal.answer("\u{3}", "interrupted\nf>");
    terminal.0.run("call f talk").ok();
    terminal.answer("", "[warning] mind the gap");
    terminal
        .answer("echo_args --args '{\"token\": \"x\"}' --no-validate\n", "{\"token\":\"x\"}\nf>");
    terminal.answer("exit\n", "exit\n>");
    let history = terminal.0.read("state/shell_history");
    assert!(history.contains("ask") && !history.contains("token"), "{history}");
}

#[test]
fn a_person_picks_servers_corrects_an_entry_and_declines_a_change() {
    let terminal = bash();
    let sandbox = &terminal.0;
    let servers = json!({"a": {"command": "x"}, "b": {"command": "x"}, "c": {"command": "x"}});
    let before = json!({"mcpServers": servers}).to_string();
    sandbox.write(".cursor/mcp.json", &before);
    terminal.answer("tooljig import\n", "Which?");
    terminal.answer("2-9\n", "2-9\nWhich?");
    terminal.answer("1, 3\n", "Imported");
    let names = sandbox
        .json("servers")
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["name"].clone())
        .collect::<Vec<_>>();
    assert_eq!(names, ["fixture", "a", "c"]);

    terminal.answer("clear; tooljig install cursor --replace\n", "Go on?");
    terminal.answer("\n", "nothing was changed");
    assert_eq!(sandbox.read(".cursor/mcp.json"), before);

    sandbox.write("typed", "{}");
    terminal.answer("clear; EDITOR='cp typed' tooljig edit a\n", "Edit again?");
    sandbox.write("typed", r#"{"command": "mended"}"#);
    terminal.answer("y\n", "target: mended");
}

#[test]
fn a_models_call_waits_for_a_yes() {
    let terminal = Terminal::open("bash --norc", "PS1='> '");
    let mock = crate::models::Mock::serving(&terminal.0);
    let note = |title| json!({"name": "store_create", "arguments": {"kind": "note", "data": {"title": title}}});
    mock.script(json!([
        {"type": "reply", "tool_calls": [note("unwanted"), note("welcome")]},
        {"type": "reply", "text": "Noted\u{1b}[2J."},
    ]));
    terminal.tmux(&["send-keys", "tooljig ai chat Note --store", "Enter"]);
    for (shown, key) in [("unwanted\"}}?", "n"), ("welcome\"}}?", "y"), ("Noted\\u001b[2J.", "")] {
        eventually(|| {
            let screen = terminal.tmux(&["capture-pane", "-p", "-J"]);
            screen.contains(shown).then_some(()).ok_or(screen)
        });
        terminal.tmux(&["send-keys", key, "Enter"]);
    }
    let notes = terminal.0.json("store list").to_string();
    assert!(notes.contains("welcome") && !notes.contains("unwanted"), "{notes}");
}
