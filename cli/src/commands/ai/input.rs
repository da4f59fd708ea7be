//! Text that is piped in.

use std::time::Duration;

use tooljig_argparse::{Code, Context, Problem};

/// All that is piped in, however long it takes; nothing at a terminal.
pub(super) async fn piped(context: &Context) -> Result<String, Problem> {
    if !context.is_stdin_redirected() {
        return Ok(String::new());
    }
    context.read_stdin().await.map_err(|error| error.into_problem(Code::InvalidInput, "stdin"))
}

/// The same for a command that can do without, since a caller may leave open a pipe that it never
/// writes to.
pub(super) async fn piped_soon(context: &Context) -> Result<String, Problem> {
    const STDIN_TIMEOUT: Duration = Duration::from_secs(5);
    if context.is_stdin_redirected() && !context.stdin_is_ready_within(STDIN_TIMEOUT).await {
        context
            .warn("stdin stayed silent for 5 s, so nothing was read from it; --stdin waits for it");
        return Ok(String::new());
    }
    piped(context).await
}

/// `given` unless that is empty, else what is piped in.
pub(super) async fn or_piped(
    given: String,
    what: &str,
    context: &Context,
) -> Result<String, Problem> {
    let text = if given.is_empty() { piped(context).await? } else { given };
    if text.trim().is_empty() { Err(missing(what)) } else { Ok(text) }
}

pub(super) fn missing(what: &str) -> Problem {
    Problem::new(Code::Usage, format!("there is no {what}"))
        .with_hint("give it as an argument, after -- if it starts like an option; or pipe it in")
}
