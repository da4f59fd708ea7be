use serde_json::{Value, json};
use tooljig_schema_core::Schema;

fn portable(root: Value) -> Value {
    Schema::remote(root).portable().schema().clone().into()
}

fn property(x: Value) -> Value {
    portable(json!({"properties": {"x": x}}))["properties"]["x"].take()
}

#[test]
fn an_optional_value_has_one_type() {
    let want = json!({"type": "integer", "minimum": 0, "description": "How many"});
    let listed = json!({"type": ["integer", "null"], "minimum": 0, "format": "uint", "description": "How many"});
    let union = json!({"anyOf": [{"type": "integer", "minimum": 0}, {"type": "null"}], "default": null, "description": "How many"});
    assert_eq!((property(listed), property(union)), (want.clone(), want));
}

#[test]
fn unions_keep_typed_branches() {
    let want = json!({"anyOf": [{"type": "string"}, {"type": "number"}]});
    assert_eq!(property(json!({"type": ["string", "number"]})), want);
    let constants = json!({"oneOf": [{"const": "a"}, {"const": "b"}]});
    assert_eq!(property(constants), json!({"type": "string", "enum": ["a", "b"]}));
    let anything = property(json!(true));
    assert!(anything["anyOf"].as_array().unwrap().iter().all(|branch| branch["type"].is_string()));
}

#[test]
fn arrays_always_have_items() {
    assert!(property(json!({"type": "array"}))["items"]["anyOf"].is_array());
    let pair = json!({"type": "array", "items": [{"type": "number"}, {"type": "number"}]});
    assert_eq!(property(pair), json!({"type": "array", "items": {"type": "number"}}));
}

#[test]
fn references_are_inlined_and_recursion_is_cut() {
    let root = json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "$defs": {"node": {"properties": {"next": {"$ref": "#/$defs/node"}}}},
        "properties": {"tree": {"$ref": "#/$defs/node"}}
    });
    let tree = json!({"type": "object", "properties": {"next": {"type": "object"}}});
    assert_eq!(portable(root), json!({"type": "object", "properties": {"tree": tree}}));
}

#[test]
fn the_root_is_one_object() {
    let branch = |name: &str| json!({"properties": {"id": {"type": "string"}, name: {"type": "integer"}}, "required": ["id", name]});
    let properties =
        json!({"id": {"type": "string"}, "a": {"type": "integer"}, "b": {"type": "integer"}});
    assert_eq!(
        portable(json!({"oneOf": [branch("a"), branch("b")]})),
        json!({"type": "object", "properties": properties, "required": ["id"]})
    );
    assert_eq!(portable(json!(null)), json!({"type": "object", "properties": {}}));
}

#[test]
fn odd_names_are_renamed_and_restored() {
    let long = "n".repeat(80);
    let root = json!({"properties": {"$top": {}, "_top": {}, &long: {}}, "required": ["$top"]});
    let portable = Schema::remote(root).portable();
    let shown = portable.schema()["properties"].as_object().unwrap();
    assert!(shown.keys().all(|name| name.len() <= 64 && !name.contains('$')));
    assert_eq!(portable.schema()["required"], json!(["_top_"]));
    assert!(portable.restore(shown.clone()).keys().eq(["$top", "_top", &long]));
}

#[test]
fn shared_definitions_do_not_blow_up() {
    let level = |n: usize| {
        let next = json!({"$ref": format!("#/$defs/{}", n + 1)});
        (n.to_string(), json!({"properties": {"a": next, "b": next, "c": next, "d": next}}))
    };
    let root = json!({"$defs": Value::Object((0..40).map(level).collect()), "$ref": "#/$defs/0"});
    assert!(portable(root).to_string().len() < 200_000);
}
