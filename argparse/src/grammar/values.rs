//! Which of the words after a flag are its value.

use serde_json::Value;
use tooljig_schema_core::{FieldPath, Input, Shape, Type, document, limits, parse_boolean};

use super::{
    Flag, Reader, Scope, Target,
    finish::FromStdin,
    flags::{Assignment, is_switch, looks_like_flag},
};
use crate::keywords::Keywords;

impl<'s> Reader<'s> {
    /// Gives `target` the value that was attached to its name.
    pub(super) fn assign(&mut self, target: Target<'s>, assignment: Assignment) {
        if !assignment.is_json {
            return self.give(&target, vec![assignment.value.to_owned()]);
        }
        match document::parse_json(assignment.value) {
            Ok(value) => self.set(&target, Input::exact(value)),
            Err(error) if error.is_over_a_limit() => self.fault_at(&target, error.to_string()),
            Err(_) => self.set(&target, Input::exact(assignment.value.into())),
        }
    }

    /// Gives `target` the words that follow its flag.
    pub(super) fn take_values(&mut self, target: Target<'s>) {
        let shape = &target.shape;
        if self.opens_bracket(shape) {
            let place = self.scopes[target.scope].place.concat(&target.path);
            let value = self.bracket(shape, place);
            return self.set(&target, value);
        }
        let alone =
            shape.bare().cloned().or_else(|| shape.allows(Type::Boolean).then_some(true.into()));
        let word = match alone {
            _ if is_switch(shape) => self.take_boolean_word(shape),
            // A field that takes anything takes `a=b` too.
            Some(_) if shape.bare().is_none() && !self.next_looks_like_flag() => {
                self.take_value_word()
            }
            Some(_) => self.take_plain_word(),
            None => self.take_value_word(),
        };
        let mut words = match (word, alone) {
            (Some(word), _) => vec![word],
            (None, Some(alone)) => {
                self.refuse_dashed_value(&target);
                return self.set(&target, Input::exact(alone));
            }
            (None, None) => {
                self.fault_at(&target, format!("needs a value ({})", shape.type_label()));
                self.awaiting = self.words.is_empty().then_some(Flag::Field(target));
                return;
            }
        };
        if shape.expects(Type::Array) && self.innermost().free_positional().is_none() {
            words.extend(std::iter::from_fn(|| self.take_plain_word()));
        }
        self.give(&target, words);
    }

    /// After a flag whose value is optional, an unknown `-x` was most likely meant as that value.
    fn refuse_dashed_value(&mut self, target: &Target) {
        let is_unknown = |word: &&String| {
            let name = word[1..].split('=').next().unwrap_or_default();
            name.chars().next().is_some_and(|c| c != '-' && self.short_flag(c).is_none())
                && self.declared_flag(name).is_none()
        };
        let next = self.words.front().filter(|word| looks_like_flag(word)).filter(is_unknown);
        let Some(word) = next.filter(|_| !is_switch(&target.shape)) else { return };
        let word = if target.shape.is_secret(&target.path) { "-…" } else { word };
        let flag = self.scopes[target.scope].shape.spell(&target.path);
        self.fault(format!("unknown option {word}; as a value, write --{flag}={word}"));
        self.words.pop_front();
    }

    fn give(&mut self, target: &Target<'s>, words: Vec<String>) {
        let mut values = Vec::new();
        for word in words {
            if word == "@-" && reads_files(&target.shape) && self.brackets == 0 {
                self.claim_stdin(FromStdin::Field(target.clone()));
                continue;
            }
            match self.word_or_file(&target.shape, word) {
                Ok(value) => values.push(value),
                Err(message) => self.fault_at(target, message),
            }
        }
        // Whether a list is wanted may rest on a union's tag, which is not known yet.
        let value = if values.len() > 1 { Some(Input::series(values)) } else { values.pop() };
        value.into_iter().for_each(|value| self.set(target, value));
    }

    /// A word, or for `@file` where only an object will do, that file.
    pub(super) fn word_or_file(&self, shape: &Shape, word: String) -> Result<Input, String> {
        match word.strip_prefix('@').filter(|_| reads_files(shape)) {
            Some(path) => as_value_of(shape, self.read_document(path)?, path),
            None => Ok(Input::word(word)),
        }
    }

    /// The next word, unless it is a declared flag or closes a bracket.
    pub(super) fn take_value_word(&mut self) -> Option<String> {
        let next = self.words.front()?;
        let is_value = !self.is_declared_flag(next) && !self.closes_bracket(next);
        is_value.then(|| self.words.pop_front()).flatten()
    }

    /// The next word, unless it could start another argument.
    pub(super) fn take_plain_word(&mut self) -> Option<String> {
        self.has_plain_word().then(|| self.words.pop_front()).flatten()
    }

    pub(super) fn has_plain_word(&self) -> bool {
        self.words.front().is_some_and(|word| self.is_plain(word))
    }

    fn is_plain(&self, word: &str) -> bool {
        let is_flag = word == "-" || looks_like_flag(word) || self.is_declared_flag(word);
        !is_flag && !self.closes_bracket(word) && self.assignment(word).is_none()
    }

    fn next_looks_like_flag(&self) -> bool {
        self.words.front().is_some_and(|word| looks_like_flag(word))
    }

    fn take_boolean_word(&mut self, shape: &Shape) -> Option<String> {
        let next = self.words.front()?;
        let is_boolean =
            parse_boolean(next).is_some() || (next == "null" && shape.allows(Type::Null));
        // In `get --latest 1`, the 1 is all there is for the required positional.
        let is_needed = self.innermost().needs_a_word() && !self.has_later_positional();
        (is_boolean && !is_needed).then(|| self.words.pop_front()).flatten()
    }

    fn has_later_positional(&self) -> bool {
        let takes_value = |word: &str| {
            let flag = match word.strip_prefix("--") {
                Some(name) => self.declared_flag(name),
                None => word.strip_prefix('-').and_then(|w| self.short_flag(w.parse().ok()?)),
            };
            matches!(flag, Some(Flag::Field(target)) if !is_switch(&target.shape))
        };
        let mut pairs = self.words.iter().zip(self.words.iter().skip(1));
        pairs.any(|(before, word)| before == "--" || (self.is_plain(word) && !takes_value(before)))
    }

    fn opens_bracket(&self, shape: &Shape) -> bool {
        self.words.front().is_some_and(|word| word == "[")
            && (shape.allows(Type::Object) || shape.allows(Type::Array))
            && (!shape.allows(Type::String) || self.words.iter().any(|word| word == "]"))
    }

    fn closes_bracket(&self, word: &str) -> bool {
        self.brackets > 0 && word == "]"
    }

    /// Reads from `[` to its `]`: an object if it starts with a name, else a list.
    fn bracket(&mut self, shape: &Shape<'s>, place: FieldPath) -> Input {
        self.words.pop_front();
        if self.brackets >= limits::NESTING {
            self.words.clear();
            self.is_too_deep = true;
            return Input::object();
        }
        let fields = if shape.allows(Type::Object) { shape.clone() } else { shape.item(0) };
        let has_fields = fields.allows(Type::Object);
        let outer =
            std::mem::replace(&mut self.scopes, vec![Scope::bracketed(fields, place.clone())]);
        self.brackets += 1;
        let starts_with_name =
            |word: &String| looks_like_flag(word) || self.assignment(word).is_some();
        let is_object = self.words.front().is_some_and(starts_with_name) && has_fields;
        let value = match is_object || !shape.allows(Type::Array) {
            true => self.bracketed_object(),
            false => self.bracketed_list(shape, &place),
        };
        if self.words.pop_front().is_none() {
            self.faults.add(&place, "has a `[` without its `]`");
        }
        self.brackets -= 1;
        self.scopes = outer;
        self.awaiting = None;
        value
    }

    fn bracketed_object(&mut self) -> Input {
        while self.words.front().is_some_and(|word| word != "]") {
            self.step();
        }
        self.innermost().gathered(|_, word| Input::word(word)).0
    }

    fn bracketed_list(&mut self, shape: &Shape<'s>, place: &FieldPath) -> Input {
        let mut items = Vec::new();
        while self.words.front().is_some_and(|word| word != "]") {
            let (item, place) = (shape.item(items.len()), place.join(items.len()));
            if self.opens_bracket(&item) {
                items.push(self.bracket(&item, place));
            } else if let Some(word) = self.words.pop_front() {
                match self.word_or_file(&item, word) {
                    Ok(value) => items.push(value),
                    Err(message) => self.faults.add(&place, message),
                }
            }
        }
        Input::list(items)
    }
}

/// Whether `@file` is special here, because text could not be meant.
fn reads_files(shape: &Shape) -> bool {
    shape.must_be(Type::Object)
        || (shape.must_be(Type::Array) && shape.item(0).must_be(Type::Object))
}

/// A file's document as the value of a field: one object is one item of a list.
pub(super) fn as_value_of(shape: &Shape, document: Value, source: &str) -> Result<Input, String> {
    match document {
        Value::Object(_) if shape.must_be(Type::Array) => Ok(Input::list([Input::exact(document)])),
        // Nearly any text is a string to YAML.
        Value::String(_) if !shape.allows(Type::String) => {
            Err(format!("{source} must hold JSON or YAML ({}), not plain text", shape.type_label()))
        }
        _ => Ok(Input::exact(document)),
    }
}
