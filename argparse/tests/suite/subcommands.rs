use serde_json::json;
use tooljig_argparse::{App, Command, Schema};

use crate::{args, assert_refused, from_file, here, invoke, printed};

const GIT: &str = "
$id: everywhere
x-global: true
x-version: 1.2.0
properties:
  verbose: {type: boolean, short: v}
  dir: {type: string, short: C}
---
name: checkout
x-aliases: [co]
positional: [branch]
properties: {branch: {type: string}}
---
name: commit
---
name: config set
positional: [key]
properties: {key: {type: string}}
---
name: config list
x-aliases: [ls]
x-default: true
---
name: git remote add
x-default: true
";

fn command(app: &App, line: &str) -> String {
    invoke(app, line, &here()).unwrap().command.name().to_owned()
}

#[test]
fn commands_are_found_by_name_alias_or_unique_prefix() {
    let app = from_file(GIT);
    for (line, name) in [
        ("checkout", "checkout"),
        ("co", "checkout"),
        ("che", "checkout"),
        ("conf set", "config set"),
        ("config ls", "config list"),
        ("config", "config list"),
        ("git remote add", "git remote add"),
    ] {
        assert_eq!(command(&app, line), name);
    }
    assert_refused(&app, "ch", "has no command `ch`");
    assert_refused(&app, "comit", "did you mean `commit`?");
    assert_refused(&app, "git remote ad", "`app git remote` has no command `ad`");
    assert_eq!(command(&from_file("name: a b\nx-default: true\n---\nname: c"), ""), "a b");
    assert_refused(&app, "commit --amend", "unknown option --amend");
}

#[test]
fn prefixes_are_off_unless_allowed() {
    let app = App::new("app").command(Command::new("checkout", "", Schema::unverified(json!({}))));
    assert_refused(&app, "check", "did you mean `checkout`?");
}

#[test]
fn global_options_stand_anywhere() {
    let want = json!({"verbose": true, "dir": "x", "key": "no"});
    for line in ["-v -C x config set no", "-C x config -v set no", "config set no -vCx"] {
        assert_eq!(args(&from_file(GIT), line), want, "{line}");
    }
    assert_refused(&from_file(GIT), "--key a config set", "needs a command before --key");
}

#[test]
fn a_default_command_takes_what_names_no_other() {
    let app = from_file(
        "name: index\n---\nname: query\nx-default: true\npositional: [text]\nproperties: {text: {}, top: {short: n}}",
    );
    assert_eq!(args(&app, "'a term' -n 5"), json!({"text": "a term", "top": 5}));
    assert_eq!((command(&app, ""), command(&app, "index")), ("query".into(), "index".into()));
    assert_eq!(args(&app, "query index"), json!({"text": "index"}));
    assert!(printed(&app, "--help").contains("Commands:"));
    assert_refused(&app, "help nope", "has no command `nope`");
}

#[test]
fn a_root_command_stands_beside_subcommands() {
    let app = from_file("name: ''\nproperties: {env: {default: production}}\n---\nname: login");
    assert_eq!(args(&app, ""), json!({"env": "production"}));
    assert_eq!((command(&app, "--env x"), command(&app, "login")), ("".into(), "login".into()));
    let help = printed(&app, "--help");
    assert!(help.contains("--env") && help.contains("login"), "{help}");
}

#[test]
fn words_after_the_dashes_pass_through() {
    let invocation = invoke(&from_file(GIT), "co -- main --help -- x", &here()).unwrap();
    assert_eq!(
        (invocation.args, invocation.rest),
        (json!({"branch": "main"}), vec!["--help".into(), "--".into(), "x".into()])
    );
}

#[test]
fn json_on_stdin_can_name_the_command() {
    let from = |app: &App, line, stdin: &str| {
        invoke(app, line, &here().with_stdin(stdin)).map(|i| (i.command.name().to_owned(), i.args))
    };
    let (app, set) = (from_file(GIT), Ok(("config set".to_owned(), json!({"key": "k"}))));
    assert_eq!(from(&app, "-", r#"{"subcommand": "config set", "key": "k"}"#), set);
    assert_eq!(from(&app, "config set -", r#"{"key": "k"}"#), set);
    assert_eq!(
        from(
            &from_file(&format!("{GIT}x-subcommand-key: op")),
            "-",
            r#"{"op": "config set", "key": "k"}"#
        ),
        set
    );
    assert_eq!(from(&app, "config -", "{}").unwrap().0, "config list");
    assert!(from(&app, "-", "{}").unwrap_err().contains("`subcommand` must name a command"));
    assert!(
        from(&app, "-", r#"{"subcommand": "nope"}"#).unwrap_err().contains("has no command `nope`")
    );
}

#[test]
fn help_and_version_are_built_in() {
    let app = from_file(GIT);
    let help = printed(&app, "config set --help");
    assert!(help.contains("app config set [OPTIONS] [KEY]"), "{help}");
    for line in
        ["help config set", "config help set", "config set -h", "config set --bad surplus -h"]
    {
        assert_eq!(printed(&app, line), help, "{line}");
    }
    assert_eq!(printed(&app, ""), printed(&app, "help"));
    assert_eq!([printed(&app, "--version"), printed(&app, "-V")], ["app 1.2.0\n"; 2]);
    assert_eq!(printed(&from_file("x-version: 1.10"), "--version"), "app 1.10\n");
    assert_refused(&app, "commit --version", "unknown option --version");
}

#[test]
fn a_programs_own_help_takes_precedence() {
    let app = from_file(
        "properties: {help: {type: string}, host: {type: string, short: h}, version: {}}\nx-version: 1",
    );
    assert_eq!(
        args(&app, "--help topic -h local --version 2"),
        json!({"help": "topic", "host": "local", "version": 2})
    );
    assert_eq!(command(&from_file("name: help\n---\nname: other"), "help"), "help");
    assert_eq!(
        args(&from_file("positional: [w]\nproperties: {w: {}}"), "help"),
        json!({"w": "help"})
    );
}
