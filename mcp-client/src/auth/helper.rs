//! An entry's `headersHelper`: a shell command that prints headers.

use std::{collections::BTreeMap, process::Stdio, time::Duration};

use indexmap::IndexMap;
use serde_json::{Value, json};
use tokio::process::Command;
use tooljig_argparse::Context;
use tooljig_schema_core::text;

use crate::{
    Error,
    endpoint::{VOLATILE_VARIABLES, auth_state::Headers},
};

/// It may be waiting for a password manager's prompt.
const HELPER_TIMEOUT: Duration = Duration::from_secs(60);
const LONGEST_REASON: usize = 300;

/// The command runs in the caller's folder, with the caller's variables and `TOOLJIG_SERVER`.
pub(crate) struct Helper {
    line: String,
    server: String,
    context: Context,
}

impl Helper {
    pub(crate) fn new(line: &str, server: &str, context: &Context) -> Self {
        Self { line: line.to_owned(), server: server.to_owned(), context: context.clone() }
    }

    /// What tells it from other helpers before it has run.
    pub(super) fn marks(&self) -> Value {
        let vars =
            self.context.vars().filter(|(name, _)| !VOLATILE_VARIABLES.iter().any(|it| name == it));
        let vars = BTreeMap::from_iter(
            vars.map(|(name, it)| (name.to_string_lossy(), it.to_string_lossy())),
        );
        json!([self.line, self.server, self.context.cwd().to_string_lossy(), vars])
    }

    pub(super) async fn headers(&self) -> Result<Headers, Error> {
        let (shell, flag) = if cfg!(windows) { ("cmd", "/C") } else { ("sh", "-c") };
        let mut command = Command::new(shell);
        command.args([flag, &self.line]).current_dir(self.context.cwd());
        command.env_clear().envs(self.context.vars()).env("TOOLJIG_SERVER", &self.server);
        run(command).await
    }
}

/// What it prints is secret, and so is in no error.
async fn run(mut command: Command) -> Result<Headers, Error> {
    let failed = |why: String| Error::Config(format!("its `headersHelper` {why}"));
    let output = command.stdin(Stdio::null()).kill_on_drop(true).output();
    let output = tokio::time::timeout(HELPER_TIMEOUT, output)
        .await
        .map_err(|_| failed(format!("did not end within {HELPER_TIMEOUT:?}")))?
        .map_err(|error| failed(format!("cannot be started: {error}")))?;
    if !output.status.success() {
        let said = text::excerpt(&String::from_utf8_lossy(&output.stderr), LONGEST_REASON);
        return Err(failed(format!("failed ({}) {said}", output.status)));
    }
    let headers: IndexMap<String, String> =
        serde_json::from_slice(&output.stdout).map_err(|_| {
            failed(r#"must print a JSON object such as {"Authorization": "Bearer …"}"#.into())
        })?;
    Ok(headers.into_iter().collect())
}
