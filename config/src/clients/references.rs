//! A client's references to variables, written as tooljig's. None is resolved here.

use std::path::Path;

use indexmap::IndexMap;
use serde_json::Value;
use tooljig_schema_core::{names, text};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Syntax {
    None,
    /// `${VAR}` and `${VAR:-default}`.
    Own,
    /// Those, and `$VAR`.
    Shell,
    /// As `Shell`, but only in settings, and filled from the entry's own variables.
    Goose,
    /// `${env:VAR}`, `${input:id}`, `${workspaceFolder}` and the like.
    Editor,
    /// `{env:VAR}` and `{file:path}`.
    OpenCode,
}

/// What a text is to its entry.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// The program or an argument, in which `${…}` may be meant for the program to resolve.
    Word,
    /// A variable's value.
    Variable,
    /// A URL, a header, a folder or the like.
    Setting,
}

pub(super) struct Rewriter<'r> {
    pub(super) syntax: Syntax,
    pub(super) file: &'r Path,
    pub(super) inputs: &'r Value,
    /// The entry's own variables.
    pub(super) env: IndexMap<String, String>,
    /// The variables that were referred to, each with the text by which the client passes it on.
    pub(super) needs: IndexMap<String, String>,
}

/// How tooljig writes a `${` that is no reference.
pub(super) const ESCAPE: &str = "$${";

/// What variables that stand for VS Code's inputs begin with.
pub(super) const INPUT: &str = "INPUT_";

impl Rewriter<'_> {
    /// The error is a reference that only the client can resolve.
    pub(super) fn rewrite(&mut self, text: &str, role: Role) -> Result<String, String> {
        // mcporter's form, which in a word may be PowerShell's.
        let whole = text.strip_prefix("$env:").filter(|name| name.chars().all(is_in_name));
        if let Some(name) = whole.filter(|_| self.syntax == Syntax::Own && role != Role::Word) {
            return Ok(self.variable(name, text));
        }
        let (mut rewritten, mut unread) = (String::new(), text);
        while let Some(first) = unread.chars().next() {
            let (ours, length) = match self.reference_at(unread, role)? {
                Some(found) => found,
                None if self.syntax == Syntax::Own && unread.starts_with(ESCAPE) => {
                    (ESCAPE.into(), ESCAPE.len())
                }
                None if unread.starts_with("${") => (ESCAPE.into(), "${".len()),
                None => (first.into(), first.len_utf8()),
            };
            rewritten += &ours;
            unread = &unread[length..];
        }
        Ok(rewritten)
    }

    /// The reference that `text` begins with, as ours, and how long it is.
    fn reference_at(&mut self, text: &str, role: Role) -> Result<Option<(String, usize)>, String> {
        let syntax = match (self.syntax, role) {
            (Syntax::Goose, Role::Word | Role::Variable) => Syntax::None,
            (syntax, _) => syntax,
        };
        let Some((inner, whole)) = delimit(text, syntax) else { return Ok(None) };
        let (kind, name) = inner.split_once(':').unwrap_or(("", inner));
        let is_braced = whole.starts_with("${");
        let ours = match (syntax, kind, name) {
            (Syntax::Editor | Syntax::Own, "", "/" | "pathSeparator") => "/".to_owned(),
            (Syntax::Editor | Syntax::Own, "", "workspaceFolder" | "workspaceFolderBasename")
            | (Syntax::Editor | Syntax::Own, "", "userHome") => whole.to_owned(),
            (Syntax::Editor, "", "workspaceRoot") => "${workspaceFolder}".to_owned(),
            (Syntax::Editor | Syntax::Own, "input", id) => self.input(id, whole),
            (Syntax::Editor, "command" | "config" | "workspaceFolder", _) => {
                return Err(whole.to_owned());
            }
            (Syntax::Editor | Syntax::Own, "file", _) => whole.to_owned(),
            (Syntax::OpenCode, "file", path) if !is_braced => match path.starts_with('~') {
                true => format!("${{file:{path}}}"),
                false => format!("${{file:{}}}", self.file.with_file_name(path).display()),
            },
            (Syntax::Editor | Syntax::Own, "env", name) => self.variable(name, whole),
            (Syntax::OpenCode, "env", name) if !is_braced => self.variable(name, whole),
            (Syntax::Goose, "", name) if self.env.contains_key(name) => literal(&self.env[name]),
            (Syntax::Own | Syntax::Shell | Syntax::Goose, ..) => self.variable(inner, whole),
            // The client sends this as it is, which nobody wants of `Bearer ${TOKEN}`.
            (_, "", name) if is_braced && role != Role::Word && is_upper_case(name) => {
                whole.to_owned()
            }
            _ => return Ok(None),
        };
        Ok(Some((ours, whole.len())))
    }

    fn variable(&mut self, reference: &str, as_written: &str) -> String {
        // Entries may differ in their defaults, which an empty value leaves to each.
        let (name, passed) = match reference.split_once(":-") {
            Some((name, _)) => (name, format!("${{{name}:-}}")),
            None => (reference, as_written.to_owned()),
        };
        self.needs.insert(name.to_owned(), passed);
        to(reference)
    }

    fn input(&mut self, id: &str, as_written: &str) -> String {
        let name = format!("{INPUT}{}", names::words(id).join("_").to_uppercase());
        let declared = self.inputs.as_array().into_iter().flatten().find(|input| input["id"] == id);
        let default = declared.and_then(|input| input.get("default")).map(text::word);
        self.needs.insert(name.clone(), as_written.to_owned());
        match default.filter(|default| !default.contains('}')) {
            Some(default) => to(&format!("{name}:-{default}")),
            None => to(&name),
        }
    }
}

/// The inside and the whole of what looks like a reference at the start of `text`.
fn delimit(text: &str, syntax: Syntax) -> Option<(&str, &str)> {
    let opening = ["${", "{"].into_iter().find(|opening| text.starts_with(opening));
    match (opening, syntax) {
        (Some(opening @ "${"), _) | (Some(opening), Syntax::OpenCode) => {
            let end = text.find('}')?;
            Some((&text[opening.len()..end], &text[..=end]))
        }
        (None, Syntax::Shell | Syntax::Goose) => {
            let name = text.strip_prefix('$')?.split(|c| !is_in_name(c)).next()?;
            let is_name = name.starts_with(|first: char| !first.is_ascii_digit());
            is_name.then(|| (name, &text[..=name.len()]))
        }
        _ => None,
    }
}

fn is_in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn is_upper_case(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_uppercase())
        && name.chars().all(|c| is_in_name(c) && !c.is_ascii_lowercase())
}

/// A reference to a variable.
pub(super) fn to(name: &str) -> String {
    format!("${{{name}}}")
}

/// A text that resolves to exactly `text`.
pub(super) fn literal(text: &str) -> String {
    text.replace("${", ESCAPE)
}
