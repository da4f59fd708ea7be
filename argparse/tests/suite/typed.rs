use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{App, Command, Context, Rule};

use crate::{Written, assert_refused, here, invoke, printed};

#[derive(Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Level {
    Low,
    High,
}

#[derive(Debug, PartialEq, Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["files"]))]
struct Copy {
    files: Vec<String>,
    /// Only pretend
    #[serde(default)]
    dry_run: bool,
    level: Option<Level>,
    wait: Option<u16>,
    retries: Option<u16>,
}

fn app() -> App {
    let seconds = |text: &str| {
        text.strip_suffix('s')
            .and_then(|n| n.parse::<u64>().ok())
            .map(Value::from)
            .ok_or("must be like 30s".into())
    };
    let has = |field: &'static str| {
        Rule::new(format!("have --{field}"), move |args| args.get(field).is_some())
    };
    let command = Command::typed("", "Copy files", |args: Copy, context: &Context| {
        context.note("working");
        Ok(args.files.len())
    });
    let even = Rule::new("be even", |n| n.as_u64().is_some_and(|n| n % 2 == 0));
    let command = command
        .convert("wait", seconds)
        .check("retries", even)
        .check("", Rule::any_of([!has("wait"), has("retries")]));
    App::new("copy").command(command)
}

#[test]
fn arguments_become_a_struct() {
    app().verify().unwrap();
    let copy: Copy = invoke(&app(), "a 1 --dry-run --level high --wait 30s --retries 2", &here())
        .unwrap()
        .args_as()
        .unwrap();
    let files = vec!["a".to_owned(), "1".to_owned()];
    assert_eq!(
        copy,
        Copy { files, dry_run: true, level: Some(Level::High), wait: Some(30), retries: Some(2) }
    );
    assert_refused(&app(), "a --retries 70000", "must be at most 65535");
    assert_refused(&app(), "a --level mid", r#"must be "low", "high" or null"#);
    assert_refused(&app(), "a --dryrn", "did you mean --dry-run?");
    assert!(printed(&app(), "-h").contains("--dry-run"));
}

#[test]
fn converters_and_rules_apply_on_every_front() {
    assert_refused(
        &app(),
        "a --wait 30 --retries 1",
        "wait: must be like 30s\n  retries: must be even",
    );
    assert_refused(&app(), "a --wait 30s", "must not have --wait or have --retries");
    let app = app();
    let given =
        serde_json::from_value(json!({"files": "a", "wait": "5s", "retries": "2"})).unwrap();
    assert_eq!(
        app.accept(&app.commands()[0], given, &here()).unwrap(),
        json!({"files": ["a"], "wait": 5, "retries": 2})
    );
}

#[test]
fn a_hook_on_an_unknown_field_is_a_faulty_definition() {
    let command = Command::of::<Copy>("", "").complete("flies", |_| Vec::new());
    assert!(
        App::new("copy").command(command).verify().unwrap_err().to_string().contains("`flies`")
    );
}

#[test]
fn a_handler_speaks_only_through_its_context() {
    let (stdout, stderr) = (Written::default(), Written::default());
    let context = here().with_output(stdout.clone(), stderr.clone());
    assert_eq!(
        pollster::block_on(invoke(&app(), "a b", &context).unwrap().run(&context)),
        Ok(json!(2))
    );
    context.detached().print("aside").unwrap();
    assert_eq!((stdout.text(), stderr.text()), (String::new(), "working\naside".to_owned()));
}
