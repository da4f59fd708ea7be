//! Errors as a model should read them: it has no command line.

use tooljig_argparse::{Code, Problem};
use tooljig_mcp_client::Error;

use crate::remote::Remote;

/// The error, with a hint for a model, which has no command line.
pub(crate) fn for_a_model(remote: &Remote, error: Error) -> Problem {
    if matches!(error, Error::NeedsAnswer(_)) {
        let hint = format!(
            "this client does not take questions; the user can answer with `tooljig call {}`",
            remote.target.name
        );
        return remote.connection.problem(error).with_hint(hint);
    }
    let plain = remote.connection.problem(error.clone());
    if plain.code == Code::SignInNeeded { for_the_user(remote.problem(error)) } else { plain }
}

/// A problem that only the user can solve.
pub fn for_the_user(problem: Problem) -> Problem {
    let hint =
        format!("ask the user to {}; then try again", problem.hint.as_deref().unwrap_or("sign in"));
    problem.with_hint(hint)
}
