//! A command as a tool.

use std::{
    panic::AssertUnwindSafe,
    sync::{Arc, OnceLock},
};

use futures::FutureExt;
use serde_json::{Value, json};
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

/// A command as it is listed and called. Clones are cheap.
#[derive(Debug, Clone)]
pub struct Tool {
    name: String,
    pub(crate) app: Arc<App>,
    pub(crate) command: Command,
    portable: Arc<OnceLock<Portable>>,
    is_verbatim: bool,
    fields: Arc<Object>,
}

impl Tool {
    /// The tool for a command that belongs to no app.
    pub fn new(command: Command) -> Self {
        Self::of(Arc::new(App::new(command.name())), command)
    }

    pub(crate) fn of(app: Arc<App>, command: Command) -> Self {
        let name = tool_name(if command.name().is_empty() { app.name() } else { command.name() });
        Self {
            name,
            app,
            command,
            portable: Arc::default(),
            is_verbatim: false,
            fields: Arc::default(),
        }
    }

    /// Lists it by this name, as far as hosts allow: other characters than `A-Z a-z 0-9 _ -` are
    /// replaced, and a name of over 48 is cut and ends in a hash.
    #[must_use]
    pub fn named(self, name: &str) -> Self {
        Self { name: tool_name(name), ..self }
    }

    /// Takes what the handler returns for the protocol's whole result, with its `content`.
    #[must_use]
    pub fn verbatim(self) -> Self {
        Self { is_verbatim: true, ..self }
    }

    /// Merges these fields into its entry in `tools/list`, such as a `title` or more `annotations`.
    #[must_use]
    pub fn with_fields(self, fields: Object) -> Self {
        Self { fields: Arc::new(fields), ..self }
    }

    /// The name that it is listed by.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its entry in `tools/list`.
    #[doc(hidden)]
    pub fn definition(&self, context: &Context) -> Value {
        let mut portable = self.portable().clone();
        for field in self.app.supplied_fields(&self.command, context) {
            portable.make_optional(&field);
        }
        let effects = self.command.effects();
        let mut annotations =
            json!({"readOnlyHint": effects.read_only, "destructiveHint": effects.destructive});
        // What the protocol assumes anyway is not worth a model's tokens.
        if effects.idempotent && !effects.read_only {
            annotations["idempotentHint"] = true.into();
        }
        if !effects.open_world {
            annotations["openWorldHint"] = false.into();
        }
        let mut definition = json!({
            "name": self.name,
            "description": text::shorten(self.command.description(), LONGEST_DESCRIPTION),
            "inputSchema": portable.schema(),
            "annotations": annotations,
        });
        tooljig_schema_core::merge(&mut definition, Object::clone(&self.fields).into());
        definition
    }

    /// Lax arguments for its portable schema as valid ones for its real schema.
    #[doc(hidden)]
    pub fn accept(&self, arguments: Object, context: &Context) -> Result<Value, Problem> {
        self.app.accept_portable(&self.command, self.portable(), arguments, context)
    }

    /// The command that it runs.
    #[doc(hidden)]
    pub fn command(&self) -> &Command {
        &self.command
    }

    /// Accepts the arguments, runs the command, and gives the protocol's result.
    pub(crate) async fn run(&self, arguments: Object, context: Context) -> Result<Value, Problem> {
        let tool = self.clone();
        self.execute(
            async move { tool.command.run(tool.accept(arguments, &context)?, context).await },
        )
        .await
    }

    /// The same with arguments that it has [accepted](Self::accept).
    #[doc(hidden)]
    pub async fn run_accepted(&self, arguments: Value, context: Context) -> Result<Value, Problem> {
        let command = self.command.clone();
        self.execute(async move { command.run(arguments, context).await }).await
    }

    async fn execute(
        &self,
        run: impl Future<Output = Result<Value, Problem>> + Send + 'static,
    ) -> Result<Value, Problem> {
        let outcome = match self.command.is_blocking() {
            true => tokio::task::spawn_blocking(|| pollster::block_on(run)).await.ok(),
            false => AssertUnwindSafe(run).catch_unwind().await.ok(),
        };
        let panicked = || Problem::new(Code::Internal, "the tool failed with an internal error");
        Ok(match outcome.ok_or_else(panicked)?? {
            whole if self.is_verbatim => whole,
            value => tool_result(value),
        })
    }

    fn portable(&self) -> &Portable {
        self.portable.get_or_init(|| self.command.schema().portable())
    }
}

/// The protocol's result for what a handler returned. Its text and its structured content are each
/// complete, since some hosts show only one.
pub fn tool_result(value: Value) -> Value {
    let content = (!value.is_null()).then(|| json!({"type": "text", "text": text::word(&value)}));
    let mut result = json!({"content": Value::from_iter(content), "isError": false});
    if value.is_object() {
        result["structuredContent"] = value;
    }
    result
}

/// A problem as a result, which the model can read.
pub(crate) fn failure(problem: &Problem) -> Value {
    json!({"content": [{"type": "text", "text": problem.to_string()}], "isError": true})
}
