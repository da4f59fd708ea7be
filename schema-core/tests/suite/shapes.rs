use serde_json::{Value, json};
use tooljig_schema_core::{Schema, Type};

fn locate(root: &Value, dotted: &str) -> Result<Vec<String>, String> {
    let schema = Schema::remote(root.clone());
    let found = schema.shape().locate(dotted).map_err(|unknown| unknown.advice(str::to_owned))?;
    Ok(found.path.iter().map(ToString::to_string).collect())
}

#[test]
fn names_fold_and_an_exact_match_wins() {
    let root = json!({"properties": {"pageId": {}, "user_id": {}, "userId": {}}});
    for typed in ["pageId", "page-id", "page_id", "PAGE_ID"] {
        assert_eq!(locate(&root, typed).unwrap(), ["pageId"]);
    }
    assert_eq!(locate(&root, "user_id").unwrap(), ["user_id"]);
    assert_eq!(locate(&root, "user-id").unwrap_err(), "did you mean user_id or userId?");
}

#[test]
fn dots_nest_unless_they_are_part_of_a_name() {
    let root = json!({"properties": {
        "a": {"properties": {"b": {}, "c": {}}},
        "a.b": {},
        "labels": {"additionalProperties": {"type": "string"}},
        "list": {"items": {"properties": {"name": {}}}},
        "text": {"type": "string"}
    }});
    assert_eq!(locate(&root, "a.b").unwrap(), ["a.b"]);
    assert_eq!(locate(&root, "a.c").unwrap(), ["a", "c"]);
    assert_eq!(locate(&root, "labels.k8s.io/name").unwrap(), ["labels", "k8s.io/name"]);
    assert_eq!(locate(&root, "list.0.nmae").unwrap_err(), "did you mean list.0.name?");
    assert!(locate(&root, "list.name").unwrap_err().ends_with("list.0.name"));
    assert_eq!(locate(&root, "text.x").unwrap_err(), "text has no fields");
    assert!(locate(&json!({}), &["a"; 200].join(".")).unwrap_err().contains("128"));
}

#[test]
fn an_object_is_open_when_it_says_so_or_declares_nothing() {
    for (root, open) in [
        (json!({"type": "object"}), true),
        (json!({"properties": {}}), true),
        (json!({"properties": {"a": {}}, "additionalProperties": true}), true),
        (json!({"properties": {"a": {}}, "patternProperties": {"^o": {}}}), true),
        (json!({"properties": {"a": {}}, "required": ["other"]}), true),
        (json!({"properties": {"a": {}}}), false),
        (json!({"additionalProperties": false}), false),
        (json!({"type": "object", "allOf": [{"properties": {"a": {}}}]}), false),
    ] {
        assert_eq!(locate(&root, "other").is_ok(), open, "{root}");
    }
}

#[test]
fn every_kind_of_reference_is_followed() {
    let schema = Schema::remote(json!({
        "$defs": {
            "a b/c": {"type": "integer"},
            "anchored": {"$anchor": "count", "type": "integer"},
            "named": {"$id": "https://example.com/count.json", "type": "integer"}
        },
        "properties": {
            "pointer": {"$ref": "#/$defs/a%20b~1c"},
            "anchor": {"$ref": "#count"},
            "id": {"$ref": "https://example.com/count.json"},
            "narrowed": {"allOf": [{"type": ["integer", "string"]}, {"type": "number"}]},
            "again": {"$ref": "#"}
        },
        "if": {"required": ["id"]},
        "then": {"properties": {"conditional": {"type": "integer"}}}
    }));
    for name in ["pointer", "anchor", "id", "narrowed", "conditional", "again.again.pointer"] {
        assert!(schema.shape().locate(name).unwrap().shape.must_be(Type::Integer), "{name}");
    }
}

#[test]
fn a_remote_schema_cannot_steer_the_program() {
    let root = json!({"env": "SECRET"});
    assert!(Schema::remote(root.clone()).shape().extension("env").is_none());
    assert!(Schema::unverified(root).shape().extension("env").is_some());
}
