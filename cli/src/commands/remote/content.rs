//! A result as it is shown: its content, or the failure that it reports.

use serde_json::Value;
use tooljig_argparse::{Context, Problem};
use tooljig_mcp_client::ToolResult;
use tooljig_runtime::{Remote, Runtime, media};

use crate::output::{self, Form};

/// In a context where one result follows another, so that each must end its line.
pub(super) struct WholeLines;

/// Prints the text blocks as they are, else the structured content; or one value if data is asked for.
pub(super) fn print(
    result: &ToolResult,
    runtime: &Runtime,
    context: &Context,
) -> Result<(), Problem> {
    let text = media::text_with_paths(result, runtime.home())?;
    match result.structured() {
        _ if Form::asked_for(context.options())?.is_data() => {
            print_data(&result.value_with(&text), context)
        }
        Some(structured) if text.is_empty() => print_data(structured, context),
        _ if context.get::<WholeLines>().is_some() => context.print_line(&text),
        _ => context.print(&text),
    }
}

/// Prints JSON, or YAML if that is asked for.
pub(super) fn print_data(value: &Value, context: &Context) -> Result<(), Problem> {
    let form = Form::asked_for(context.options())?;
    output::print(value, None, if form.is_data() { form } else { Form::Json }, context)
}

/// The problem that a result reports, if it reports one.
pub(super) fn failure(remote: &Remote, tool: &str, result: &ToolResult) -> Option<Problem> {
    let mut problem = remote.connection.failure(tool, result)?;
    problem.hint.get_or_insert_with(|| {
        format!("run `tooljig call {} {tool} --help` to see what it takes", remote.target.word())
    });
    Some(problem)
}
