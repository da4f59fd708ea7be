//! Documents with an `$id`, which commands share.

use indexmap::{IndexMap, IndexSet};
use serde_json::{Value, json};
use tooljig_schema_core::{Object, limits, names};

/// Keys that are about the document itself, and so are not handed on.
const OWN_KEYS: [&str; 6] = ["$id", "$schema", "description", "title", "x-global", "run"];

/// Keys whose entries add up when schemas are mixed.
const COLLECTIONS: [&str; 5] = ["$defs", "allOf", "definitions", "properties", "required"];

/// Keys that cannot be mixed into one object without changing what they mean.
const CONDITIONS: [&str; 5] = ["$ref", "anyOf", "if", "not", "oneOf"];

pub(super) struct Mixins(IndexMap<String, Object>);

impl Mixins {
    pub(super) fn new(documents: Vec<Object>) -> Result<Self, String> {
        let mut mixins = IndexMap::new();
        for document in documents {
            let id = document["$id"].as_str().ok_or("`$id` must be a string")?.to_owned();
            if mixins.insert(id.clone(), document).is_some() {
                return Err(format!("two mixins are called `{id}`"));
            }
        }
        Ok(Self(mixins))
    }

    /// A command's schema: the global mixins, then its `allOf`, then its own keys. It is one flat
    /// object, so that a later property replaces an earlier one, and `additionalProperties: false`
    /// knows them all.
    pub(super) fn apply(&self, mut document: Object) -> Result<Value, String> {
        let mut schema = Object::new();
        for id in self.globals() {
            self.mix_in_named(&mut schema, id, &mut Vec::new())?;
        }
        document.retain(|key, _| !["$id", "name", "run"].contains(&key.as_str()));
        self.mix_in(&mut schema, document, &mut Vec::new())?;
        // A command without properties takes no arguments, rather than any.
        if !["properties", "additionalProperties", "allOf"]
            .iter()
            .chain(&CONDITIONS)
            .any(|k| schema.contains_key(*k))
        {
            schema.insert("additionalProperties".into(), false.into());
        }
        self.embed_references(schema.into())
    }

    /// The options that may also stand before a command's name. Each command has its own copy,
    /// which is the one that gets the values.
    pub(super) fn global_options(&self) -> Result<Option<Value>, String> {
        self.globals().next().map(|_| self.apply(Object::new())).transpose()
    }

    fn globals(&self) -> impl Iterator<Item = &str> {
        let is_global = |mixin: &Object| mixin.get("x-global") == Some(&json!(true));
        self.0.iter().filter(move |(_, mixin)| is_global(mixin)).map(|(id, _)| id.as_str())
    }

    fn mix_in_named<'m>(
        &'m self,
        schema: &mut Object,
        id: &str,
        trail: &mut Vec<&'m str>,
    ) -> Result<(), String> {
        let Some((id, mixin)) = self.0.get_key_value(id) else {
            let advice =
                names::advice(id, self.0.keys().map(String::as_str), |id| format!("`{id}`"));
            return Err(format!(
                "there is no mixin `{id}`; {}",
                advice.as_deref().unwrap_or("the file has none")
            ));
        };
        if trail.contains(&id.as_str()) || trail.len() > limits::NESTING {
            return Err(format!("the mixin `{id}` includes itself"));
        }
        let mut mixin = mixin.clone();
        mixin.retain(|key, _| !OWN_KEYS.contains(&key.as_str()));
        trail.push(id);
        self.mix_in(schema, mixin, trail)?;
        trail.pop();
        Ok(())
    }

    fn mix_in<'m>(
        &'m self,
        schema: &mut Object,
        mut part: Object,
        trail: &mut Vec<&'m str>,
    ) -> Result<(), String> {
        if let Some(id) = part.get("$ref").and_then(Value::as_str).filter(|id| !id.contains('#')) {
            self.mix_in_named(schema, id, trail)?;
            part.shift_remove("$ref");
        }
        if let Some(Value::Array(entries)) = part.get_mut("allOf") {
            for entry in std::mem::take(entries) {
                match entry {
                    Value::Object(entry) => self.mix_in(schema, entry, trail)?,
                    other => entries.push(other),
                }
            }
            if entries.is_empty() {
                part.shift_remove("allOf");
            }
        }
        if CONDITIONS.iter().any(|key| part.contains_key(*key) && schema.contains_key(*key)) {
            let is_condition =
                |key: &str| CONDITIONS.contains(&key) || ["then", "else"].contains(&key);
            let (conditions, others): (Object, Object) =
                part.into_iter().partition(|(key, _)| is_condition(key));
            part = others;
            add(schema, "allOf".into(), json!([conditions]));
        }
        part.into_iter().for_each(|(key, value)| add(schema, key, value));
        Ok(())
    }

    /// Gives the schema a copy of each mixin that a property refers to.
    fn embed_references(&self, mut schema: Value) -> Result<Value, String> {
        let place = |index: usize| format!("#/$defs/mixin-{index}");
        let mut wanted = IndexSet::new();
        let redirect = |schema: &mut Value, own_place: &str, wanted: &mut IndexSet<usize>| {
            each_reference(schema, &mut |reference| {
                let (id, fragment) = reference.split_once('#').unwrap_or((reference, ""));
                let index = self.0.get_index_of(id).inspect(|index| _ = wanted.insert(*index));
                let is_own_pointer =
                    id.is_empty() && (fragment.is_empty() || fragment.starts_with('/'));
                if let Some(base) =
                    index.map(place).or(is_own_pointer.then(|| own_place.to_owned()))
                {
                    *reference = format!("{base}{fragment}");
                }
            });
        };
        redirect(&mut schema, "#", &mut wanted);
        let mut copies = Object::new();
        while let Some(&index) = wanted.get_index(copies.len()) {
            let mut copy = Object::new();
            self.mix_in_named(&mut copy, self.0.keys()[index].as_str(), &mut Vec::new())?;
            let mut copy = Value::Object(copy);
            redirect(&mut copy, &place(index), &mut wanted);
            copies.insert(format!("mixin-{index}"), copy);
        }
        if let (Value::Object(schema), false) = (&mut schema, copies.is_empty()) {
            add(schema, "$defs".into(), copies.into());
        }
        Ok(schema)
    }
}

fn add(schema: &mut Object, key: String, value: Value) {
    match (schema.get_mut(&key).filter(|_| COLLECTIONS.contains(&key.as_str())), value) {
        (Some(Value::Object(all)), Value::Object(more)) => all.extend(more),
        (Some(Value::Array(all)), Value::Array(mut more)) => {
            more.retain(|entry| !all.contains(entry));
            all.extend(more);
        }
        (_, value) => drop(schema.insert(key, value)),
    }
}

fn each_reference(value: &mut Value, visit: &mut impl FnMut(&mut String)) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| each_reference(item, visit)),
        Value::Object(fields) => fields.iter_mut().for_each(|(key, field)| match field {
            Value::String(reference) if key == "$ref" => visit(reference),
            _ => each_reference(field, visit),
        }),
        _ => {}
    }
}
