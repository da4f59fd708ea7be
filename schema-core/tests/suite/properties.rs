//! Seeded, so that every run tries the same cases.

use proptest::{
    collection::{btree_map, vec},
    prelude::*,
    sample::select,
    test_runner::{Config, RngSeed},
};
use serde_json::{Value, json};
use tooljig_schema_core::Schema;

fn name() -> impl Strategy<Value = String> {
    select(vec!["a", "b", "ab"]).prop_map(str::to_owned)
}

fn value() -> impl Strategy<Value = Value> {
    let scalars =
        json!([null, true, 0, 1, 2, 1.0, 1.5, -1, u64::MAX, "", "a", "é", "ab", "2025-06-15"]);
    select(scalars.as_array().unwrap().clone()).prop_recursive(2, 8, 3, |inner| {
        prop_oneof![
            vec(inner.clone(), 0..3).prop_map(Value::from),
            btree_map(name(), inner, 0..3).prop_map(Value::from_iter)
        ]
    })
}

fn schema() -> impl Strategy<Value = Value> {
    fn keyed(
        keys: &[&'static str],
        held: impl Strategy<Value = Value> + 'static,
    ) -> BoxedStrategy<(&'static str, Value)> {
        (select(keys.to_vec()), held).boxed()
    }
    let kind = || {
        select(vec!["null", "boolean", "integer", "number", "string", "array", "object"])
            .prop_map(Value::from)
    };
    let counts =
        ["minLength", "maxLength", "minItems", "maxItems", "minProperties", "maxProperties"];
    let bounds = ["minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum", "multipleOf"];
    any::<bool>().prop_map(Value::from).prop_recursive(3, 16, 3, move |inner| {
        let keyword = prop_oneof![
            keyed(&["type"], kind()),
            keyed(&["const"], value()),
            keyed(&["enum"], vec(value(), 1..2).prop_map(Value::from)),
            keyed(&counts, (0..3_u8).prop_map(Value::from)),
            keyed(&bounds, select(vec![json!(1), json!(1.5), json!(u64::MAX - 1)])),
            keyed(&["pattern", "format"], select(vec![json!("^a"), json!("date")])),
            keyed(&["uniqueItems"], Just(json!(true))),
            keyed(&["required"], name().prop_map(|name| json!([name]))),
            keyed(&["dependentRequired"], Just(json!({"a": ["b"]}))),
            keyed(
                &["properties", "patternProperties", "dependentSchemas"],
                btree_map(name(), inner.clone(), 1..3).prop_map(Value::from_iter)
            ),
            keyed(
                &["allOf", "anyOf", "oneOf", "prefixItems"],
                vec(inner.clone(), 1..3).prop_map(Value::from)
            ),
            keyed(
                &[
                    "items",
                    "additionalProperties",
                    "not",
                    "if",
                    "then",
                    "contains",
                    "propertyNames",
                    "unevaluatedProperties"
                ],
                inner
            ),
        ];
        vec(keyword, 1..4).prop_map(Value::from_iter)
    })
}

proptest! {
    #![proptest_config(Config { cases: 1_000, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn validation_agrees_with_the_plain_validator(schema in schema(), values in vec(value(), 20)) {
        let root = json!({"$defs": {"it": schema}, "$ref": "#/$defs/it"});
        let plain = jsonschema::options().should_validate_formats(true).build(&root).unwrap();
        let ours = Schema::unverified(root);
        for value in values {
            prop_assert_eq!(ours.validate(&value).is_ok(), plain.is_valid(&value), "{}", value);
        }
    }
}
