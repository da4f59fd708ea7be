//! The store's errors, with hints for a person or for a model.

use serde_json::json;
use tooljig_argparse::{Context, Problem};
use tooljig_mcp_server::{is_served, tool_name};
use tooljig_registry_store::Error;

/// The store's errors wait for their hint, which depends on who is asking.
pub(super) enum Failure {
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
    pub(super) fn into_problem(self, context: &Context) -> Problem {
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

pub(super) fn how_to_unset(fields: &[String], context: &Context) -> String {
    match is_served(context) {
        true => format!("to remove a field, give unset: {}", json!(fields)),
        false => format!("to remove a field, give --unset {}", fields.join(",")),
    }
}
