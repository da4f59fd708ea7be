//! The checks of what tooljig keeps for itself.

use tooljig_agent_bus::{Filter, Listing};
use tooljig_config::backup::Backups;
use tooljig_mcp_client::LoginState;
use tooljig_runtime::{Runtime, Target, logins};

use super::finding::Finding;

/// The records alone: reading a secret could open a keyring's prompt.
pub(super) fn logins(runtime: &Runtime) -> Vec<Finding> {
    if let Err(problem) = logins::all(runtime.env()) {
        return vec![Finding::of_problem("storage", problem)];
    }
    let Ok(config) = runtime.load_config() else { return Vec::new() };
    let finding = |target: Target| {
        let (name, fix) = (&target.name, target.advice_on_credentials());
        let status = match runtime.account(&target).ok()?.status() {
            Ok(status) => status,
            Err(error) => return Some(Finding::of_problem(name, target.problem(error))),
        };
        Some(match status.state {
            LoginState::SignedIn => Finding::ok(name, "signed in"),
            LoginState::Expired => Finding::fault(name, "its login has expired", fix),
            LoginState::LoginNeeded => Finding::fault(name, "it has asked for a login", fix),
            LoginState::Damaged => Finding::fault(name, "its login's record is damaged", fix),
            _ => return None,
        })
    };
    let targets = config.names().filter_map(|name| Target::in_config(&config, name).ok());
    let mut findings: Vec<_> =
        targets.filter(|it| it.entry.own_credentials().is_none()).filter_map(finding).collect();
    let files = logins::folder(runtime.env()).ok().and_then(|folder| folder.read_dir().ok());
    let paths = files.into_iter().flatten().flatten().map(|file| file.path());
    findings.extend(paths.filter_map(|path| Finding::if_open_to_others(&path)));
    findings
}

pub(super) async fn daemon(runtime: &Runtime) -> Vec<Finding> {
    let Some(daemon) = runtime.daemon() else { return Vec::new() };
    let socket = daemon.socket().display();
    vec![match (daemon.status().await.ok().flatten(), daemon.diagnose().await) {
        (Some(status), _) => {
            let servers = status["servers"].as_array().map_or(0, Vec::len);
            Finding::ok(socket, format!("running as {}; warm servers: {servers}", status["pid"]))
        }
        (None, None) => Finding::ok(socket, "not running; it starts when it is needed"),
        (None, Some(problem)) => Finding::of_problem(socket, problem),
    }]
}

pub(super) fn store(runtime: &Runtime) -> Vec<Finding> {
    let Ok(path) = runtime.settings().store_file() else { return Vec::new() };
    let shown = path.display();
    vec![match runtime.store().and_then(|file| file.read(|store| Ok(store.check()?))) {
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

/// The local one, if it is in use.
pub(super) async fn bus(runtime: &Runtime) -> Vec<Finding> {
    let Some(path) = runtime.settings().bus_file().ok().filter(|path| path.exists()) else {
        return Vec::new();
    };
    let shown = path.display();
    let check = async {
        let bus = runtime.bus().open()?;
        let listings = bus.directory(&Filter::default()).await?;
        let mut findings = vec![Finding::ok(&shown, format!("addresses: {}", listings.len()))];
        for Listing { address, capacity, .. } in listings {
            if bus.trusted_mailbox(&address).pending().await?
                >= capacity.unwrap_or(Listing::CAPACITY)
            {
                let fix = format!("run `tooljig bus receive {address}`, or unregister it");
                findings.push(Finding::warning(address, "its mailbox is full", fix));
            }
        }
        Ok(findings.into_iter().chain(Finding::if_open_to_others(&path)).collect())
    };
    check.await.unwrap_or_else(|problem| vec![Finding::of_problem(&shown, problem)])
}

/// Without their index no config can be changed.
pub(super) fn backups(runtime: &Runtime) -> Vec<Finding> {
    let fault = Backups::of(runtime.home()).and_then(|backups| backups.list()).err();
    let finding = |problem: tooljig_argparse::Problem| {
        Finding::fault("index", problem.what, problem.hint.unwrap_or_default())
    };
    fault.into_iter().map(finding).collect()
}
