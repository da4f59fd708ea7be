//! Attending a server while it works: showing what it says, and answering what it asks.

use std::{
    collections::VecDeque,
    sync::{Mutex, PoisonError},
};

use futures::{FutureExt, future::BoxFuture};
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Code, Context, Object, Problem};
use tooljig_mcp_client::{Error, Host, LogLevel};
use tooljig_schema_core::{Input, Schema, Step, document, text};

use crate::terminal;

pub(crate) struct TerminalHost {
    context: Context,
    answers: Mutex<VecDeque<Answer>>,
    least_level: LogLevel,
    /// Whether notifications are data, as JSON lines on stdout.
    is_streaming: bool,
}

enum Answer {
    Fields(Input),
    /// `decline` or `cancel`.
    Refusal(String),
}

impl TerminalHost {
    /// `answers` are for the server's questions, in their order.
    pub(crate) fn new(answers: &[String], context: &Context) -> Result<Self, Problem> {
        let read = |answer: &String| match (answer.as_str(), document::parse(answer)) {
            ("decline" | "cancel", _) => Ok(Answer::Refusal(answer.clone())),
            (_, Ok(fields)) if fields.is_object() => Ok(Answer::Fields(fields)),
            _ => Err(Problem::new(
                Code::InvalidInput,
                "--answer takes a JSON object, `decline` or `cancel`",
            )
            .with_hint(r#"write it as --answer '{"name": "Ada"}'"#)),
        };
        let answers = Mutex::new(answers.iter().map(read).collect::<Result<_, _>>()?);
        Ok(Self {
            context: context.clone(),
            answers,
            least_level: LogLevel::Info,
            is_streaming: false,
        })
    }

    pub(crate) fn showing(self, least_level: Option<LogLevel>, is_streaming: bool) -> Self {
        Self { least_level: least_level.unwrap_or(self.least_level), is_streaming, ..self }
    }

    async fn answer(&self, question: Value) -> Result<Value, Error> {
        let schema =
            Schema::remote(question.get("requestedSchema").cloned().unwrap_or_else(|| json!({})));
        let given = self.answers.lock().unwrap_or_else(PoisonError::into_inner).pop_front();
        let answer = match given {
            Some(answer) => answer,
            None if terminal::is_interactive() => {
                let (question, schema, context) =
                    (question.clone(), schema.clone(), self.context.clone());
                let filled =
                    tokio::task::spawn_blocking(move || fill_in(&question, &schema, &context))
                        .await;
                filled
                    .ok()
                    .flatten()
                    .map_or_else(|| Answer::Refusal("cancel".to_owned()), Answer::Fields)
            }
            None => return Err(Error::unanswered(&question, "")),
        };
        match answer {
            Answer::Refusal(action) => Ok(json!({"action": action})),
            Answer::Fields(fields) => match complete(fields, &schema) {
                Ok(content) => Ok(json!({"action": "accept", "content": content})),
                Err(faults) => Err(Error::unanswered(&question, &faults)),
            },
        }
    }
}

impl Host for TerminalHost {
    fn notify(&self, method: &str, params: &Value) {
        let event = match method {
            "notifications/progress" => "progress",
            "notifications/tasks/status" => "task",
            "notifications/message"
                if LogLevel::deserialize(&params["level"])
                    .map_or(true, |level| level >= self.least_level) =>
            {
                "log"
            }
            _ => return,
        };
        if self.is_streaming {
            let _ = self.context.print_line(&as_event(event, params).to_string());
        } else if event == "log" {
            self.context.show_progress("");
            self.context.note(&describe(method, params));
        } else {
            self.context.show_progress(&describe(method, params));
        }
    }

    fn ask<'a>(&'a self, _: &'a str, params: Value) -> BoxFuture<'a, Result<Value, Error>> {
        self.answer(params).boxed()
    }
}

/// A notification's parameters as a line of a stream.
pub(crate) fn as_event(event: &str, params: &Value) -> Value {
    let fields = params.as_object().into_iter().flatten().filter(|(key, value)| {
        !matches!(key.as_str(), "event" | "progressToken" | "_meta") && !value.is_null()
    });
    Object::from_iter(
        [("event".to_owned(), event.into())]
            .into_iter()
            .chain(fields.map(|(key, value)| (key.clone(), value.clone()))),
    )
    .into()
}

/// A notification as a line for people.
pub(crate) fn describe(method: &str, params: &Value) -> String {
    let field = |name: &str| {
        params.get(name).filter(|value| !value.is_null()).map(text::word).unwrap_or_default()
    };
    let amount = |name: &str| params[name].as_f64().map(|amount| amount.to_string());
    let line = match method.trim_start_matches("notifications/") {
        "message" => format!("[{}] {}", field("level"), field("data")),
        "progress" => format!(
            "{} {}",
            [amount("progress"), amount("total")]
                .into_iter()
                .flatten()
                .collect::<Vec<_>>()
                .join("/"),
            field("message")
        ),
        "tasks/status" => format!("{} {}", field("status"), field("statusMessage")),
        other => format!("[{other}] {}", field("uri")),
    };
    line.trim_end().to_owned()
}

/// The fields as the question's schema types them, with its defaults, or else what is wrong.
fn complete(mut fields: Input, schema: &Schema) -> Result<Value, String> {
    let shape = schema.shape();
    fields.fold_names(&shape);
    let defaults = shape
        .field_names()
        .into_iter()
        .filter_map(|name| Some((name, shape.field(name).keyword("default")?.clone())));
    let content = schema
        .accept(fields.over(Input::exact(defaults.collect())))
        .map_err(|faults| faults.to_string())?;
    shape.undeclared_in(&content).into_result(content).map_err(|faults| faults.to_string())
}

/// Asks at the terminal for each field until it is valid. The end of input cancels.
fn fill_in(question: &Value, schema: &Schema, context: &Context) -> Option<Input> {
    context.show_progress("");
    context.note(&format!(
        "The server asks (Ctrl-D cancels): {}",
        question["message"].as_str().unwrap_or_default()
    ));
    let (shape, mut fields) = (schema.shape(), Input::object());
    for name in shape.field_names() {
        let (field, path) = (shape.field(name), [Step::Key(name.to_owned())]);
        let default = field.keyword("default").map(|default| format!(" [{}]", text::word(default)));
        let may_be_left = default.is_some() || !shape.requires(name);
        field.description().into_iter().for_each(|description| context.note(description));
        loop {
            let typed = terminal::ask(&format!(
                "{name} <{}>{}: ",
                field.type_label(),
                default.as_deref().unwrap_or_default()
            ))?;
            if typed.is_empty() && may_be_left {
                break;
            }
            let mut tried = fields.clone();
            tried.set(&path, Input::word(&typed));
            let faults = schema.accept(tried.clone()).err().unwrap_or_default();
            match faults.iter().find(|fault| fault.path.starts_with(&path)) {
                Some(fault) => context.note(&fault.to_string()),
                None if typed.is_empty() => context.note(&format!("{name}: is required")),
                None => break fields = tried,
            }
        }
    }
    // A question with no fields asks for consent, which must be given.
    (!shape.field_names().is_empty() || terminal::agrees("Accept?")).then_some(fields)
}
