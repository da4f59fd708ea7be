//! The checks of what tooljig keeps for itself.

use tooljig_argparse::Context;

use super::Finding;
use crate::{
    backup::Backups,
    daemon::{Daemon, protocol::Order},
    home, stores,
};

pub(super) async fn daemon(context: &Context) -> Vec<Finding> {
    let Some(daemon) = Daemon::of(context) else { return Vec::new() };
    let socket = daemon.socket().display();
    vec![match (daemon.ask(&Order::Status).await, daemon.obstacle().await) {
        (Some(status), _) => {
            let servers = status["servers"].as_array().map_or(0, Vec::len);
            Finding::ok(socket, format!("running as {}; warm servers: {servers}", status["pid"]))
        }
        (None, None) => Finding::ok(socket, "not running; it starts when it is needed"),
        (None, Some(problem)) => Finding::of_problem(socket, problem),
    }]
}

pub(super) fn store(context: &Context) -> Vec<Finding> {
    let Ok(path) = home::store_file(context) else { return Vec::new() };
    let shown = path.display();
    vec![match stores::read(context, |store| Ok(store.check()?)) {
        _ if !path.exists() => Finding::ok(shown, "not there yet"),
        Ok(report) if report.faults.is_empty() => {
            Finding::ok(shown, format!("sound; artifacts: {}", report.artifacts))
        }
        Ok(report) => Finding::fault(
            shown,
            report.faults.join("\n"),
            "keep a copy of the file, and go back to a backup",
        ),
        Err(problem) => Finding::of_problem(shown, problem),
    }]
}

/// Without their index no config can be changed.
pub(super) fn backups(context: &Context) -> Vec<Finding> {
    let fault = Backups::of(context).and_then(|backups| backups.list()).err();
    let finding = |problem: tooljig_argparse::Problem| {
        Finding::fault("index", problem.what, problem.hint.unwrap_or_default())
    };
    fault.into_iter().map(finding).collect()
}
