//! The one engine that gives typed words and lax JSON the types of a schema.

mod narrow;
mod scalar;
mod structure;

use std::collections::BTreeMap;

use indexmap::IndexMap;
use serde_json::Value;

pub use self::scalar::parse_boolean;
pub(crate) use self::{
    narrow::narrow_to,
    scalar::{BEYOND_64_BITS, looks_like_integer, parse_number, underflows},
};
use self::{
    narrow::{container_type, narrow},
    scalar::{ScalarError, has_huge_float},
    structure::{means_absent, resolve_structure},
};
use crate::{Faults, FieldPath, Input, Object, Shape, Step, Type, input::Raw, limits};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Whole,
    Change,
}

pub(crate) fn coerce(shape: &Shape, input: Input, purpose: Purpose) -> (Value, Faults) {
    let mut coercion = Coercion { purpose, path: FieldPath::root(), faults: Faults::default() };
    let value = coercion.value(shape, input.0);
    (value, coercion.faults)
}

struct Coercion {
    purpose: Purpose,
    path: FieldPath,
    faults: Faults,
}

impl Coercion {
    fn value(&mut self, shape: &Shape, raw: Raw) -> Value {
        if self.path.len() > limits::NESTING {
            self.faults.add(&self.path.iter().take(1).cloned().collect(), limits::too_deep());
            return Value::Null;
        }
        // The schema allows nothing here, which validation will say. Until then it is silent.
        let silent = shape.branches.is_empty().then(|| shape.with([Default::default()]));
        let shape = silent.as_ref().unwrap_or(shape);
        if let Some(converted) = self.convert(shape, &raw) {
            return converted.unwrap_or_else(|message| self.refuse(message, raw.into_json()));
        }
        let text = match &raw {
            Raw::Word(text) if text.trim_start().starts_with(['[', '{']) => text.clone().into(),
            _ => Value::Null,
        };
        match resolve_structure(shape, raw) {
            Err(message) => self.refuse(message, text),
            Ok(Raw::Exact(value)) if self.purpose == Purpose::Whole && !has_huge_float(&value) => {
                value
            }
            // Validation would pass a rounded integer. After a change there is none, and whoever
            // applies it may coerce it again.
            Ok(Raw::Exact(value)) => match Raw::spread(value, Raw::Exact) {
                Ok(raw) => self.container(shape, raw),
                Err(value) => self.scalar(shape, Raw::Exact(value)),
            },
            Ok(Raw::Indexed(elements)) => self.indexed(shape, elements),
            Ok(raw @ (Raw::List(_) | Raw::Object(_))) => self.container(shape, raw),
            Ok(raw) => self.scalar(shape, raw),
        }
    }

    /// What a custom converter makes of the text given last, if there is one for this place.
    fn convert(&self, shape: &Shape, raw: &Raw) -> Option<Result<Value, String>> {
        let convert = shape.schema.converter(&self.path).filter(|_| !shape.expects(Type::Array))?;
        match raw {
            Raw::Word(text) | Raw::Loose(Value::String(text)) => Some(convert(text)),
            Raw::Several(all, _) => self.convert(shape, all.last()?),
            _ => None,
        }
    }

    fn scalar(&mut self, shape: &Shape, raw: Raw) -> Value {
        match scalar::read(shape, &raw) {
            Ok(value) => value,
            Err(misread) => {
                let given = raw.into_json();
                let message = match misread {
                    ScalarError::WrongType => shape.mismatch(&self.path, &given),
                    ScalarError::Rounded => BEYOND_64_BITS.to_owned(),
                    ScalarError::Inexact => {
                        "would be rounded; write an integer without a point or exponent".to_owned()
                    }
                };
                self.refuse(message, given)
            }
        }
    }

    fn indexed(&mut self, shape: &Shape, elements: BTreeMap<usize, Raw>) -> Value {
        if self.purpose == Purpose::Change {
            let element = |(index, raw): (usize, _)| {
                (index.to_string(), self.part(index, &shape.at(&[index.into()]), raw))
            };
            return Value::Object(elements.into_iter().map(element).collect());
        }
        let gap = (0..).zip(elements.keys()).find(|(expected, given)| expected != *given);
        match gap {
            Some(_) if shape.allows(Type::Object) => {
                return self.container(shape, Raw::Object(Raw::keyed(elements)));
            }
            Some((missing, given)) => {
                let message = format!("has an element {given} but no element {missing}");
                self.faults.add(&self.path, message);
            }
            None => {}
        }
        self.container(shape, Raw::List(elements.into_values().collect()))
    }

    fn container(&mut self, shape: &Shape, raw: Raw) -> Value {
        if !shape.allows(container_type(&raw)) {
            let given = raw.into_json();
            return self.refuse(shape.mismatch(&self.path, &given), given);
        }
        let shape = narrow(shape, &raw);
        match raw {
            Raw::Object(fields) => self.object(&shape, fields),
            Raw::List(items) => {
                let uniform = (shape.tuple_len() == 0).then(|| shape.item(0));
                let element = |(index, raw)| match &uniform {
                    Some(item) => self.part(index, item, raw),
                    None => self.part(index, &shape.item(index), raw),
                };
                items.into_iter().enumerate().map(element).collect()
            }
            raw => raw.into_json(),
        }
    }

    fn object(&mut self, shape: &Shape, fields: IndexMap<String, Raw>) -> Value {
        let mut object = Object::with_capacity(fields.len());
        for (name, raw) in fields {
            let field = shape.field(&name);
            if !means_absent(&field, &raw) || shape.requires(&name) {
                let value = self.part(name.as_str(), &field, raw);
                object.insert(name, value);
            }
        }
        Value::Object(object)
    }

    fn part(&mut self, step: impl Into<Step>, shape: &Shape, raw: Raw) -> Value {
        self.path.push(step);
        let value = self.value(shape, raw);
        self.path.pop();
        value
    }

    fn refuse(&mut self, message: String, given: Value) -> Value {
        self.faults.add(&self.path, message);
        given
    }
}
