//! What can go wrong with a request to a bus.

use tooljig_agent_bus::Error;
use tooljig_argparse::Problem;

/// A problem that waits for its hint, which depends on who is asking.
pub struct Failure {
    pub problem: Problem,
    /// The bus's [word](Error::reason) for it, if it has one.
    pub reason: String,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self { reason: error.reason().to_owned(), problem: error.into() }
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self { problem, reason: String::new() }
    }
}
