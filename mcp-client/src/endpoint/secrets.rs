//! The values of an endpoint that no message may show.

use serde::{Deserialize, Serialize};
use tooljig_schema_core::names;

/// Shorter values are too common in ordinary text to be blanked out of it.
const SHORTEST_SECRET: usize = 6;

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
        self.0.extend(
            forms.into_iter().filter(|form| form.len() >= SHORTEST_SECRET).map(str::to_owned),
        );
    }
}

pub(super) fn is_secret_variable(name: &str) -> bool {
    names::is_secret(name)
        || names::words(name)
            .iter()
            .any(|word| ["key", "pat", "pass", "token", "secret"].contains(&word.as_str()))
}
