//! A tool that was found, in few enough bytes for a model to read several.

use serde::{Deserialize, Serialize};
use serde_json::json;
use tooljig_schema_core::{Shape, text};

use crate::Tool;

/// The most that a hit is as JSON, so that five fit in 1,600 bytes with room for a wrapper.
const BYTES: usize = 312;

/// What a description keeps however many parameters there are.
const LEAST_DESCRIPTION: usize = 90;

/// The bytes that the choices of a required parameter may take, and those of an optional one.
const REQUIRED_CHOICES: usize = 100;
const OPTIONAL_CHOICES: usize = 40;

/// No more than these could fit.
const MOST_PARAMETERS: usize = BYTES / 3;

/// A tool that fits a query, in about 300 bytes of JSON. The two names are never cut.
#[derive(Debug, Clone, PartialEq, Serialize)]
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
pub(super) struct ToolSummary {
    description: String,
    required: Vec<String>,
    optional: Vec<String>,
}

impl ToolSummary {
    pub(super) fn of(tool: &Tool, parameters: &Shape<'_>) -> Self {
        let (required, optional): (Vec<_>, Vec<_>) =
            parameters.field_names().into_iter().partition(|name| parameters.requires(name));
        let shown = |names: Vec<&str>, mark: &str, room| {
            let show = |name| format!("{name}{mark}{}", type_of(&parameters.field(name), room));
            let shown = names.into_iter().take(MOST_PARAMETERS).map(show);
            shown.map(|shown| text::one_line(&text::shorten(&shown, BYTES))).collect()
        };
        Self {
            description: text::first_sentence(tool.description()),
            required: shown(required, "", REQUIRED_CHOICES),
            optional: shown(optional, "?", OPTIONAL_CHOICES),
        }
    }
}

fn type_of(parameter: &Shape<'_>, room: usize) -> String {
    if parameter.is_enumerated() {
        let choices = parameter.choices().into_iter().filter(|choice| !choice.is_null());
        let mut choices: Vec<_> = choices.map(text::word).collect();
        let mut bytes = 0;
        let too_many = choices.iter().position(|choice| {
            bytes += choice.len() + 1;
            bytes > room
        });
        too_many.into_iter().for_each(|at| drop(choices.splice(at.., ["…".into()])));
        // One choice alone would read as a type.
        return format!("{}{}", if choices.len() == 1 { "=" } else { ": " }, choices.join("|"));
    }
    let label = parameter.type_label().replace("|null", "").replace("null|", "");
    if label == "string" { String::new() } else { format!(": {label}") }
}

impl Hit {
    /// Room goes to the required parameters, then to the description, then to the optional ones.
    pub(super) fn new(server: &str, name: &str, tool_summary: &ToolSummary) -> Self {
        let empty = json!({"server": server, "name": name, "description": "", "usage": ""});
        let room = BYTES.saturating_sub(empty.to_string().len());
        let all = [tool_summary.required.as_slice(), &tool_summary.optional].concat();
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
        let beside = |description: usize| {
            room.saturating_sub(size(&tool_summary.description).min(description))
        };
        let usage = most_within(name, tool_summary.required.len(), beside(LEAST_DESCRIPTION))
            .or_else(|| most_within("", 0, beside(LEAST_DESCRIPTION / 2)))
            .unwrap_or_default();
        Self {
            server: server.to_owned(),
            name: name.to_owned(),
            description: cut(&tool_summary.description, room.saturating_sub(size(&usage))),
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
