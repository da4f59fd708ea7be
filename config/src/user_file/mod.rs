//! A file of settings that belongs to a person. A change touches one place in it: comments, layout,
//! encoding and line ends stay as they were.

pub mod disk;
mod encoding;
mod json;
mod path;
mod toml;
mod yaml;

use std::path::PathBuf;

use serde_json::Value;
use tooljig_schema_core::{Code, Input, Problem, document, limits};

use self::{
    disk::Access,
    path::{differences, put},
};

pub use self::{path::at, yaml::to_yaml};

pub struct UserFile {
    pub path: PathBuf,
    pub access: Access,
    /// What was read, if the file exists.
    pub original: Option<Vec<u8>>,
}

/// A file with changes that are not yet written.
pub struct Draft {
    file: UserFile,
    syntax: Syntax,
    encoding: encoding::Encoding,
    text: String,
    value: Value,
}

/// A file as it was read, and what is to take its place. `None` is no file.
pub struct Rewrite {
    pub file: UserFile,
    pub bytes: Option<Vec<u8>>,
}

#[derive(Clone, Copy)]
enum Syntax {
    Json,
    Toml,
    Yaml,
}

impl UserFile {
    /// A file that does not exist is empty.
    pub fn read(path: PathBuf) -> Result<Self, Problem> {
        match disk::read(&path) {
            Ok(original) => Ok(Self { path, access: Access::AsItIs, original }),
            Err(error) => Err(error.into_problem(Code::Config, path.display())),
        }
    }

    /// The object that it holds.
    pub fn content(&self) -> Result<Input, Problem> {
        self.parse(&self.text()?)
    }

    pub(crate) fn into_draft(self) -> Result<Draft, Problem> {
        let text = self.text()?;
        let value = self.parse(&text)?.into_json();
        let syntax = self.syntax();
        if matches!(syntax, Syntax::Json) && !text.trim().is_empty() && !document::is_json(&text) {
            return Err(self
                .cannot_change("it is YAML, and its name does not say so")
                .with_hint("edit it yourself, or write it as JSON"));
        }
        let encoding = encoding::Encoding::of(self.original.as_deref().unwrap_or_default(), &text)
            .ok_or_else(|| self.cannot_change("some of its bytes are not text"))?;
        Ok(Draft { file: self, syntax, encoding, text, value })
    }

    /// The fault of a file that is well formed, and holds the wrong thing.
    pub(crate) fn invalid_structure(&self, why: impl std::fmt::Display) -> Problem {
        Problem::new(Code::Config, format!("cannot read {}", self.path.display()))
            .because(why)
            .with_hint("correct it and try again")
    }

    fn cannot_change(&self, why: impl std::fmt::Display) -> Problem {
        Problem::new(Code::Config, format!("cannot change {}", self.path.display()))
            .because(why)
            .with_hint("edit it yourself")
    }

    fn syntax(&self) -> Syntax {
        match self.path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("toml") => Syntax::Toml,
            Some("yaml" | "yml") => Syntax::Yaml,
            _ => Syntax::Json,
        }
    }

    fn text(&self) -> Result<String, Problem> {
        document::read_text(self.original.as_deref().unwrap_or_default(), limits::DOCUMENT_BYTES)
            .map_err(|error| error.into_problem(Code::Config, self.path.display()))
    }

    fn parse(&self, text: &str) -> Result<Input, Problem> {
        let documents = match self.syntax() {
            Syntax::Json => document::parse_all(text),
            Syntax::Toml => toml::parse(text).map(|content| vec![content]),
            Syntax::Yaml => document::parse_yaml(text),
        };
        let content = documents.and_then(|mut all| match all.len() {
            0 | 1 => Ok(all.pop().unwrap_or_else(Input::object)),
            count => Err(document::Error::NotOne(count)),
        });
        let content =
            content.map_err(|error| error.into_problem(Code::Config, self.path.display()))?;
        if content.is_object() {
            Ok(content)
        } else {
            Err(self.invalid_structure("it must be an object"))
        }
    }
}

impl Draft {
    pub fn get(&self, keys: &[&str]) -> Option<&Value> {
        at(&self.value, keys)
    }

    /// Sets the value at `keys`, or removes it. Only the parts of it that differ are written.
    pub fn set(&mut self, keys: &[&str], value: Option<Value>) -> Result<(), Problem> {
        let mut wanted = self.value.clone();
        put(&mut wanted, keys, value).ok_or_else(|| {
            let parent = keys[..keys.len().saturating_sub(1)].join(".");
            self.file.invalid_structure(format!("its `{parent}` must be an object"))
        })?;
        let mut places = Vec::new();
        differences(self.get(keys), at(&wanted, keys), keys.to_vec(), &mut places);
        let text = places.iter().try_fold(self.text.clone(), |text, place| {
            encoding::keeping_line_ends(&text, |text| match self.syntax {
                Syntax::Json => json::write(text, place, &wanted),
                Syntax::Toml => toml::write(text, place, &wanted),
                Syntax::Yaml => yaml::write(text, place, &wanted),
            })
        });
        // Whatever an editor makes of an unusual layout, only what reads back right is kept.
        let is_right =
            |text: &String| self.file.parse(text).is_ok_and(|read| read.into_json() == wanted);
        self.text = text.filter(is_right).ok_or_else(|| {
            let place = keys.join(".");
            self.file.cannot_change(format!("as it is laid out, more than `{place}` would change"))
        })?;
        self.value = wanted;
        Ok(())
    }

    pub(crate) fn finish(self) -> Rewrite {
        let exists = self.file.original.is_some() || !self.text.is_empty();
        Rewrite { bytes: exists.then(|| self.encoding.encode(&self.text)), file: self.file }
    }
}

impl Rewrite {
    pub fn changes_anything(&self) -> bool {
        self.bytes != self.file.original
    }
}
