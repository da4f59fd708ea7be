//! The store's commands. One definition makes a subcommand, an MCP tool and an op of a batch.

mod artifacts;
mod batch;
mod files;
mod kinds;
mod links;
mod lists;
mod pages;

mod served;
mod tags;
mod views;

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::{Value, json};
use tooljig_argparse::{Code, Command, Context, Effects, Problem};
use tooljig_mcp_server::{is_served, tool_name};
use tooljig_registry_store::{Error, Store};

use crate::stores;

pub(super) use self::served::{Artifacts, instructions};

type Work = dyn Fn(&Store, Value, &Context) -> Result<Value, Problem> + Send + Sync;

/// A command, and its work apart from opening the store, for a batch to run on its own.
struct Operation {
    command: Command,
    work: Arc<Work>,
}

impl Operation {
    fn new<Args, Output>(
        name: &str,
        description: &str,
        effects: Effects,
        work: fn(&Store, Args, &Context) -> Result<Output, Failure>,
    ) -> Self
    where
        Args: DeserializeOwned + JsonSchema + 'static,
        Output: Serialize + 'static,
    {
        let work: Arc<Work> = Arc::new(move |store, args, context| {
            let args = serde_json::from_value(args).map_err(|error| {
                Problem::new(Code::InvalidInput, "the input is not valid").because(error)
            })?;
            work(store, args, context)
                .map(|output| json!(output))
                .map_err(|failure| failure.into_problem(context))
        });
        let handled = work.clone();
        let command = Command::of::<Args>(name, description)
            .with_effects(effects.closed_world())
            .handler(move |args, context| {
                let work = |store: &Store| handled(store, args, context);
                match effects.read_only {
                    true => stores::read(context, work),
                    false => stores::write(context, work),
                }
            });
        Self { command, work }
    }

    fn with(self, change: impl FnOnce(Command) -> Command) -> Self {
        Self { command: change(self.command), ..self }
    }
}

/// The operations that a batch can hold.
fn operations() -> impl Iterator<Item = Operation> {
    [
        artifacts::operations(),
        lists::operations(),
        links::operations(),
        tags::operations(),
        kinds::operations(),
    ]
    .into_iter()
    .flatten()
}

pub(super) fn commands() -> impl Iterator<Item = Command> {
    operations()
        .chain([batch::operation()])
        .chain(files::operations())
        .map(|operation| operation.command.under("store"))
}

/// Looks something up in the store, apart from any command's work.
fn look_up<T>(
    context: &Context,
    read: impl FnOnce(&Store) -> Result<T, Error>,
) -> Result<T, Problem> {
    stores::read(context, |store| {
        read(store).map_err(|error| Failure::from(error).into_problem(context))
    })
}

fn how_to_unset(fields: &[String], context: &Context) -> String {
    match is_served(context) {
        true => format!("to remove a field, give unset: {}", json!(fields)),
        false => format!("to remove a field, give --unset {}", fields.join(",")),
    }
}

/// An optional word. Models send an empty one for an argument that they mean to leave out.
fn given(word: Option<String>) -> Option<String> {
    word.filter(|word| !word.is_empty())
}

/// The store's errors wait for their hint, which depends on who is asking.
enum Failure {
    Store(Error),
    Other(Problem),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Store(error)
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self::Other(problem)
    }
}

impl Failure {
    fn into_problem(self, context: &Context) -> Problem {
        let error = match self {
            Self::Store(error) => error,
            Self::Other(problem) => return problem,
        };
        let command = |name: &str| match is_served(context) {
            true => tool_name(&format!("store {name}")),
            false => format!("`tooljig store {name}`"),
        };
        let hint = match &error {
            Error::NoArtifact(_) => {
                Some(format!("find its slug with {} or {}", command("search"), command("list")))
            }
            Error::NoKind { .. } => Some(format!(
                "add it with {}, or see {}",
                command("kind add"),
                command("kind list")
            )),
            Error::NoLink(_) => Some(format!("see {}", command("links"))),
            Error::Superseded { current, .. } => {
                let latest = if is_served(context) { "latest: true" } else { "--latest" };
                Some(format!(
                    "look at {current} and update that, or give {latest} to update it unseen"
                ))
            }
            Error::NoField(_) => Some(format!("see the fields with {}", command("kind list"))),
            Error::BadCursor(_) => {
                let after = if is_served(context) { "`after`" } else { "--after" };
                Some(format!("start the list again without {after}"))
            }
            Error::OnlyNulls(fields) => Some(how_to_unset(fields, context)),
            Error::BadRequest(_) if !is_served(context) => Some("see --help".to_owned()),
            Error::NotEmpty => {
                Some("load it into a new store: tooljig --db NEW.db store load FILE".to_owned())
            }
            Error::Database { .. } => {
                Some(format!("nothing was changed; verify the store with {}", command("check")))
            }
            _ => None,
        };
        hint.into_iter().fold(error.into(), Problem::with_hint)
    }
}
