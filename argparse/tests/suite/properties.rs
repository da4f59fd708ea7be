//! Seeded, so that every run tries the same cases.

use proptest::{
    collection::{btree_map, vec},
    prelude::*,
    sample::select,
    test_runner::{Config, RngSeed},
};
use serde_json::{Value, json};
use tooljig_argparse::{Action, App, Command, Schema};
use tooljig_schema_core::text::word;

use crate::here;

fn config(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(20), failure_persistence: None, ..Config::default() }
}

/// A schema, and a value that fits it.
type Typed = (Value, Value);

fn text() -> impl Strategy<Value = String> {
    let tricky = [
        "",
        "007",
        "1.10",
        "true",
        "null",
        "-5",
        "--x",
        "a=b:c",
        "a,b",
        "a\\,b",
        "@a",
        "[",
        "]",
        "[1]",
        "{}",
        "-",
        "--",
        "two words",
    ];
    prop_oneof![select(tricky.to_vec()).prop_map(str::to_owned), "\\PC{0,8}"]
}

fn scalar() -> impl Strategy<Value = Typed> {
    let typed = |kind: &str, value: Value| (json!({"type": kind}), value);
    prop_oneof![
        text().prop_map(move |text| typed("string", text.into())),
        any::<i64>().prop_map(move |n| typed("integer", n.into())),
        any::<u64>().prop_map(move |n| typed("integer", n.into())),
        (prop::num::f64::NORMAL | prop::num::f64::NEGATIVE)
            .prop_map(move |n| typed("number", n.into())),
        any::<bool>().prop_map(move |flag| typed("boolean", flag.into())),
        text().prop_map(|text| (json!({"enum": [text, "other"]}), text.into())),
        Just((json!({"type": ["integer", "null"]}), Value::Null)),
    ]
}

fn object(field: impl Strategy<Value = Typed>) -> impl Strategy<Value = Typed> {
    btree_map(select(vec!["a", "b", "pageId", "dry_run", "on-off"]), field, 0..4).prop_map(
        |fields| {
            let (schemas, values) = fields
                .into_iter()
                .map(|(name, (s, v))| ((name.to_owned(), s), (name.to_owned(), v)))
                .unzip();
            (json!({"type": "object", "properties": Value::Object(schemas)}), Value::Object(values))
        },
    )
}

fn typed() -> impl Strategy<Value = Typed> {
    scalar().prop_recursive(3, 20, 4, |inner| {
        prop_oneof![
            object(inner.clone()),
            (inner.clone(), 0..3_usize).prop_map(|((schema, value), len)| (
                json!({"type": "array", "items": schema}),
                vec![value; len].into()
            )),
            vec(inner.clone(), 1..3).prop_map(|parts| {
                let (schemas, values): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
                (json!({"type": "array", "prefixItems": schemas}), values.into())
            }),
            inner
                .clone()
                .prop_map(|(schema, value)| (json!({"anyOf": [{"type": "null"}, schema]}), value)),
            inner.prop_map(|(schema, value)| (
                json!({"allOf": [schema, {"description": "wrapped"}]}),
                value
            )),
        ]
    })
}

fn parts(value: &Value) -> Vec<(String, &Value)> {
    match value {
        Value::Object(fields) => fields.iter().map(|(name, field)| (name.clone(), field)).collect(),
        Value::Array(items) => {
            items.iter().enumerate().map(|(index, item)| (index.to_string(), item)).collect()
        }
        _ => Vec::new(),
    }
}

fn leaves(name: String, value: &Value, spell: fn(&str, &str) -> Vec<String>) -> Vec<String> {
    match parts(value) {
        parts if parts.is_empty() => spell(&name, &word(value)),
        parts => parts
            .into_iter()
            .flat_map(|(part, value)| leaves(format!("{name}.{part}"), value, spell))
            .collect(),
    }
}

/// A flag with its value apart, unless that would be read as something else.
fn flag(name: &str, value: &str) -> Vec<String> {
    match value.starts_with('-') || ["[", "]"].contains(&value) {
        true => vec![format!("--{name}={value}")],
        false => vec![format!("--{name}"), value.to_owned()],
    }
}

fn bracketed(name: &str, value: &Value) -> Vec<String> {
    fn inside(value: &Value) -> Option<Vec<String>> {
        let words = match value {
            Value::Object(fields) => {
                fields.iter().flat_map(|(name, field)| bracketed(name, field)).collect()
            }
            Value::Array(items) => {
                let item = |item| {
                    inside(item)
                        .or_else(|| (word(item) != "]").then(|| vec![word(item).into_owned()]))
                };
                items.iter().map(item).collect::<Option<Vec<_>>>()?.concat()
            }
            _ => return None,
        };
        Some([vec!["[".to_owned()], words, vec!["]".to_owned()]].concat())
    }
    inside(value).map_or_else(
        || flag(name, &word(value)),
        |words| [vec![format!("--{name}")], words].concat(),
    )
}

fn spellings(args: &Value) -> Vec<Vec<String>> {
    let each = |spell: &dyn Fn(String, &Value) -> Vec<String>| {
        parts(args).into_iter().flat_map(|(name, value)| spell(name, value)).collect()
    };
    vec![
        vec![args.to_string()],
        vec!["--args".to_owned(), args.to_string()],
        each(&|name, value| flag(&name, &word(value))),
        each(&|name, value| flag(&name.replace('_', "-").to_uppercase(), &word(value))),
        each(&|name, value| vec![format!("{name}:={value}")]),
        each(&|name, value| leaves(name, value, |name, value| vec![format!("{name}={value}")])),
        each(&|name, value| leaves(name, value, flag)),
        each(&|name, value| bracketed(&name, value)),
    ]
}

fn any_word() -> impl Strategy<Value = String> {
    let pieces = [
        "-",
        "--",
        "a",
        "b",
        "h",
        "pageId",
        "no-",
        ".",
        "0",
        "1",
        "=",
        ":",
        ":=",
        "[",
        "]",
        "{",
        "}",
        ",",
        "\\",
        "\"",
        "@",
        "é",
        " ",
        "args",
        "from-file",
        "help",
        "sub",
        "__complete",
        "bash",
    ];
    vec(select(pieces.to_vec()), 0..4).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(config(400))]

    #[test]
    fn every_spelling_parses_back_to_the_value((schema, args) in object(typed())) {
        let app = crate::flat(schema);
        for argv in spellings(&args) {
            match app.parse(argv.clone(), &here()).action {
                Ok(Action::Run(invocation)) => prop_assert_eq!(&invocation.args, &args, "{:?}", argv),
                other => prop_assert!(false, "{argv:?} gave {other:?}"),
            }
        }
    }

    #[test]
    fn no_command_line_panics((mut schema, _) in object(typed()), lines in vec(vec(any_word(), 0..8), 10)) {
        let first = schema["properties"].as_object().unwrap().keys().next().cloned();
        schema["positional"] = first.iter().cloned().collect();
        first.inspect(|name| schema["properties"][name]["short"] = "a".into());
        let command = |name| Command::new(name, "", Schema::unverified(schema.clone()));
        let app = App::new("app").command(command("")).command(command("sub"));
        let folder = tempfile::tempdir().unwrap();
        let context = tooljig_argparse::Context::new(folder.path());
        for mut argv in lines {
            if let Ok(Action::Run(invocation)) = app.parse(argv.clone(), &context).action {
                prop_assert!(invocation.command.schema().validate(&invocation.args).is_ok());
            }
            let partial = argv.pop().unwrap_or_default();
            let candidates = pollster::block_on(app.complete(argv, &partial, &context));
            prop_assert!(candidates.iter().all(|candidate| candidate.value.starts_with(&partial)));
        }
    }
}
