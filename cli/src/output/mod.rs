//! The rules for results, errors and exit codes, for every command.
//!
//! Data goes to stdout and everything else to stderr. [`Context`] keeps control characters from a
//! terminal and takes a closed pipe for success; [`Code`] fixes the exit status.

pub(crate) mod table;

use std::{path::Path, process::ExitCode};

use serde_json::{Value, json};
use tooljig_argparse::{Code, Context, Object, Problem, View};

use crate::options::Options;

pub(crate) use tooljig_config::user_file::to_yaml as yaml;

/// The form of output that the options ask for.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Form {
    /// Text on a terminal, and otherwise JSON.
    #[default]
    Fitting,
    Json,
    Yaml,
    Text,
}

impl Form {
    pub(crate) fn asked_for(options: &Object) -> Result<Self, Problem> {
        let Options { json, yaml, text, .. } = Options::of(options);
        match (json, yaml, text) {
            (false, false, false) => Ok(Self::Fitting),
            (true, false, false) => Ok(Self::Json),
            (false, true, false) => Ok(Self::Yaml),
            (false, false, true) => Ok(Self::Text),
            _ => Err(Problem::new(Code::Usage, "--json, --yaml and --text exclude each other")
                .with_hint("give one of them")),
        }
    }

    /// Whether data was asked for by name, so that content is printed as data too.
    pub(crate) fn is_data(self) -> bool {
        matches!(self, Self::Json | Self::Yaml)
    }
}

pub(crate) fn print(
    result: &Value,
    view: Option<View>,
    form: Form,
    context: &Context,
) -> Result<(), Problem> {
    match (view, result) {
        (_, Value::String(content)) if !form.is_data() => context.print(content),
        (_, Value::String(content)) => print(&json!({"text": content}), None, form, context),
        (Some(View::Content(content)), _) if !form.is_data() => context.print(&content(result)),
        (view, _) => context.print_line(&render(result, view, form, context)),
    }
}

/// The text of a result that is not printed as content.
pub(crate) fn render(result: &Value, view: Option<View>, form: Form, context: &Context) -> String {
    match (form, view) {
        (Form::Json, _) if context.is_terminal() => format!("{result:#}"),
        (Form::Json | Form::Fitting, _) if !context.is_terminal() => result.to_string(),
        (Form::Fitting | Form::Text, Some(View::ForPeople(text))) => text(result, context),
        _ => yaml(result),
    }
}

/// One path or several for people, with `~` for the home folder.
pub(crate) fn paths(paths: &Value, context: &Context) -> String {
    let shorten = |path: &Value| {
        let path = table::cell(path);
        let below = context.home().and_then(|home| Path::new(&path).strip_prefix(home).ok());
        below.map_or(path.clone(), |below| Path::new("~").join(below).display().to_string())
    };
    let all = paths.as_array().map_or(std::slice::from_ref(paths), Vec::as_slice);
    all.iter().map(shorten).collect::<Vec<_>>().join(", ")
}

pub(crate) fn report(problem: &Problem, form: Form, context: &Context) -> ExitCode {
    context.show_progress("");
    if form != Form::Json {
        return context.report(problem);
    }
    context.note(&problem.to_json().to_string());
    problem.code.exit_code().into()
}

/// Replaces Rust's panic message, which could show the data that was being handled, with the place.
pub(crate) fn report_panics(context: &Context) {
    let context = context.clone();
    std::panic::set_hook(Box::new(move |panic| {
        context.note(&format!(
            "a bug in tooljig at {}",
            panic.location().map_or("an unknown place".into(), ToString::to_string)
        ));
    }));
}

pub(crate) fn internal_error() -> Problem {
    Problem::new(Code::Internal, "tooljig has met a bug of its own")
        .with_hint("please report it, with the command and the line above")
}
