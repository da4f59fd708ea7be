use serde_json::{Value, json};
use tooljig_schema_core::{Input, Rule, Schema};

use crate::holding;

fn faults(schema: &Schema, value: Value) -> String {
    schema.validate(&value).err().unwrap_or_default().to_string()
}

#[test]
fn each_keyword_is_explained_in_plain_words() {
    for (x, value, message) in [
        (
            json!({"type": ["integer", "null"]}),
            json!("a"),
            r#"must be an integer or null, not "a""#,
        ),
        (
            json!({"enum": ["debug", "info"]}),
            json!("loud"),
            r#"must be "debug" or "info", not "loud""#,
        ),
        (json!({"const": "v1"}), json!("V1"), r#"must be "v1", not "V1"; did you mean "v1"?"#),
        (json!({"maximum": 5}), json!(9), "must be at most 5, not 9"),
        (json!({"exclusiveMinimum": 0}), json!(0), "must be more than 0, not 0"),
        (json!({"multipleOf": 5}), json!(7), "must be a multiple of 5, not 7"),
        (json!({"minLength": 1}), json!(""), "must not be empty"),
        (json!({"maxLength": 2}), json!("東京都"), "must have at most 2 characters"),
        (json!({"maxItems": 1}), json!([1, 2]), "must have at most 1 item"),
        (json!({"uniqueItems": true}), json!([1, 1]), "must not hold the same item twice"),
        (json!({"pattern": "^a"}), json!("b"), r#"must match the pattern ^a, not "b""#),
        (
            json!({"format": "date"}),
            json!("2025-13-45"),
            r#"must be a date such as 2025-06-15, not "2025-13-45""#,
        ),
        (json!({"anyOf": [{"required": ["a"]}, {"required": ["b"]}]}), json!({}), "needs a or b"),
        (
            json!({"anyOf": [{"type": "null"}, {"minimum": 1, "type": "integer"}]}),
            json!(0),
            "must be at least 1, not 0",
        ),
    ] {
        assert_eq!(faults(&holding(x), json!({"x": value})), format!("x: {message}"));
    }
}

#[test]
fn the_formats_of_local_schemas_are_enforced() {
    for (format, good) in [
        ("email", "a@example.com"),
        ("uri", "https://example.com"),
        ("url", "https://example.com"),
        ("uuid", "550e8400-e29b-41d4-a716-446655440000"),
        ("time", "09:30:00Z"),
        ("date-time", "2025-06-15T09:30:00.5Z"),
        ("ipv4", "127.0.0.1"),
        ("ipv6", "::1"),
        ("hostname", "example.com"),
    ] {
        let x = json!({"type": "string", "format": format});
        assert_eq!(faults(&holding(x.clone()), json!({"x": good})), "");
        assert_ne!(faults(&holding(x.clone()), json!({"x": "not one"})), "", "{format}");
        assert_eq!(faults(&Schema::remote(x), json!("not one")), "");
    }
}

#[test]
fn all_faults_come_together_and_once() {
    let schema = Schema::new(json!({
        "properties": {"title": {"type": "string"}, "n": {"type": "integer"}, "list": {"items": {"maximum": 1}}},
        "required": ["title"],
        "additionalProperties": false
    }));
    let given = Input::loose(json!({"n": "x", "list": [1, 2], "titel": "a"}));
    let found = schema.unwrap().accept(given).unwrap_err();
    let mut found: Vec<_> = found.iter().map(ToString::to_string).collect();
    found.sort();
    let want = [
        "list.1: must be at most 1, not 2",
        r#"n: must be an integer, not "x""#,
        "titel: is not a known field; did you mean title?",
        "title: is required (string)",
    ];
    assert_eq!(found, want);
}

#[test]
fn a_union_reports_the_alternative_that_was_meant() {
    let variant = |tag, field| json!({"properties": {"kind": {"const": tag}}, "required": [field]});
    let schema =
        holding(json!({"oneOf": [variant("page", "page_id"), variant("user", "user_id")]}));
    assert_eq!(faults(&schema, json!({"x": {"kind": "user"}})), "x.user_id: is required (any)");
    let unknown = faults(&schema, json!({"x": {"kind": "team", "page_id": 1}}));
    assert_eq!(unknown, r#"x.kind: must be "page" or "user", not "team""#);
}

#[test]
fn secrets_stay_out_of_messages() {
    let schema = Schema::new(json!({"properties": {
        "apiKey": {"pattern": "^sk-"},
        "pin": {"type": "integer", "writeOnly": true}
    }}));
    let found = faults(&schema.unwrap(), json!({"apiKey": "hunter2", "pin": "hunter2"}));
    assert!(found.lines().count() == 2 && !found.contains("hunter2"), "{found}");
}

#[test]
fn a_faulty_local_schema_is_refused_with_the_place() {
    for (x, place) in [
        (
            json!({"type": "strng"}),
            r#"properties.x.type: "strng" is not a type; did you mean string?"#,
        ),
        (json!({"minimum": "1"}), "properties.x.minimum: "),
        (json!({"enum": []}), "properties.x.enum: must not be empty"),
        (json!({"pattern": "("}), "properties.x.pattern: "),
        (json!({"$ref": "#/$defs/gone"}), "properties.x.$ref: #/$defs/gone points at no schema"),
        (json!({"$ref": "file:///a.json"}), "never fetched"),
        (json!({"$ref": "#/properties/x"}), "leads back to itself"),
        (json!({"type": "integer", "default": "a"}), "x: its default must be an integer"),
        (json!({"items": {"properties": {"n": {"maximum": 1, "default": 2}}}}), "x.n: its default"),
    ] {
        let found = Schema::new(json!({"properties": {"x": x}})).unwrap_err().to_string();
        assert!(found.contains(place), "{found}");
    }
    assert!(Schema::new(json!("text")).is_err());
}

#[test]
fn the_sound_part_of_a_broken_remote_schema_still_applies() {
    for broken in [
        json!({"type": "int"}),
        json!({"type": "string", "required": true}),
        json!({"$ref": "#/components/schemas/Gone"}),
        json!({"$ref": "https://example.com/a.json"}),
        json!({"oneOf": [{"$ref": "#/gone"}, {"type": "string"}]}),
        json!({"allOf": [{"$ref": "#/properties/x"}]}),
        json!({"pattern": "(?P<"}),
        json!({"minimum": 0, "exclusiveMinimum": true}),
        json!({"items": [{"type": "string"}]}),
        json!({"enum": "a", "description": null}),
        json!({"$schema": "https://example.com/dialect", "$id": "#/properties/x"}),
        json!({"anyOf": []}),
        json!({"enum": []}),
        json!({"properties": []}),
        json!("string"),
        json!(null),
    ] {
        let schema = Schema::remote(json!({
            "properties": {"x": broken, "n": {"type": "integer", "maximum": 5}},
            "additionalProperties": false
        }));
        let accept = |n| schema.accept(Input::loose(json!({"x": "a", "n": n})));
        if schema.shape().field("x").allows(tooljig_schema_core::Type::String) {
            assert_eq!(accept("5"), Ok(json!({"x": "a", "n": 5})), "{broken}");
        }
        assert!(accept("6").unwrap_err().to_string().contains("n: must be at most 5"), "{broken}");
    }
}

#[test]
fn hostile_schemas_end() {
    let level = |n: usize| {
        let next = json!({"$ref": format!("#/$defs/{}", n + 1)});
        (n.to_string(), json!({"allOf": [next, next]}))
    };
    let mut definitions: serde_json::Map<_, _> = (0..40).map(level).collect();
    definitions.insert("40".into(), json!({"type": "integer"}));
    let doubling = json!({"$defs": definitions, "$ref": "#/$defs/0"});
    assert!(Schema::new(doubling.clone()).is_err());
    assert_eq!(faults(&Schema::remote(doubling), json!(1)), "");

    let backtracking = holding(json!({"pattern": "^(a|aa)+\\1(?=b)$"}));
    assert_ne!(faults(&backtracking, json!({"x": "a".repeat(200)})), "");
}

#[test]
fn rules_combine_and_see_only_sound_values() {
    let above =
        |limit| Rule::new(format!("be above {limit}"), move |n| n.as_i64().unwrap() > limit);
    let zero = Rule::schema("be zero", Schema::new(json!({"const": 0})).unwrap());
    let schema = holding(json!({"type": "integer"}))
        .with_rule("x", Rule::any_of([zero, Rule::all_of([above(10), !above(20)])]));
    for good in [0, 15] {
        assert_eq!(faults(&schema, json!({"x": good})), "");
    }
    let want = "x: must be zero or (be above 10 and not be above 20)";
    assert_eq!(faults(&schema, json!({"x": 25})), want);
    assert_eq!(faults(&schema, json!({"x": "a"})), r#"x: must be an integer, not "a""#);
}

#[test]
fn a_remote_default_that_does_not_fit_counts_as_absent() {
    for x in [
        json!({"type": "integer", "default": "5"}),
        json!({"type": "string", "default": null}),
        json!({"type": "integer", "minimum": 1, "default": 0}),
        json!({"items": {"type": "string"}, "default": [1]}),
    ] {
        let schema = Schema::remote(json!({"properties": {"x": x}, "required": ["x"]}));
        let found = schema.accept(Input::object()).unwrap_err().to_string();
        assert!(found.starts_with("x: is required"), "{found}");
        assert!(schema.shape().signature().starts_with("x: "));
    }
}

#[test]
fn the_zone_of_a_time_is_optional_only_for_a_script() {
    for (format, day) in [("time", ""), ("date-time", "2025-06-15T")] {
        let strict = holding(json!({"format": format}));
        assert!(!faults(&strict, json!({"x": format!("{day}12:30:00")})).is_empty());
        let schema = Schema::of_script(strict.as_json().clone());
        let passes = |time| faults(&schema, json!({"x": format!("{day}{time}")})).is_empty();
        assert!(passes("12:30:00") && passes("12:30:00+02:00"), "{format}");
        assert!(!passes("25:30:00") && !passes("12:30"), "{format}");
    }
}
