//! A command as a tool.

use std::{
    panic::AssertUnwindSafe,
    sync::{Arc, OnceLock},
};

use futures::FutureExt;
use rmcp::model::{self, CallToolResult, ContentBlock, ToolAnnotations};
use serde_json::Value;
use tooljig_argparse::{App, Code, Command, Context, Object, Problem};
use tooljig_schema_core::{Portable, names, text};

/// How large a page of a list should be: hosts cut off or refuse much more.
pub const PAGE_BYTES: usize = 8_000;

/// Hosts put their own prefix before a name, and stop near 60 characters.
const LONGEST_NAME: usize = 48;
const LONGEST_DESCRIPTION: usize = 2_000;

pub(crate) struct Served;

/// Whether a handler is answering an MCP client rather than a command line.
pub fn is_served(context: &Context) -> bool {
    context.get::<Served>().is_some()
}

/// The name of the tool for the command with these words.
pub fn tool_name(command: &str) -> String {
    names::restrict(command, LONGEST_NAME, |c| c.is_ascii_alphanumeric() || matches!(c, '_' | '-'))
}

pub(crate) struct Tool {
    pub(crate) name: String,
    pub(crate) app: Arc<App>,
    pub(crate) command: Command,
    portable: OnceLock<Portable>,
}

impl Tool {
    pub(crate) fn new(app: Arc<App>, command: Command) -> Self {
        let words = if command.name().is_empty() { app.name() } else { command.name() };
        Self { name: tool_name(words), app, command, portable: OnceLock::new() }
    }

    pub(crate) fn definition(&self, context: &Context) -> model::Tool {
        let mut portable = self.portable().clone();
        for field in self.app.supplied_fields(&self.command, context) {
            portable.make_optional(&field);
        }
        let description =
            text::shorten(self.command.description(), LONGEST_DESCRIPTION).into_owned();
        let effects = self.command.effects();
        let mut annotations =
            ToolAnnotations::new().read_only(effects.read_only).destructive(effects.destructive);
        // What the protocol assumes anyway is not worth a model's tokens.
        annotations.idempotent_hint = (effects.idempotent && !effects.read_only).then_some(true);
        annotations.open_world_hint = (!effects.open_world).then_some(false);
        model::Tool::new(self.name.clone(), description, portable.schema().clone())
            .with_annotations(annotations)
    }

    /// Runs the command. Whatever goes wrong, a panic too, is a result that the model can read.
    pub(crate) async fn call(
        self: Arc<Self>,
        arguments: Object,
        context: Context,
    ) -> CallToolResult {
        let is_blocking = self.command.is_blocking();
        let run = async move {
            let args = self.app.accept(&self.command, self.portable().restore(arguments), &context);
            let args = args.map_err(|problem| {
                problem.with_hint(format!(
                    "call it again with: {}",
                    self.command.schema().shape().signature()
                ))
            })?;
            self.command.run(args, context).await
        };
        let outcome = match is_blocking {
            true => tokio::task::spawn_blocking(|| pollster::block_on(run)).await.ok(),
            false => AssertUnwindSafe(run).catch_unwind().await.ok(),
        };
        match outcome.unwrap_or_else(|| {
            Err(Problem::new(Code::Internal, "the tool failed with an internal error"))
        }) {
            Ok(Value::Null) => CallToolResult::success(Vec::new()),
            Ok(object @ Value::Object(_)) => CallToolResult::structured(object),
            Ok(other) => CallToolResult::success(vec![ContentBlock::text(text::word(&other))]),
            Err(problem) => CallToolResult::error(vec![ContentBlock::text(problem.to_string())]),
        }
    }

    fn portable(&self) -> &Portable {
        self.portable.get_or_init(|| self.command.schema().portable())
    }
}
