//! Objects that nobody gave, made of the defaults inside them.

use indexmap::IndexMap;
use serde_json::Value;

use crate::{FieldPath, Object, Schema, Shape, Step, Type, coerce::narrow_to, limits};

/// Shared definitions can make the number of fields in one object grow exponentially.
const MOST_FIELDS: usize = 2_000;

/// A field for the object at a path.
type Addition<'s> = (FieldPath, &'s str, Value);

pub(crate) fn add(schema: &Schema, value: &mut Value) {
    let mut search = Search::default();
    search.visit(schema.shape(), value);
    // Only validation knows whether an object may stand there: a `oneOf` may exclude it.
    let faults = |value: &Value| schema.validate(value).err().unwrap_or_default();
    for additions in search.found.into_values() {
        let mut fuller = value.clone();
        for (path, name, field) in additions {
            if let Some(Value::Object(fields)) = part(&mut fuller, &path) {
                fields.insert(name.to_owned(), field);
            }
        }
        let after = faults(&fuller);
        let before = if after.is_empty() { Default::default() } else { faults(value) };
        if after.iter().all(|fault| before.iter().any(|known| known == fault)) {
            *value = fuller;
        }
    }
}

fn part<'v>(value: &'v mut Value, path: &[Step]) -> Option<&'v mut Value> {
    path.iter().try_fold(value, |value, step| match step {
        Step::Key(key) => value.get_mut(key),
        Step::Index(index) => value.get_mut(index),
    })
}

#[derive(Default)]
struct Search<'s> {
    path: FieldPath,
    /// The objects that the search is inside, to notice recursion.
    outer: Vec<Shape<'s>>,
    /// By field, so that all the elements of an array are validated at once.
    found: IndexMap<FieldPath, Vec<Addition<'s>>>,
}

impl<'s> Search<'s> {
    fn visit(&mut self, shape: Shape<'s>, value: &Value) {
        if shape.is_silent() {
            return;
        }
        let shape = narrow_to(&shape, value);
        let nests = |part: &Value| part.is_object() || part.is_array();
        match value {
            Value::Array(items) => {
                for (index, item) in items.iter().enumerate().filter(|(_, item)| nests(item)) {
                    self.visit_part(index.into(), shape.item(index), item);
                }
            }
            Value::Object(fields) => {
                let first = shape.with(shape.of_type(Type::Object).next().cloned());
                self.outer.push(first.clone());
                for name in first.field_names().into_iter().filter(|n| !fields.contains_key(*n)) {
                    if let Some(field) = self.implied(&first.field(name), &mut 0) {
                        let alike = self.found.entry(self.path.without_indexes().join(name));
                        alike.or_default().push((self.path.clone(), name, field));
                    }
                }
                for (name, field) in fields.iter().filter(|(_, field)| nests(field)) {
                    self.visit_part(name.as_str().into(), shape.field(name), field);
                }
                self.outer.pop();
            }
            _ => {}
        }
    }

    fn visit_part(&mut self, step: Step, shape: Shape<'s>, value: &Value) {
        self.path.push(step);
        self.visit(shape, value);
        self.path.pop();
    }

    /// The value of an absent field: its default, or the object that the defaults inside it make.
    fn implied(&mut self, shape: &Shape<'s>, seen: &mut usize) -> Option<Value> {
        *seen += 1;
        let default = shape.default_value();
        // Where null or another alternative is allowed, absence has a meaning of its own.
        let is_plain_object = shape.branches.len() == 1 && shape.type_set() == Type::Object.into();
        let has_room = *seen < MOST_FIELDS && self.outer.len() < limits::NESTING;
        if !is_plain_object || !has_room || self.outer.iter().any(|outer| shape.repeats(outer)) {
            return default.cloned();
        }
        let mut fields: Object = default.and_then(Value::as_object).cloned().unwrap_or_default();
        self.outer.push(shape.clone());
        for name in shape.field_names() {
            if !fields.contains_key(name) {
                fields.extend(self.implied(&shape.field(name), seen).map(|v| (name.to_owned(), v)));
            }
        }
        self.outer.pop();
        let is_whole = shape.branches[0].required().all(|name| fields.contains_key(name));
        (is_whole && !fields.is_empty()).then(|| fields.into()).or_else(|| default.cloned())
    }
}
