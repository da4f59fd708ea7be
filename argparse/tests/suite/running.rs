use std::time::Duration;

use serde_json::Value;
use tooljig_argparse::{Cancellation, Code, CommandFile, Context, Problem};

use crate::{from_file, invoke};

const HOSTILE: &str = r#"a'b"c $(exit 3) `exit 3`; exit 3 {other}"#;

fn context() -> Context {
    Context::new(".").with_env([("PATH", "/usr/bin:/bin"), ("ARG_OTHER", "from outside")])
}

fn run_in(context: &Context, run: &str, line: &str) -> Result<Value, Problem> {
    let fields = "text: {type: string}, other: {type: string}, list: {items: {}}, db: {properties: {maxRows: {}}}";
    let app = from_file(&format!("properties: {{{fields}}}\n{run}"));
    pollster::block_on(invoke(&app, line, context).unwrap().run(context))
}

fn run(run: &str, line: &str) -> Result<Value, Problem> {
    run_in(&context(), run, line)
}

fn hostile() -> String {
    format!("--text {}", shlex::try_quote(HOSTILE).unwrap())
}

#[test]
fn a_value_is_one_word_and_never_code() {
    assert_eq!(
        run("run: [printf, '<%s>', 'x={text}']", &hostile()).unwrap(),
        format!("<x={HOSTILE}>")
    );
    assert_eq!(run(r#"run: printf %s "$ARG_TEXT""#, &hostile()).unwrap(), HOSTILE);
}

#[test]
fn lists_spread_and_absent_values_drop_their_word_or_group() {
    let words = "run: [printf, '<%s>', [-o, '{other}'], '{text}', 'i={list}', '{db.maxRows}', '{{text}}', '{print $1}', '${HOME}']";
    assert_eq!(
        run(words, "list=1,b db.maxRows=5 -- more").unwrap(),
        "<i=1><i=b><5><{text}><{print $1}><${HOME}><more>"
    );
    assert!(run(words, "other=x").unwrap().as_str().unwrap().starts_with("<-o><x><{text}>"));
}

#[test]
fn a_value_becomes_an_option_only_where_the_file_allows_it() {
    for line in ["--text=-rf", "list=a,-rf", "-- -rf"] {
        let problem = run("run: [printf, '<%s>', '{text}', '{list}']", line).unwrap_err();
        assert!(problem.what.ends_with("starts with `-`"), "{problem}");
    }
    for allowed in [
        "run: [printf, --, '%s', '{text}']",
        "run: [printf, '%s', '{text}']\nx-allow-options: true",
    ] {
        assert_eq!(run(allowed, "--text=-rf").unwrap(), "-rf");
    }
    assert_eq!(run("run: [printf, '%s', '--text={text}']", "--text=-rf").unwrap(), "--text=-rf");
}

#[test]
fn a_script_gets_variables_json_and_the_rest() {
    let script = r#"run: 'cat; echo "$ARG_LIST|$ARG_DB_MAX_ROWS|${ARG_OTHER-unset}|$*"'"#;
    assert_eq!(
        run(script, "list=a db.maxRows=5 -- -x y").unwrap(),
        "{\"list\":[\"a\"],\"db\":{\"maxRows\":5}}\n[\"a\"]|5|unset|-x y\n"
    );
}

#[test]
fn assignments_are_safe_to_evaluate() {
    let app = from_file("name: greet\nproperties: {text: {type: string}, other: {}}");
    let assignments = CommandFile::assignments(
        &invoke(&app, &format!("{} -- \"it's\"", hostile()), &context()).unwrap(),
    )
    .unwrap();
    let script =
        format!(r#"{assignments}printf %s "$ARGS_COMMAND|$ARG_TEXT|${{ARG_OTHER-unset}}|$1""#);
    let shell = std::process::Command::new("sh")
        .args(["-c", &script])
        .env("ARG_OTHER", "x")
        .output()
        .unwrap();
    assert_eq!(String::from_utf8(shell.stdout).unwrap(), format!("greet|{HOSTILE}|unset|it's"));
}

#[test]
fn a_failure_carries_the_status_and_the_output() {
    let problem = run("run: echo out; echo err >&2; exit 3", "").unwrap_err();
    assert_eq!((problem.code, problem.why.as_deref()), (Code::ToolFailed, Some("out\nerr")));
    assert!(problem.what.contains('3'), "{problem}");
    assert!(run("run: [/no/such/program]", "").unwrap_err().what.contains("/no/such/program"));
}

#[test]
fn the_time_limit_and_cancelling_end_the_whole_group() {
    let problem = run("run: sleep 60 & echo $!; wait\nx-timeout: 0.5", "").unwrap_err();
    assert_eq!(problem.code, Code::Timeout);
    let is_running = |pid: &str| {
        let state = std::process::Command::new("ps")
            .args(["-o", "stat=", "-p", pid])
            .output()
            .unwrap()
            .stdout;
        !state.is_empty() && !state.starts_with(b"Z")
    };
    let grandchild = problem.why.unwrap();
    assert!((0..200).any(|_| !is_running(&grandchild) || {
        std::thread::sleep(Duration::from_millis(25));
        false
    }));

    let cancellation = Cancellation::default();
    cancellation.cancel();
    assert_eq!(
        run_in(&context().with(cancellation), "run: sleep 60", "").unwrap_err().code,
        Code::Interrupted
    );
}

#[test]
fn endless_output_is_refused() {
    assert_eq!(run("run: [yes]", "").unwrap_err().code, Code::TooLarge);
}
