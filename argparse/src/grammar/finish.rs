//! Bringing in what stands in files and on stdin, and handing over each scope's input.

use std::{fs::File, time::Duration};

use serde_json::Value;
use tooljig_schema_core::{Faults, Input, Shape, Type, document, limits};

use super::{Builtin, Reader, Target, values::as_value_of};

/// How long a pipe may stay silent before it is taken to be no input.
const STDIN_TIMEOUT: Duration = Duration::from_secs(1);

/// What stdin was named as the source of.
#[derive(Debug)]
pub(super) enum FromStdin<'s> {
    Arguments,
    Field(Target<'s>),
}

impl<'s> Reader<'s> {
    pub(super) fn claim_stdin(&mut self, purpose: FromStdin<'s>) {
        if self.from_stdin.replace(purpose).is_some() {
            self.fault("stdin is named twice, and can be read only once".to_owned());
        }
    }

    /// Takes all arguments at once, from JSON, `@file` or `-`.
    pub(super) fn whole(&mut self, word: &str) {
        let read = match (word, word.strip_prefix('@')) {
            ("-", _) | (_, Some("-")) => return self.claim_stdin(FromStdin::Arguments),
            (_, Some(path)) => self.read_document(path).and_then(|value| only_object(value, path)),
            _ => parse_arguments(word, "the JSON given"),
        };
        self.take_whole(read);
    }

    pub(super) fn read_document(&self, path: &str) -> Result<Value, String> {
        let read = document::read(&self.context.cwd().join(path));
        read.map(Input::into_json).map_err(|error| unreadable(path, &error))
    }

    /// Reads the files and the stdin that were named. With `unasked`, stdin is also read when the
    /// innermost schema has fields and got no arguments.
    pub(crate) async fn read_sources(&mut self, unasked: bool) {
        for pair in std::mem::take(&mut self.from_files) {
            self.read_file_value(&pair);
        }
        let is_wanted = self.from_stdin.is_some() || (unasked && self.expects_stdin().await);
        if !is_wanted {
            return;
        }
        let text = self.context.read_stdin().await.map_err(|error| unreadable("stdin", &error));
        match self.from_stdin.take() {
            None if text.as_ref().is_ok_and(|text| text.trim().is_empty()) => {}
            None | Some(FromStdin::Arguments) => {
                self.take_whole(text.and_then(|text| parse_arguments(&text, "stdin")));
            }
            Some(FromStdin::Field(target)) => {
                self.take_file_value(
                    &target,
                    text.and_then(|text| file_value(&target.shape, text, "stdin")),
                );
            }
        }
    }

    /// The innermost scope's input, which leaves the next one innermost. The objects of arguments
    /// and the stray values go to the first scope that is taken.
    pub(crate) fn take_input(&mut self) -> Input {
        let Some(scope) = self.scopes.pop() else { return Input::object() };
        let mut faults = Faults::default();
        let (mut input, surplus) = scope.gathered(|field, word| {
            self.word_or_file(&scope.shape.field(field), word.clone()).unwrap_or_else(|message| {
                faults.add(&scope.place.join(field), message);
                Input::object()
            })
        });
        self.faults.extend(faults);
        surplus.iter().for_each(|word| self.surplus(word));
        if self.was_given(Builtin::NoValidate) {
            self.stray_faults = Faults::default();
            self.strays.drain(..).for_each(|(path, value)| input.set(&path, value));
        }
        input.over(self.take_wholes())
    }

    pub(crate) fn take_wholes(&mut self) -> Input {
        self.wholes.drain(..).fold(Input::object(), |weaker, whole| whole.over(weaker))
    }

    /// What was wrong with the words themselves.
    pub(crate) fn take_faults(&mut self) -> Faults {
        let mut faults = std::mem::take(&mut self.stray_faults);
        faults.extend(std::mem::take(&mut self.faults));
        faults
    }

    /// Refuses the words after `--` that no positional took.
    pub(crate) fn refuse_rest(&mut self) {
        std::mem::take(&mut self.rest).iter().for_each(|word| self.surplus(word));
    }

    async fn expects_stdin(&self) -> bool {
        let scope = self.innermost();
        let got_nothing = scope.is_empty() && self.wholes.is_empty() && self.strays.is_empty();
        let has_fields = !scope.shape.field_names().is_empty();
        if !(got_nothing
            && has_fields
            && self.faults.is_empty()
            && self.context.is_stdin_redirected())
        {
            return false;
        }
        let is_ready = self.context.stdin_is_ready_within(STDIN_TIMEOUT).await;
        if !is_ready {
            self.context.warn("stdin stayed silent for a second, so no arguments were read from it; `-` waits for them");
        }
        is_ready
    }

    fn read_file_value(&mut self, pair: &str) {
        let Some((name, path)) = pair.split_once('=') else {
            return self.fault(format!("--from-file needs NAME=PATH, not {pair:?}"));
        };
        match self.locate(name, "") {
            Err(advice) => self.fault(format!("--from-file names the unknown `{name}`; {advice}")),
            Ok(target) if path == "-" => self.claim_stdin(FromStdin::Field(target)),
            Ok(target) => {
                let file = File::open(self.context.cwd().join(path)).map_err(document::Error::from);
                let text = file.and_then(|file| document::read_text(file, limits::VALUE_BYTES));
                let text = text.map_err(|error| unreadable(path, &error));
                self.take_file_value(
                    &target,
                    text.and_then(|text| file_value(&target.shape, text, path)),
                );
            }
        }
    }

    fn take_file_value(&mut self, target: &Target, read: Result<Input, String>) {
        match read {
            Ok(value) => self.scopes[target.scope].set_beneath(&target.path, value),
            Err(message) => self.fault_at(target, message),
        }
    }

    fn take_whole(&mut self, read: Result<Input, String>) {
        match read {
            Ok(arguments) => self.wholes.push(arguments),
            Err(message) => self.fault(message),
        }
    }
}

/// An object of arguments, from the text of `source`.
pub(crate) fn parse_arguments(text: &str, source: &str) -> Result<Input, String> {
    let parsed = document::parse(text).map_err(|error| unreadable(source, &error))?;
    only_object(parsed.into_json(), source)
}

fn only_object(value: Value, source: &str) -> Result<Input, String> {
    match value {
        Value::Object(_) => Ok(Input::exact(value)),
        _ => Err(format!("{source} must be an object of arguments")),
    }
}

/// A file's text as the value of a field: whole for a string, parsed for an object or a list.
fn file_value(shape: &Shape, text: String, source: &str) -> Result<Input, String> {
    if shape.allows(Type::String) {
        return Ok(Input::exact(text.into()));
    }
    if !shape.allows(Type::Object) && !shape.allows(Type::Array) {
        return Ok(Input::word(text.trim()));
    }
    let parsed = document::parse(&text).map_err(|error| unreadable(source, &error))?;
    as_value_of(shape, parsed.into_json(), source)
}

fn unreadable(source: &str, error: &document::Error) -> String {
    match error {
        document::Error::Io(_) => format!("cannot read {source}: {error}"),
        document::Error::NotOne(0) => format!("{source} is empty"),
        _ => format!("{source} {error}"),
    }
}
