//! An entry's `headersHelper`: a shell command that prints headers.

use std::{process::Stdio, sync::Arc, time::Duration};

use futures::FutureExt;
use indexmap::IndexMap;
use tokio::process::Command;
use tooljig_argparse::Context;
use tooljig_schema_core::text;

use super::Supplier;
use crate::{Error, endpoint::pass::Headers};

/// It may be waiting for a password manager's prompt.
const TIME_TO_PRINT: Duration = Duration::from_secs(60);
const LONGEST_REASON: usize = 300;

/// The command runs in the caller's folder, with the caller's variables and `TOOLJIG_SERVER`.
pub(crate) fn supplier(line: &str, server: &str, context: &Context) -> Arc<Supplier> {
    let (line, context) = (line.to_owned(), context.clone().with_env([("TOOLJIG_SERVER", server)]));
    Arc::new(move |_| {
        let (shell, flag) = if cfg!(windows) { ("cmd", "/C") } else { ("sh", "-c") };
        let mut command = Command::new(shell);
        command.args([flag, &line]).env_clear().envs(context.vars()).current_dir(context.cwd());
        run(command).boxed()
    })
}

/// What it prints is secret, and so is in no error.
async fn run(mut command: Command) -> Result<Headers, Error> {
    let failed = |why: String| Error::Config(format!("its `headersHelper` {why}"));
    let output = command.stdin(Stdio::null()).kill_on_drop(true).output();
    let output = tokio::time::timeout(TIME_TO_PRINT, output)
        .await
        .map_err(|_| failed(format!("did not end within {TIME_TO_PRINT:?}")))?
        .map_err(|error| failed(format!("cannot be started: {error}")))?;
    if !output.status.success() {
        let said = text::one_line(&String::from_utf8_lossy(&output.stderr));
        return Err(failed(format!(
            "failed ({}) {}",
            output.status,
            text::shorten(&said, LONGEST_REASON)
        )));
    }
    let headers: IndexMap<String, String> =
        serde_json::from_slice(&output.stdout).map_err(|_| {
            failed(r#"must print a JSON object such as {"Authorization": "Bearer …"}"#.into())
        })?;
    Ok(headers.into_iter().collect())
}
