use serde_json::{Value, json};
use tooljig_schema_core::{Input, Schema, document};

use crate::holding;

fn typed(schema: &Schema, words: &[(&str, &str)]) -> Result<Value, String> {
    let mut input = Input::object();
    for (name, word) in words {
        input.set(&schema.shape().locate(name).unwrap().path, Input::word(*word));
    }
    schema.accept(input).map_err(|faults| faults.to_string())
}

fn word(x: &Value, word: &str) -> Result<Value, String> {
    typed(&holding(x.clone()), &[("x", word)]).map(|mut value| value["x"].take())
}

fn loose(x: Value, given: Value) -> Result<Value, String> {
    holding(x).accept(Input::loose(json!({"x": given}))).map_err(|faults| faults.to_string())
}

#[test]
fn a_string_stays_as_typed() {
    for text in ["007", "true", "1.10", "null", "{\"a\":1}", "[1]", "", " a,b ", "@octocat"] {
        assert_eq!(word(&json!({"type": "string"}), text), Ok(json!(text)));
        assert_eq!(word(&json!({"type": ["string", "null"]}), text), Ok(json!(text)));
    }
}

#[test]
fn integers_are_exact_or_refused() {
    let integer = json!({"type": "integer"});
    assert_eq!(word(&integer, "9007199254740993"), Ok(json!(9_007_199_254_740_993_u64)));
    assert_eq!(word(&integer, "18446744073709551615"), Ok(json!(u64::MAX)));
    assert_eq!(word(&integer, "-9223372036854775808"), Ok(json!(i64::MIN)));
    for schema in [&integer, &json!({"type": "number"})] {
        assert!(word(schema, "18446744073709551616").unwrap_err().contains("64 bits"));
    }
    for bad in ["10x", "1.5", "1.0", "", "0x10", "1e3"] {
        assert_eq!(word(&integer, bad), Err(format!("x: must be an integer, not {bad:?}")));
    }
    assert!(loose(integer.clone(), json!(1e30)).unwrap_err().contains("64 bits"));
    assert_eq!(loose(integer, json!(5.0)).unwrap().to_string(), r#"{"x":5}"#);
}

#[test]
fn numbers_are_finite() {
    let number = json!({"type": "number"});
    assert_eq!(word(&number, "1.10"), Ok(json!(1.1)));
    assert_eq!(word(&number, "-2e3"), Ok(json!(-2000.0)));
    for bad in ["NaN", "inf", "1e999"] {
        assert!(word(&number, bad).is_err(), "{bad}");
    }
}

#[test]
fn where_several_types_fit_a_word_must_print_back_the_same() {
    for schema in [json!({}), json!({"type": ["string", "number", "boolean", "array", "object"]})] {
        for (text, value) in [
            ("5", json!(5)),
            ("-1.5", json!(-1.5)),
            ("true", json!(true)),
            ("[1, 2]", json!([1, 2])),
            (r#"{"a": "1"}"#, json!({"a": "1"})),
        ] {
            assert_eq!(word(&schema, text), Ok(value));
        }
        for text in ["007", "1.10", "yes", "True", "null", "[draft]", "a,b", "99999999999999999999"]
        {
            assert_eq!(word(&schema, text), Ok(json!(text)));
        }
    }
}

#[test]
fn null_needs_a_schema_that_takes_no_such_string() {
    assert_eq!(word(&json!({"type": ["integer", "null"]}), "null"), Ok(json!(null)));
    assert_eq!(word(&json!({"enum": ["a", null]}), "null"), Ok(json!(null)));
    assert_eq!(word(&json!({"type": ["array", "null"]}), "null"), Ok(json!(null)));
    assert_eq!(word(&json!({"type": "integer", "nullable": true}), "null"), Ok(json!(null)));
}

#[test]
fn choices_pick_the_type() {
    assert_eq!(word(&json!({"enum": ["1", 2]}), "1"), Ok(json!("1")));
    assert_eq!(word(&json!({"enum": ["1", 2]}), "2"), Ok(json!(2)));
    assert_eq!(
        word(&json!({"anyOf": [{"const": "auto"}, {"type": "integer"}]}), "07"),
        Ok(json!(7))
    );
}

#[test]
fn lists_split_at_commas_only_without_white_space() {
    let strings = json!({"type": "array", "items": {"type": "string"}});
    for (text, value) in [
        ("a,1", json!(["a", "1"])),
        ("tea, not coffee", json!(["tea, not coffee"])),
        ("a\\,b,c", json!(["a,b", "c"])),
        (r#"["a,b"]"#, json!(["a,b"])),
        (r#"{"a":1,"b":2}"#, json!([r#"{"a":1,"b":2}"#])),
        ("[draft]", json!(["[draft]"])),
        ("", json!([])),
    ] {
        assert_eq!(word(&strings, text), Ok(value));
    }
    assert!(word(&strings, r#"["a", "b""#).unwrap_err().contains("not valid JSON"));
    assert_eq!(word(&strings, "[1]"), Err("x.0: must be a string, not 1".into()));
    let whole = json!({"type": "array", "x-split": false});
    assert_eq!(word(&whole, "a,b"), Ok(json!(["a,b"])));
}

#[test]
fn tuples_and_nested_lists_are_typed_by_position() {
    let pair = json!({"prefixItems": [{"type": "string"}, {"type": "integer"}]});
    assert_eq!(word(&pair, "1,2"), Ok(json!(["1", 2])));
    let rows = holding(json!({"items": {"items": {"type": "integer"}}}));
    assert_eq!(typed(&rows, &[("x", "1,2"), ("x", "[3]")]), Ok(json!({"x": [[1, 2], [3]]})));
}

#[test]
fn repeats_add_to_lists_merge_objects_and_replace_scalars() {
    let schema = Schema::new(json!({"properties": {
        "n": {"type": "integer"},
        "either": {"type": ["string", "array"]},
        "user": {"properties": {"name": {"type": "string"}, "age": {"type": "integer"}}},
        "list": {"items": {"type": "integer"}}
    }}));
    let words = [
        ("n", "oops"),
        ("n", "2"),
        ("either", "a"),
        ("either", "b"),
        ("user", r#"{"name": "a", "age": 1}"#),
        ("user.age", "2"),
        ("list", "1,2"),
        ("list.1", "5"),
    ];
    let want =
        json!({"n": 2, "either": ["a", "b"], "user": {"name": "a", "age": 2}, "list": [1, 5]});
    assert_eq!(typed(&schema.unwrap(), &words), Ok(want));
}

#[test]
fn layers_merge_objects_and_replace_lists() {
    let mut top = Input::object();
    top.set(&["x".into(), "b".into()], Input::word("2"));
    top.set(&["x".into(), "list".into()], Input::word("c"));
    let base = Input::loose(json!({"x": {"a": 1, "b": 1, "list": ["a", "b"]}}));
    let schema =
        holding(json!({"properties": {"list": {"type": "array"}}, "additionalProperties": true}));
    assert_eq!(
        schema.accept(top.over(base)).unwrap(),
        json!({"x": {"a": 1, "b": 2, "list": ["c"]}})
    );
}

#[test]
fn indexes_leave_no_gaps() {
    let list = holding(json!({"type": "array"}));
    assert_eq!(typed(&list, &[("x.1", "b"), ("x.0", "a")]), Ok(json!({"x": ["a", "b"]})));
    assert_eq!(
        typed(&list, &[("x.999999999", "a")]),
        Err("x: has an element 999999999 but no element 0".into())
    );
    let silent = holding(json!({}));
    assert_eq!(typed(&silent, &[("x.0", "a")]), Ok(json!({"x": ["a"]})));
    assert_eq!(typed(&silent, &[("x.404", "a")]), Ok(json!({"x": {"404": "a"}})));
}

#[test]
fn a_tag_decides_the_types_of_its_neighbours() {
    let variant =
        |tag, kind| json!({"properties": {"kind": {"const": tag}, "value": {"type": kind}}});
    let schema =
        holding(json!({"oneOf": [variant("text", "string"), variant("count", "integer")]}));
    let value =
        |tag| typed(&schema, &[("x.value", "5"), ("x.kind", tag)]).unwrap()["x"]["value"].take();
    assert_eq!((value("text"), value("count")), (json!("5"), json!(5)));

    let lists = json!({"anyOf": [{"items": {"type": "integer"}}, {"items": {"type": "string"}}]});
    assert_eq!(word(&lists, "1,a"), Ok(json!(["1", "a"])));
}

#[test]
fn lax_json_is_converted_only_where_it_does_not_fit() {
    let object = json!({"properties": {"n": {"type": "integer"}, "s": {"type": "string"}}});
    for (schema, given, want) in [
        (object.clone(), json!(r#"{"n": "5", "s": "5"}"#), json!({"n": 5, "s": "5"})),
        (object.clone(), json!({"n": null, "s": 5}), json!({"s": "5"})),
        (json!({"type": "boolean"}), json!("false"), json!(false)),
        (json!({"items": {"type": "integer"}}), json!(r#"["1"]"#), json!([1])),
        (json!({"items": {"type": "integer"}}), json!(1), json!([1])),
        (json!({"type": ["string", "integer"]}), json!("5"), json!("5")),
        (json!({"type": ["integer", "null"]}), json!(null), json!(null)),
        (json!({}), json!("[1]"), json!("[1]")),
    ] {
        assert_eq!(loose(schema, given), Ok(json!({"x": want})));
    }
    assert!(holding(object).accept(Input::exact(json!({"x": {"n": "5"}}))).is_err());
}

#[test]
fn defaults_reach_into_objects_that_are_present() {
    let root = json!({
        "$defs": {"place": {"properties": {"city": {"default": "Oslo"}}}},
        "properties": {
            "from": {"$ref": "#/$defs/place"},
            "to": {"$ref": "#/$defs/place"},
            "via": {"items": {"$ref": "#/$defs/place"}},
            "limit": {"default": 10},
            "mode": {"default": "fast"}
        },
        "required": ["mode"]
    });
    let given = || Input::exact(json!({"from": {}, "via": [{}]}));
    assert_eq!(
        Schema::new(root.clone()).unwrap().accept(given()).unwrap(),
        json!({"from": {"city": "Oslo"}, "via": [{"city": "Oslo"}], "limit": 10, "mode": "fast"})
    );
    assert_eq!(
        Schema::remote(root).accept(given()).unwrap(),
        json!({"from": {}, "via": [{}], "mode": "fast"})
    );
}

#[test]
fn a_converter_reads_each_item() {
    let minutes = |text: &str| {
        let count = text.strip_suffix('m').and_then(|count| count.parse::<u64>().ok());
        count.map(|count| json!(count * 60)).ok_or_else(|| "must end in m".to_owned())
    };
    let schema = holding(json!({"items": {"type": "integer"}})).with_converter("x", minutes);
    assert_eq!(typed(&schema, &[("x", "1m,2m")]), Ok(json!({"x": [60, 120]})));
    assert_eq!(typed(&schema, &[("x", "1h")]), Err("x.0: must end in m".into()));
    assert!(schema.with_converter("y", minutes).verify().is_err());
}

#[test]
fn a_list_of_itself_ends_at_the_nesting_limit() {
    let schema = holding(json!({"type": "array", "items": {"$ref": "#/properties/x"}}));
    assert!(typed(&schema, &[("x", "a")]).unwrap_err().contains("128"));
}

#[test]
fn an_alternative_that_nothing_satisfies_allows_no_type() {
    for never in [json!({"not": {}}), json!({"not": true}), json!(false)] {
        let optional = json!({"anyOf": [never, {"type": "string", "maxLength": 4}]});
        for schema in [json!({"anyOf": [optional, {"type": "null"}]}), optional] {
            assert_eq!(word(&schema, "5"), Ok(json!("5")));
            assert_eq!(word(&schema, "true"), Ok(json!("true")));
            assert_eq!(word(&schema, "false"), Err("x: must have at most 4 characters".into()));
        }
    }
}

#[test]
fn limits_pick_among_alternatives() {
    let small = json!({"type": "integer", "maximum": 5});
    let or_text = json!({"anyOf": [small, {"type": "string"}]});
    assert_eq!((word(&or_text, "3"), word(&or_text, "9")), (Ok(json!(3)), Ok(json!("9"))));
    let id = json!({"anyOf": [{"type": "string", "pattern": "^[0-9]+$"}, {"type": "integer", "minimum": 100}]});
    assert_eq!((word(&id, "7"), word(&id, "700")), (Ok(json!("7")), Ok(json!(700))));
    let lists = json!({"anyOf": [{"items": small}, {"items": {"type": "string"}}]});
    assert_eq!(word(&lists, "1,9"), Ok(json!(["1", "9"])));
    for schema in [small, json!({"maximum": 5})] {
        assert_eq!(word(&schema, "9"), Err("x: must be at most 5, not 9".into()));
    }
}

#[test]
fn a_float_that_lost_digits_is_no_integer() {
    let (integers, numbers) = (
        holding(json!({"items": {"type": "integer"}})),
        holding(json!({"items": {"type": "number"}})),
    );
    let file = |digits| document::parse(&format!(r#"{{"x": [{digits}]}}"#)).unwrap();
    let exact = || Input::exact(file("9007199254740993.0").into_json());
    for input in [exact(), file("9007199254740993.0"), file("1.00000000000000000001")] {
        let faults = integers.accept(input).unwrap_err().to_string();
        assert!(faults.starts_with("x.0: would be rounded"), "{faults}");
    }
    assert!(numbers.accept(exact()).is_ok());
    assert_eq!(integers.accept(file("2.50e1, 0.0, 300e-2")), Ok(json!({"x": [25, 0, 3]})));
}

#[test]
fn a_tiny_number_is_not_taken_for_zero() {
    let number = json!({"type": "number"});
    assert!(word(&number, "1e-400").unwrap_err().contains("would be rounded"));
    assert_eq!(word(&number, "0e-400"), Ok(json!(0.0)));
    for text in ["[1e-400]", "- 1.0e-400"] {
        assert!(matches!(document::parse(text), Err(document::Error::Rounded(_))), "{text}");
    }
}

#[test]
fn absent_objects_are_made_of_their_defaults_where_that_is_valid() {
    let port = json!({"properties": {"port": {"default": 1}}});
    let strict = json!({"properties": {"port": {"default": 1}, "key": {}}, "required": ["key"]});
    let root = json!({
        "properties": {
            "db": {"properties": {"main": port, "tls": strict}},
            "preset": {"properties": {"port": {"default": 1}}, "default": {}},
            "pair": {"properties": {"port": {"default": 1}}, "minProperties": 2},
            "nullable": {"anyOf": [port, {"type": "null"}]},
            "plain": {"properties": {"port": {}}},
            "itself": {"$ref": "#"},
            "list": {"items": {"properties": {"at": port}}},
            "proxy": port
        },
        "not": {"required": ["proxy"]}
    });
    let filled = |schema: Schema| {
        let mut value = json!({"list": [{}]});
        schema.fill_nested_defaults(&mut value);
        value
    };
    let port = json!({"port": 1});
    assert_eq!(
        filled(Schema::new(root.clone()).unwrap()),
        json!({"list": [{"at": port}], "db": {"main": port}, "preset": port})
    );
    assert_eq!(filled(Schema::remote(root)), json!({"list": [{}]}));
}
