use serde_json::json;

use crate::{args, assert_refused, from_file, here, invoke};

#[test]
fn json_documents_follow_each_other() {
    let app = from_file(
        r#"{"name": "fetch", "properties": {"url": {"type": "string"}}} {"name": "save", "type": "object"}"#,
    );
    assert_eq!(args(&app, "fetch url=1"), json!({"url": "1"}));
    assert_eq!(args(&app, "save"), json!({}));
}

#[test]
fn one_document_is_a_program_whether_it_is_named_or_not() {
    for heading in ["", "$id: https://example.com/app\n", "name: greet\n"] {
        assert_eq!(
            args(&from_file(&format!("{heading}properties: {{who: {{}}}}")), "--who me"),
            json!({"who": "me"})
        );
    }
}

#[test]
fn mixins_add_up_and_later_properties_win() {
    let app = from_file(
        "
$id: output
properties: {format: {enum: [json, csv]}, width: {type: string}}
required: [format]
---
$id: wide
allOf: [$ref: output]
properties: {width: {type: integer}}
---
name: export
allOf:
  - $ref: wide
  - {properties: {file: {type: string}}, required: [file]}
additionalProperties: false
---
name: plain
",
    );
    assert_eq!(
        args(&app, "export format=csv width=3 file=f"),
        json!({"format": "csv", "width": 3, "file": "f"})
    );
    assert_refused(&app, "export file=f", "format: is required");
    assert_refused(&app, "export format=csv", "file: is required");
    assert_refused(&app, "plain format=csv", "unknown name `format`");
}

#[test]
fn a_property_can_refer_to_a_mixin_or_a_definition() {
    let app = from_file(
        "
$id: address
$defs: {zip: {type: string, pattern: '^[0-9]+$'}}
properties: {zip: {$ref: '#/$defs/zip'}, city: {default: Austin}}
---
name: ship
properties: {to: {$ref: address}, code: {$ref: 'address#/properties/zip'}}
---
name: other
",
    );
    assert_eq!(
        args(&app, "ship --to [ --zip 123 ] code=7"),
        json!({"to": {"zip": "123", "city": "Austin"}, "code": "7"})
    );
    assert_refused(&app, "ship to.zip=x", "to.zip: must match");
}

#[test]
fn conditions_of_several_mixins_all_apply() {
    let app = from_file(
        "
$id: source
properties: {url: {}, file: {}}
anyOf: [required: [url], required: [file]]
---
name: copy
allOf: [$ref: source]
properties: {out: {}, print: {}}
anyOf: [required: [out], required: [print]]
",
    );
    assert_eq!(args(&app, "copy url=u out=o"), json!({"url": "u", "out": "o"}));
    assert_refused(&app, "copy out=o", "needs url or file");
    assert_refused(&app, "copy url=u", "needs out or print");
}

#[test]
fn a_commands_own_option_wins_over_a_global_one() {
    let app = from_file(
        "$id: g\nx-global: true\nproperties: {level: {type: integer, default: 1}}\n---\nname: a\n---\nname: b\nproperties: {level: {type: string}}",
    );
    assert_eq!(args(&app, "a"), json!({"level": 1}));
    assert_eq!(args(&app, "--level x b"), json!({"level": "x"}));
    let context = here().with_env([("LEVEL", "high")]);
    let app = from_file(
        "$id: g\nx-global: true\nproperties: {level: {type: integer, env: LEVEL}}\n---\nname: a",
    );
    assert_eq!(invoke(&app, "a --level 2", &context).unwrap().args, json!({"level": 2}));
}
