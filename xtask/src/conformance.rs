//! The protocol's official client suite, run through the binary.

use std::{fs, process::Command};

use anyhow::{Result, ensure};

use crate::{cargo, peers, target};

const REVISIONS: [&str; 2] = ["2025-11-25", "2026-07-28"];
const SUITE: &str = "node_modules/@modelcontextprotocol/conformance";

/// The suite needs a newer Node than a machine may have.
const NODE: &str = "node_modules/node/bin/node";

/// Runs the scenarios that each revision requires, or only those in `names`.
pub(crate) fn run(names: &[&str]) -> Result<()> {
    let peers = peers::install()?;
    crate::run(&mut cargo("build --workspace --bin tooljig"))?;
    let (mut passed, mut failed) = (0, 0);
    for revision in REVISIONS {
        let requirements =
            fs::read_to_string(peers.join(SUITE).join(format!("requirements/{revision}.yaml")))?;
        let wanted = |name: &&str| names.is_empty() || names.contains(name);
        for scenario in required_of_clients(&requirements).filter(wanted) {
            let output = Command::new(peers.join(NODE))
                .args(["--require", "./loopback.cjs", &format!("{SUITE}/dist/index.js"), "client"])
                .args([
                    "--command",
                    &format!("{NODE} conformance.mjs"),
                    "--scenario",
                    scenario,
                    "--spec-version",
                    revision,
                ])
                .env("TOOLJIG", target().join("debug/tooljig"))
                .current_dir(&peers)
                .output()?;
            let report =
                String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
            let tally = report.lines().find(|line| line.starts_with("Passed: "));
            match tally.filter(|_| output.status.success()) {
                Some(tally) => {
                    passed += 1;
                    println!("ok    {revision} {scenario}: {tally}");
                }
                None => {
                    failed += 1;
                    println!("{report}\nFAIL  {revision} {scenario}");
                }
            }
        }
    }
    ensure!(failed == 0 && passed > 0, "{passed} scenarios passed and {failed} failed");
    Ok(())
}

/// The items of the list under `client:`.
fn required_of_clients(requirements: &str) -> impl Iterator<Item = &str> {
    let section = requirements.lines().skip_while(|line| *line != "client:").skip(1);
    section
        .take_while(|line| !line.starts_with(char::is_alphabetic))
        .filter_map(|line| line.trim().strip_prefix("- "))
}
