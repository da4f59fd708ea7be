//! A tool that was found, in few enough bytes for a model to read several.

use serde::{Deserialize, Serialize};
use serde_json::json;
use tooljig_schema_core::{Shape, text};

use crate::Tool;

/// The most that a hit is as JSON, so that five fit in 1,600 bytes with room for a wrapper.
const BYTES: usize = 312;

/// What a description keeps however many parameters there are.
const LEAST_DESCRIPTION: usize = 90;

/// Choices that take more bytes are shown as their type.
const LONGEST_CHOICES: usize = 60;

/// No more than these could fit.
const MOST_PARAMETERS: usize = BYTES / 3;

/// A tool that fits a query. As JSON it is at most 312 bytes, unless the two names alone are more.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Hit {
    /// Its server's name.
    pub server: String,
    /// Its name.
    pub name: String,
    /// The first sentence of its description.
    pub description: String,
    /// Its parameters, the required ones first: `add(title, due?, tags?: string[], …)`. `?` marks
    /// an optional one, one without a type is text, and `…` stands for those that did not fit.
    pub usage: String,
}

/// What an index keeps of a tool, to make a hit of.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Card {
    description: String,
    required: Vec<String>,
    optional: Vec<String>,
}

impl Card {
    pub(super) fn of(tool: &Tool, parameters: &Shape<'_>) -> Self {
        let (required, optional): (Vec<_>, Vec<_>) =
            parameters.field_names().into_iter().partition(|name| parameters.requires(name));
        let shown = |names: Vec<&str>, mark: &str| {
            let show = |name| format!("{name}{mark}{}", type_of(&parameters.field(name)));
            let shown = names.into_iter().take(MOST_PARAMETERS).map(show);
            shown.map(|shown| text::one_line(&text::shorten(&shown, BYTES))).collect()
        };
        Self {
            description: text::first_sentence(tool.description()),
            required: shown(required, ""),
            optional: shown(optional, "?"),
        }
    }
}

fn type_of(parameter: &Shape<'_>) -> String {
    let choices = parameter.is_enumerated().then(|| {
        let choices = parameter.choices().into_iter().filter(|choice| !choice.is_null());
        choices.map(text::word).collect::<Vec<_>>().join("|")
    });
    let label = choices
        .filter(|choices| choices.contains('|') && choices.len() <= LONGEST_CHOICES)
        .unwrap_or_else(|| parameter.type_label().replace("|null", "").replace("null|", ""));
    if label == "string" { String::new() } else { format!(": {label}") }
}

impl Hit {
    /// Room goes to the required parameters, then to the description, then to the optional ones.
    pub(super) fn new(server: &str, name: &str, card: &Card) -> Self {
        let empty = json!({"server": server, "name": name, "description": "", "usage": ""});
        let room = BYTES.saturating_sub(empty.to_string().len());
        let all = [card.required.as_slice(), &card.optional].concat();
        let usage = |name: &str, count: usize| {
            let rest = (count < all.len()).then_some("…");
            let shown: Vec<_> = all[..count].iter().map(String::as_str).chain(rest).collect();
            format!("{name}({})", shown.join(", "))
        };
        let most_within = |name: &str, least: usize, bytes: usize| {
            (least..=all.len())
                .rev()
                .map(|count| usage(name, count))
                .find(|usage| size(usage) <= bytes)
        };
        let beside =
            |description: usize| room.saturating_sub(size(&card.description).min(description));
        let usage = most_within(name, card.required.len(), beside(LEAST_DESCRIPTION))
            .or_else(|| most_within("", 0, beside(LEAST_DESCRIPTION / 2)))
            .unwrap_or_default();
        Self {
            server: server.to_owned(),
            name: name.to_owned(),
            description: cut(&card.description, room.saturating_sub(size(&usage))),
            usage,
        }
    }
}

/// The bytes of `text` in a JSON string.
fn size(text: &str) -> usize {
    json!(text).to_string().len() - 2
}

fn cut(text: &str, bytes: usize) -> String {
    let mut shorter = (1..=bytes.min(text.len())).rev().map(|length| text::shorten(text, length));
    shorter.find(|text| size(text) <= bytes).unwrap_or_default().into_owned()
}
