//! `daemon status`, `stop`, `logs` and `run`.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Command, Context, Problem, View};
use tooljig_daemon::logs;
use tooljig_runtime::{Runtime, SocketHandler, lookup};

use super::completion::server_names;
use crate::runtimes::Runtimes;

#[derive(Deserialize, JsonSchema)]
struct Nothing {}

pub(super) fn commands(runtimes: &Runtimes) -> [Command; 4] {
    let lines = |logs: &Value| {
        let line = |line: &Value| {
            format!(
                "{}: {}\n",
                line["server"].as_str().unwrap_or_default(),
                line["line"].as_str().unwrap_or_default()
            )
        };
        logs.as_array().into_iter().flatten().map(line).collect()
    };
    [
        Command::typed_async(
            "daemon status",
            "Show whether the daemon runs, and its servers",
            runtimes.bind_async(status),
        ),
        Command::typed_async(
            "daemon stop",
            "End the daemon and its servers, or one server",
            runtimes.bind_async(stop),
        )
        .complete("server", runtimes.bind_completer(server_names)),
        Command::typed(
            "daemon logs",
            "Print what the daemon's servers wrote to stderr",
            runtimes.bind(tail),
        )
        .complete("server", runtimes.bind_completer(server_names))
        .with_view(View::Content(lines)),
        Command::typed_async(
            "daemon run",
            "Be the daemon, which commands otherwise start when they need it",
            runtimes.bind_async(run),
        ),
    ]
}

async fn status(_: Nothing, runtime: Runtime, context: Context) -> Result<Value, Problem> {
    let mut status = json!({"running": false, "pid": null, "servers": []});
    if let Some(daemon) = runtime.daemon() {
        let stuck = |pid| {
            context.warn("the daemon does not answer; `tooljig daemon stop` ends it");
            Some(json!({"pid": pid, "stuck": true}))
        };
        if let Some(running) = daemon.status().await.unwrap_or_else(stuck) {
            status["running"] = true.into();
            tooljig_schema_core::merge(&mut status, running);
        }
        status["socket"] = daemon.socket().to_string_lossy().into();
    }
    Ok(status)
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["server"]))]
struct Stop {
    /// Only this server or session, which its next call starts anew
    server: Option<String>,
}

async fn stop(Stop { server }: Stop, runtime: Runtime, _: Context) -> Result<Value, Problem> {
    let is_stopped = match (runtime.daemon(), server) {
        (None, _) => false,
        (Some(daemon), None) => daemon.stop().await,
        (Some(daemon), Some(server)) => {
            // One that has left the config may still run, and a typo should not pass for a success.
            let target = lookup::target(&server, &runtime);
            let server = target.as_ref().map_or(server, |target| target.name.clone());
            let was_warm = daemon.stop_server(server).await;
            was_warm || target.map(|_| false)?
        }
    };
    Ok(json!({"stopped": is_stopped}))
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["server"]))]
struct Logs {
    /// Only this server's
    server: Option<String>,
    /// How many lines of each server [default: 50]
    #[schemars(extend("short" = "n"))]
    lines: Option<usize>,
}

fn tail(args: Logs, runtime: &Runtime, _: &Context) -> Result<Vec<Value>, Problem> {
    let mut rows = Vec::new();
    for server in
        args.server.map_or_else(|| logs::servers(runtime.home()), |server| Ok(vec![server]))?
    {
        let lines = logs::tail(&server, args.lines.unwrap_or(50), runtime.home())?;
        rows.extend(lines.into_iter().map(|line| json!({"server": server, "line": line})));
    }
    Ok(rows)
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Run {
    /// Leave the terminal's session, so that its signals do not arrive
    #[schemars(extend("x-hidden" = true))]
    detach: bool,
}

async fn run(args: Run, runtime: Runtime, context: Context) -> Result<(), Problem> {
    if args.detach {
        // This fails only for the leader of a process group, which a shell has set apart already.
        #[cfg(unix)]
        let _ = rustix::process::setsid();
    }
    let handler = Box::new(SocketHandler::new(runtime.clone()));
    tooljig_daemon::run(runtime.home(), handler, |socket| {
        context.print_line(&socket.to_string_lossy())
    })
    .await
}
