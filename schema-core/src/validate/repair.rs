//! Compiling as much of a schema as is usable, and noting the rest.

use std::collections::HashMap;

use jsonschema::{Draft, Validator};
use serde_json::{Value, json};

use super::build;
use crate::{
    Faults, FieldPath, Object, Schema, Step, Type, limits, names,
    shape::{Expander, is_nullable, walk},
};

/// Each unusable keyword costs one more attempt to compile.
const MOST_ATTEMPTS: usize = 64;

pub(super) fn compile(schema: &Schema) -> (Option<Validator>, Faults) {
    let mut flaws = Faults::default();
    if limits::nests_too_deeply(schema.as_json()) {
        flaws.add(&FieldPath::root(), limits::too_deep());
        return (None, flaws);
    }
    let Some(unusable) = unusable_keywords(schema) else {
        flaws.add(&FieldPath::root(), "its references expand to too many schemas");
        return (None, flaws);
    };
    let mut root = schema.as_json().clone();
    for (pointer, message) in unusable {
        flaws.add(&place(&pointer), message);
        disable_keyword(&mut root, &pointer);
    }
    edit_each(&mut root, modernize);
    for _ in 0..MOST_ATTEMPTS {
        if !flaws.is_empty() {
            edit_each(&mut root, loosen);
        }
        let error = match build(&root, schema.origin()) {
            Ok(validator) => return (Some(validator), flaws),
            Err(error) => error,
        };
        let pointer = error.instance_path().as_str();
        flaws.add(&place(pointer), error.to_string());
        if !disable_keyword(&mut root, pointer) {
            break;
        }
    }
    (None, flaws)
}

/// The flaws that the compiler would name unclearly or not at all, each with its JSON pointer.
/// There is no answer for a schema so tangled that validating by it might not end.
fn unusable_keywords(schema: &Schema) -> Option<Vec<(String, String)>> {
    let mut found = Vec::new();
    let mut verdicts = HashMap::new();
    for (pointer, node) in walk::subschemas(schema.as_json()) {
        if let Some(reference) = node.get("$ref").and_then(Value::as_str) {
            let mut expander = Expander::new(schema);
            let verdict = verdicts.entry(reference);
            let verdict =
                verdict.or_insert_with(|| bad_reference(schema, &mut expander, reference));
            if expander.is_exhausted() {
                return None;
            }
            found.extend(verdict.clone().map(|message| (format!("{pointer}/$ref"), message)));
        }
        if node.get("enum").and_then(Value::as_array).is_some_and(Vec::is_empty) {
            found.push((format!("{pointer}/enum"), "must not be empty".to_owned()));
        }
        if let Some(name) = node.get("type").and_then(Value::as_str)
            && Type::named(name).is_none()
        {
            let known = ["string", "integer", "number", "boolean", "object", "array", "null"];
            let advice = names::advice(name, known, str::to_owned).unwrap_or_default();
            found.push((format!("{pointer}/type"), format!("{name:?} is not a type; {advice}")));
        }
    }
    Some(found)
}

fn bad_reference<'s>(
    schema: &'s Schema,
    expander: &mut Expander<'s>,
    reference: &str,
) -> Option<String> {
    let flaw = match schema.index().resolve(schema.as_json(), reference) {
        None if reference.starts_with('#') => "points at no schema",
        None => "is not in this document, and is never fetched",
        Some(target) => {
            expander.expand(target);
            expander.met_cycle.then_some("leads back to itself")?
        }
    };
    Some(format!("{reference} {flaw}"))
}

/// Rewrites the spellings of other dialects, whose meaning is plain.
fn modernize(node: &mut Object) {
    let dialect = node.get("$schema").map(|uri| json!({"$schema": uri}));
    if dialect.is_some_and(|dialect| Draft::default().detect(&dialect) == Draft::Unknown) {
        node.shift_remove("$schema");
    }
    if node.get("format").is_some_and(|format| format == "url") {
        node.insert("format".into(), "uri".into());
    }
    if is_nullable(node) {
        for (keyword, nothing) in [("type", json!("null")), ("enum", Value::Null)] {
            match node.get_mut(keyword) {
                Some(Value::Array(all)) if !all.contains(&nothing) => all.push(nothing),
                Some(one @ Value::String(_)) if *one != nothing => {
                    *one = json!([one.take(), nothing])
                }
                _ => {}
            }
        }
    }
}

/// A part that was silenced accepts everything, which under these keywords would refuse values
/// that the author meant to allow.
fn loosen(node: &mut Object) {
    node.shift_remove("not");
    node.shift_remove("if");
    if let Some(alternatives) = node.shift_remove("oneOf") {
        node.entry("anyOf").or_insert(alternatives);
    }
}

fn edit_each(root: &mut Value, edit: fn(&mut Object)) {
    let pointers: Vec<_> = walk::subschemas(root).into_iter().map(|(at, _)| at).collect();
    for pointer in pointers.iter().rev() {
        if let Some(Value::Object(node)) = root.pointer_mut(pointer) {
            edit(node);
        }
    }
}

/// Makes the keyword at `pointer` say nothing. Returns whether the schema changed.
fn disable_keyword(root: &mut Value, pointer: &str) -> bool {
    let Some((parent, last)) = pointer.rsplit_once('/') else { return false };
    let is_schema = walk::subschemas(root).iter().any(|(at, _)| at == parent);
    let holds_schemas = walk::SCHEMA_MAPS.iter().any(|map| parent.ends_with(&format!("/{map}")));
    match root.pointer_mut(parent) {
        Some(Value::Object(node)) if is_schema => {
            node.shift_remove(&walk::unescape(last)).is_some()
        }
        // The name stays declared.
        Some(Value::Object(named)) if holds_schemas => {
            let before = named.insert(walk::unescape(last), Value::Bool(true));
            before != Some(Value::Bool(true)) || disable_keyword(root, parent)
        }
        _ => disable_keyword(root, parent),
    }
}

fn place(pointer: &str) -> FieldPath {
    pointer.split('/').skip(1).map(|token| Step::Key(walk::unescape(token))).collect()
}
