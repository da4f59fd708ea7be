//! The values of an endpoint that no message may show.

use serde::{Deserialize, Serialize};
use tooljig_schema_core::names;

/// Shorter values are too common in ordinary text to be blanked out of it.
const SHORTEST_SECRET: usize = 6;

/// A URL's user that has no password is a key, as in a DSN, if it is longer than names are.
const SHORTEST_KEY_AS_USER: usize = 20;

/// A server may well echo them.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Secrets(pub(super) Vec<String>);

impl Secrets {
    pub(super) fn redact(&self, text: &str) -> String {
        self.0.iter().fold(text.to_owned(), |text, secret| text.replace(secret, "***"))
    }

    pub(super) fn add(&mut self, value: &str) {
        // `Bearer abc` may come back without its first word.
        let forms = [value, value.rsplit(' ').next().unwrap_or(value)];
        for form in forms.into_iter().filter(|form| form.len() >= SHORTEST_SECRET) {
            self.0.push(form.to_owned());
            if form.contains(['"', '\\', '\n']) {
                let quoted = serde_json::Value::from(form).to_string();
                self.0.push(quoted[1..quoted.len() - 1].to_owned());
            }
        }
    }

    /// Adds what is secret by its form: the credentials in a URL, and those after `Bearer`.
    pub(super) fn add_those_in(&mut self, text: &str) {
        let is_end = |c: char| c.is_whitespace() || "\"',/".contains(c);
        for after in text.split("://").skip(1) {
            if let Some((user, _)) = after.split(is_end).next().and_then(|it| it.rsplit_once('@')) {
                let key = Some(user).filter(|user| user.len() >= SHORTEST_KEY_AS_USER);
                self.add(
                    user.split_once(':').map(|(_, password)| password).or(key).unwrap_or_default(),
                );
            }
        }
        for after in text.split("Bearer ").skip(1) {
            self.add(after.split(|c| c != '/' && is_end(c)).next().unwrap_or_default());
        }
    }
}

pub(super) fn is_secret_variable(name: &str) -> bool {
    names::is_secret(name)
        || names::words(name)
            .iter()
            .any(|word| ["key", "pat", "pass", "token", "secret"].contains(&word.as_str()))
}
