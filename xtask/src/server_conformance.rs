//! The protocol's official server suite, against `tooljig proxy` in front of the tests' server.

use std::{fs, path::Path, process::Command};

use anyhow::Result;
use serde_json::json;

use crate::{
    conformance::{NODE, REVISIONS, SUITE, passes, required_of, share},
    listening::Listening,
    target,
};

/// Scenarios that ask for what a server of the other era has no way to say.
const CANNOT_CROSS: [(&str, &str); 2] = [
    ("input-required-result-basic-elicitation", "an older server's question has no key to pass on"),
    (
        "input-required-result-multiple-input-requests",
        "an older server's questions come one by one",
    ),
];

/// Runs what each revision requires, or only the scenarios in `names`, with the server behind the
/// proxy in each era. Gives whether each passed.
pub(crate) fn run(peers: &Path, names: &[&str]) -> Result<Vec<bool>> {
    let mut all = Vec::new();
    for (revision, behind) in REVISIONS.iter().flat_map(|one| REVISIONS.map(|other| (*one, other)))
    {
        let requirements =
            fs::read_to_string(peers.join(SUITE).join(format!("requirements/{revision}.yaml")))?;
        let wanted = |name: &&str| names.is_empty() || names.contains(name);
        let (proxy, mut verdicts) = (proxy(behind)?, Vec::new());
        for scenario in required_of("server", &requirements).filter(wanted) {
            let label = format!("{revision} {scenario}, on a server of {behind}");
            let excuse = CANNOT_CROSS.iter().find(|(name, _)| *name == scenario);
            if let Some((_, why)) = excuse.filter(|_| revision != behind) {
                println!("skip  {label}: {why}");
                continue;
            }
            let mut suite = Command::new(peers.join(NODE));
            suite
                .args([&format!("{SUITE}/dist/index.js"), "server", "--url", &proxy.url])
                .args(["--scenario", scenario, "--spec-version", revision])
                .current_dir(peers);
            verdicts.push(passes(&label, &mut suite)?);
        }
        if !verdicts.is_empty() {
            println!(
                "{} server scenarios of {revision}, on a server of {behind}",
                share(&verdicts)
            );
        }
        all.extend(verdicts);
    }
    Ok(all)
}

/// A proxy, in a new home, of a server that speaks only `revision`.
fn proxy(revision: &str) -> Result<Listening> {
    let home = target().join("conformance");
    let _ = fs::remove_dir_all(&home);
    fs::create_dir_all(&home)?;
    let entry = json!({"command": target().join("debug/conformance-server"), "args": [revision]});
    fs::write(home.join("config.json"), json!({"mcpServers": {"fixture": entry}}).to_string())?;
    let mut tooljig = Command::new(target().join("debug/tooljig"));
    Listening::start(
        tooljig
            .args(["proxy", "fixture", "--no-auth"])
            .env("TOOLJIG_HOME", &home)
            .current_dir(&home),
    )
}
