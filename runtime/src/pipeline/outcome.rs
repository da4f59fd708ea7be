//! What a front gets back.

use serde_json::Value;
use tooljig_argparse::{Code, Problem};
use tooljig_mcp_client::{CallState, Error};

use crate::{caller::Caller, hints, remote::Remote};

/// A call that was answered. A tool that reports failure has answered too.
#[derive(Debug)]
pub struct Outcome {
    /// The tool's own name.
    pub tool: String,
    pub reply: CallState,
    /// `{"slug", "bytes", "preview"}`, if the result was to be saved. The reply is whole either way.
    pub saved: Option<Result<Value, Problem>>,
}

/// A call that was refused, or got no usable answer.
#[derive(Debug)]
pub struct CallError {
    pub problem: Problem,
    /// For a front that passes a server's errors on as they are.
    pub cause: Option<Box<Error>>,
}

/// How a call has ended, without its arguments and its result.
pub struct Summary {
    /// The real names as far as they were found, and else as the caller has spelled them.
    pub server: String,
    pub tool: String,
    pub is_server_known: bool,
    pub failure: Option<Code>,
    /// The size of the result.
    pub bytes: Option<usize>,
    /// The slug that it was saved as.
    pub saved: Option<String>,
}

pub(super) type Observer<'c> = Box<dyn FnOnce(&Summary) + Send + 'c>;

impl Outcome {
    /// The reply as the protocol has it.
    pub fn into_json(self) -> Value {
        match self.reply {
            CallState::Done(result) => result.into_json(),
            CallState::Task(task) => task.as_json().clone(),
        }
    }
}

impl CallError {
    /// With a hint that this caller can follow.
    pub(super) fn of_server(error: Error, remote: &Remote, caller: &Caller) -> Self {
        let problem = match caller.via.is_for_a_model() {
            true => hints::for_a_model(remote, error.clone()),
            false => remote.problem(error.clone()),
        };
        Self { problem, cause: Some(Box::new(error)) }
    }
}

impl From<Problem> for CallError {
    fn from(problem: Problem) -> Self {
        Self { problem, cause: None }
    }
}

impl From<CallError> for Problem {
    fn from(error: CallError) -> Self {
        error.problem
    }
}
