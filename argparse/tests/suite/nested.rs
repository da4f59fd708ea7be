use serde_json::{Value, json};
use tooljig_argparse::{App, Code, Command, Nested, Problem, Schema};

use crate::{args, assert_refused, here, invoke, printed, words};

/// `app call TOOL ARGS…`, where `--catalog other` knows one more tool.
fn app(adjust: fn(Nested) -> Nested) -> App {
    let find = Nested::new("input", |args, context| async move {
        let Some(tool) = args.get("tool").and_then(Value::as_str) else { return Ok(None) };
        let text = json!({"type": "string"});
        let schema = match (tool, context.options().get("catalog")) {
            ("plain", _) | ("hidden", Some(_)) => json!({
                "properties": {"path": {"type": "string", "env": "SECRET", "short": "p"}, "n": {"type": "integer", "default": 1}, "list": {"items": {}}},
                "required": ["path"],
                "positional": ["path"]
            }),
            ("clashing", None) => {
                json!({"properties": {"timeout": text, "JSON": text, "args": text, "help": text, "catalog": text}})
            }
            ("open", _) => json!({"properties": {}}),
            _ => return Err(Problem::new(Code::NotFound, "no such tool")),
        };
        Ok(Some(Command::new(tool, "A tool.", Schema::remote(schema))))
    });
    let call = json!({"positional": ["tool"], "properties": {"tool": {"type": "string"}, "timeout": {"type": "number"}, "input": {"type": "object"}}});
    let options = json!({"properties": {"json": {"type": "boolean"}, "catalog": {"type": "string", "x-selects": true}}});
    App::new("app")
        .with_options(|| Schema::unverified(options))
        .command(Command::new("call", "", Schema::unverified(call)).nest(adjust(find)))
}

fn plain() -> App {
    app(Nested::offering_no_validate)
}

#[test]
fn outer_options_work_after_the_name_unless_the_inner_schema_has_them() {
    let parsed =
        |line| (args(&plain(), line), Value::from(plain().parse(words(line), &here()).options));
    assert_eq!(
        parsed("call plain --path 1 --timeout 2 --json"),
        (json!({"tool": "plain", "timeout": 2, "input": {"path": "1"}}), json!({"json": true}))
    );
    let input = json!({"timeout": "a", "JSON": "b", "args": "c", "help": "d", "catalog": "e"});
    assert_eq!(
        parsed(
            r#"call --timeout 2 --args '{"help": "d"}' clashing --timeout a --json b --args c --catalog e"#
        ),
        (json!({"tool": "clashing", "timeout": 2, "input": input}), json!({}))
    );
    assert_eq!(
        args(&plain(), "call open --tool x timeout=1 --json")["input"],
        json!({"tool": "x", "timeout": 1})
    );
}

#[test]
fn an_option_that_selects_the_inner_command_may_come_last() {
    assert_eq!(args(&plain(), "call hidden path=x --catalog other")["input"], json!({"path": "x"}));
    let failed = plain().parse(words("call hidden path=x --json"), &here());
    assert_eq!(
        (failed.action.unwrap_err().code, Value::from(failed.options)),
        (Code::NotFound, json!({"json": true}))
    );
}

#[test]
fn a_remote_schema_does_not_steer_the_command_line() {
    let problem = invoke(&plain(), "call plain", &here().with_env([("SECRET", "s")])).unwrap_err();
    assert!(
        problem.contains("path: is required") && problem.contains("`app call plain --help`"),
        "{problem}"
    );
    assert_refused(&plain(), "call plain -p x", "unknown option -p");
    assert_refused(&plain(), "call plain x", "unexpected argument");
}

#[test]
fn no_validate_lets_everything_pass() {
    assert_eq!(
        args(&plain(), "call plain n=x --other.key 5 --no-validate")["input"],
        json!({"n": "x", "other": {"key": 5}})
    );
    assert_refused(
        &app(|nested| nested),
        "call plain path=x --no-validate",
        "unknown option --no-validate",
    );
}

#[test]
fn stdin_is_read_only_without_arguments() {
    let input = |line, stdin: &str| {
        invoke(&app(Nested::reading_stdin), line, &here().with_stdin(stdin))
            .map(|mut i| i.args["input"].take())
    };
    assert_eq!(input("call plain --json", r#"{"path": "in"}"#), Ok(json!({"path": "in"})));
    assert_eq!(input("call plain path=x", "junk"), Ok(json!({"path": "x"})));
    assert_eq!(input("call open", "junk"), Ok(json!({})));
    assert_eq!(input("call clashing", " \n"), Ok(json!({})));
    assert!(input("call clashing", "junk").unwrap_err().contains("stdin must be an object"));
}

#[test]
fn a_change_is_typed_but_need_not_be_whole() {
    assert_eq!(
        args(&app(Nested::partial), "call plain n=2 list.3=x")["input"],
        json!({"n": 2, "list": {"3": "x"}})
    );
    assert_refused(&app(Nested::partial), "call plain n:=null", "n: must be an integer, not null");
}

#[test]
fn help_is_for_the_inner_command_once_it_is_named() {
    assert!(printed(&plain(), "call --help").contains("--timeout"));
    for line in ["call plain --help", "call --help plain", "help call plain"] {
        let help = printed(&plain(), line);
        assert!(
            help.contains("app call plain [OPTIONS]")
                && help.contains("--path")
                && !help.contains("SECRET"),
            "{help}"
        );
    }
}

#[test]
fn help_leaves_the_inner_commands_flags_to_it() {
    let options = |line| Value::from(plain().parse(words(line), &here()).options);
    assert_eq!(options("help call clashing --json x"), json!({}));
    assert_eq!(options("call plain --json --help"), json!({"json": true}));
}

#[test]
fn a_deferred_problem_goes_to_the_outer_handler_unless_that_cannot_run() {
    let app = app(Nested::deferring_problems);
    let deferred = |line| {
        let mut invocation = invoke(&app, line, &here()).unwrap();
        invocation.command = invocation.command.handler(|_, context| {
            Ok(json!(context.nested_problem().map(|problem| problem.code.as_str())))
        });
        pollster::block_on(invocation.run(&here())).unwrap()
    };
    assert_eq!(deferred("call plain path=x"), Value::Null);
    assert_eq!(deferred("call plain n=1"), "invalid_input");
    assert_eq!(deferred("call unknown n=1"), "not_found");
    assert_refused(&app, "call --timeout soon plain path=x", "timeout");
    assert_refused(&app, "call unknown --help", "no such tool");
}
