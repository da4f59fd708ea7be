//! `ping`: whether a server answers, and what it says of itself.

use std::time::Instant;

use serde_json::{Value, json};
use tooljig_argparse::{Command, Context, Problem};
use tooljig_runtime::{Runtime, history::milliseconds, remote::ResultExt};

use super::naming::{Server, completing_servers};
use crate::runtimes::Runtimes;

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let description =
        "Check that a server answers, and show its version, capabilities and instructions";
    completing_servers(
        Command::typed_async("ping", description, runtimes.bind_async(ping)),
        runtimes,
    )
}

async fn ping(server: Server, runtime: Runtime, _: Context) -> Result<Value, Problem> {
    let remote = server.connect(&runtime).await?;
    let info = remote.connection.info().await.or_problem(&remote)?;
    let began = Instant::now();
    remote.connection.ping().await.or_problem(&remote)?;
    let mut answer =
        json!({"server": remote.target.name, "duration_ms": milliseconds(began.elapsed())});
    for key in ["protocolVersion", "serverInfo", "capabilities", "instructions"] {
        answer[key] = info[key].clone();
    }
    Ok(answer)
}
