//! What a subcommand, an MCP tool and an op of a batch are made from.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};
use tooljig_argparse::{Code, Command, Context, Effects, Problem};
use tooljig_registry_store::{Error, Store};
use tooljig_runtime::Runtime;

use super::failure::Failure;
use crate::runtimes::Runtimes;

type Work = dyn Fn(&Store, Value, &Context) -> Result<Value, Problem> + Send + Sync;

/// A command, and its work apart from opening the store, for a batch to run on its own.
#[derive(Clone)]
pub(super) struct Operation {
    /// It has no handler yet.
    pub(super) command: Command,
    pub(super) work: Arc<Work>,
    needs_file: bool,
}

impl Operation {
    pub(super) fn new<Args, Output>(
        name: &str,
        description: &str,
        effects: Effects,
        work: impl Fn(&Store, Args, &Context) -> Result<Output, Failure> + Send + Sync + 'static,
    ) -> Self
    where
        Args: DeserializeOwned + JsonSchema + 'static,
        Output: Serialize + 'static,
    {
        let work = Arc::new(move |store: &Store, args, context: &Context| {
            let args = serde_json::from_value(args).map_err(|error| {
                Problem::new(Code::InvalidInput, "the input is not valid").because(error)
            })?;
            work(store, args, context)
                .map(|output| json!(output))
                .map_err(|failure| failure.into_problem(context))
        });
        let command = Command::of::<Args>(name, description).with_effects(effects.closed_world());
        Self { command, work, needs_file: false }
    }

    pub(super) fn with(self, change: impl FnOnce(Command) -> Command) -> Self {
        Self { command: change(self.command), ..self }
    }

    /// A copy or a check of a store that is not there would give false comfort.
    pub(super) fn needing_file(self) -> Self {
        Self { needs_file: true, ..self }
    }

    /// The command, which does the work on the caller's store.
    pub(super) fn into_command(self, runtimes: &Runtimes) -> Command {
        let Self { command, work, needs_file } = self;
        let only_reads = command.effects().read_only;
        command.handler(runtimes.bind(move |args, runtime, context| {
            let (file, work) = (runtime.store()?, |store: &Store| work(store, args, context));
            if needs_file {
                file.require()?;
            }
            if only_reads { file.read(work) } else { file.write(work) }
        }))
    }
}

/// Looks something up in the store, apart from any command's work.
pub(super) fn look_up<T>(
    runtime: &Runtime,
    context: &Context,
    read: impl FnOnce(&Store) -> Result<T, Error>,
) -> Result<T, Problem> {
    runtime
        .store()?
        .read(|store| read(store).map_err(|error| Failure::from(error).into_problem(context)))
}

/// An optional word. Models send an empty one for an argument that they mean to leave out.
pub(super) fn given(word: Option<String>) -> Option<String> {
    word.filter(|word| !word.is_empty())
}
