//! A shape in plain words.

use indexmap::IndexSet;
use serde_json::Value;

use super::{Shape, Type};
use crate::{FieldPath, Step, names, text};

impl Shape<'_> {
    /// Its type in brief: `integer`, `string|number`, `string[]` or `any`.
    #[doc(hidden)]
    pub fn type_label(&self) -> String {
        let flat = |shape: &Shape| match shape.types() {
            _ if shape.is_silent() => vec!["any"],
            types => types.into_iter().map(Type::name).collect(),
        };
        let items = flat(&self.item(0));
        let labels = flat(self).into_iter().map(|label| match (label, items.as_slice()) {
            ("array", [item]) if self.tuple_len() == 0 => format!("{item}[]"),
            _ => label.to_owned(),
        });
        labels.collect::<Vec<_>>().join("|")
    }

    /// Its fields on one line, as `title: string, due?: string`; `?` marks the optional ones.
    #[doc(hidden)]
    pub fn signature(&self) -> String {
        let field = |name: &str| {
            let field = self.field(name);
            let is_optional = !self.requires(name) || field.default_value().is_some();
            let label = match field.is_enumerated() {
                true => field.choices().into_iter().map(brief).collect::<Vec<_>>().join("|"),
                false => field.type_label(),
            };
            format!("{name}{}: {}", if is_optional { "?" } else { "" }, text::shorten(&label, 120))
        };
        self.field_names().into_iter().map(field).collect::<Vec<_>>().join(", ")
    }

    /// Whether the value of the field at `path` is to be kept out of messages.
    #[doc(hidden)]
    pub fn is_secret(&self, path: &[Step]) -> bool {
        self.keyword("writeOnly") == Some(&Value::Bool(true))
            || self.keyword("format").is_some_and(|format| format == "password")
            || path.iter().any(|step| matches!(step, Step::Key(name) if names::is_secret(name)))
    }

    /// Which types or choices it takes, as `must be a string or null`. `None` if it takes nothing.
    #[doc(hidden)]
    pub fn expectation(&self) -> Option<String> {
        let mut expected = IndexSet::new();
        for branch in &self.branches {
            match branch.choices() {
                Some(choices) => expected.extend(choices.into_iter().map(brief)),
                None => expected.extend(branch.types().iter().map(|t| t.with_article().to_owned())),
            }
        }
        (!expected.is_empty()).then(|| format!("must be {}", names::one_of(expected)))
    }

    /// The fault of a value that has the wrong type, or is none of the choices.
    pub(crate) fn mismatch(&self, path: &FieldPath, value: &Value) -> String {
        let Some(expectation) = self.expectation() else { return "is not allowed".to_owned() };
        let message = expectation + &self.instead(path, value);
        let choices = self.choices();
        let choices = choices.iter().filter_map(|choice| choice.as_str());
        match value.as_str().map(|typed| names::suggest(typed, choices)).as_deref() {
            Some([likely, ..]) => format!("{message}; did you mean {likely:?}?"),
            _ => message,
        }
    }

    /// `, not 9`: the end of a fault's message, which a secret does not get.
    pub(crate) fn instead(&self, path: &FieldPath, value: &Value) -> String {
        match value {
            Value::Array(_) | Value::Object(_) => {
                format!(", not {}", Type::of(value).with_article())
            }
            _ if self.is_secret(path) => String::new(),
            _ => format!(", not {}", brief(value)),
        }
    }
}

fn brief(value: &Value) -> String {
    const LIMIT: usize = 60;
    match value {
        Value::String(whole) => Value::from(text::shorten(whole, LIMIT)).to_string(),
        _ => text::shorten(&value.to_string(), LIMIT).into_owned(),
    }
}
