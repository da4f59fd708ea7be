//! Holds the crates to `ARCHITECTURE.md`: what each uses, and what it must not know.

use std::{collections::HashSet, fs};

use anyhow::{Context, Result, bail, ensure};

use crate::{
    cargo, output, root,
    workspace::{self, Package},
};

/// Libraries leave these to `Context::from_process`. Clippy keeps them from printing and exiting.
const LOOKS_AT_THE_PROCESS: [&str; 4] =
    ["env::var", "env::args", "env::current_dir", "env::home_dir"];
const CONTEXT_FOLDER: &str = "argparse/src/context";

/// How it shows that a crate knows a subject.
#[derive(Default)]
struct Signs {
    /// It depends on one of these, at any depth.
    crates: &'static [&'static str],
    /// Its code has one of these.
    code: &'static [&'static str],
}

fn signs_of(subject: &str) -> Result<Signs> {
    let crates = |crates| Signs { crates, ..Signs::default() };
    Ok(match subject {
        "argv" => Signs {
            crates: &["tooljig-argparse", "clap"],
            code: &[".options()", ".rest()", ".args()", "process_args"],
        },
        "the terminal" => Signs {
            crates: &["comfy-table", "rpassword", "rustyline"],
            code: &["is_terminal", "stdin()", "stdout()", "stderr()", ".print(", "show_progress"],
        },
        "calls" => Signs {
            crates: &["tooljig-daemon", "tooljig-runtime"],
            code: &["Connection", "ToolResult"],
        },
        "SQL" => crates(&["rusqlite"]),
        "MCP" => crates(&["tooljig-mcp-client", "tooljig-mcp-server", "rmcp"]),
        "the network" => crates(&["reqwest", "hyper", "mio", "socket2"]),
        "async" => crates(&["tokio", "futures"]),
        "the store" => crates(&["tooljig-registry-store", "rusqlite"]),
        "serving" => crates(&["tooljig-mcp-server", "axum"]),
        "the client" => crates(&["tooljig-mcp-client", "reqwest"]),
        "providers" => crates(&["tooljig-ai-providers"]),
        "the bus" => crates(&["tooljig-agent-bus"]),
        _ => bail!("ARCHITECTURE.md names the subject {subject:?}, which xtask does not know"),
    })
}

pub(crate) fn check() -> Result<()> {
    let map = fs::read_to_string(root().join("ARCHITECTURE.md"))?;
    let mut faults = Vec::new();
    for package in workspace::published()? {
        let Some(folder) = package.name.strip_prefix("tooljig-") else { continue };
        let row = map.lines().find(|line| line.starts_with(&format!("| `{folder}` |")));
        let row = row.with_context(|| format!("ARCHITECTURE.md has no row for {folder}"))?;
        let column = |at: usize| row.split('|').nth(at).unwrap_or_default().trim().split(", ");
        let (uses, must_not_know) = (column(3).collect::<Vec<_>>(), column(4));

        let used = package.dependencies.iter().filter(|it| it.kind.is_none());
        let siblings = used.flat_map(|it| it.name.strip_prefix("tooljig-"));
        for sibling in siblings.filter(|sibling| !uses.contains(sibling)) {
            faults.push(format!("{folder} uses {sibling}, which its row does not list"));
        }
        let sources = workspace::sources(&package.folder().join("src"))?;
        let places_of = |sign: &'static str| {
            sources.iter().filter(move |(_, code)| code.contains(sign)).map(|(file, _)| file)
        };
        for call in LOOKS_AT_THE_PROCESS {
            for file in
                places_of(call).filter(|file| !file.starts_with(root().join(CONTEXT_FOLDER)))
            {
                faults.push(format!("{} calls {call}, and must ask a Context", file.display()));
            }
        }
        let reached = crates_reached_by(&package)?;
        for subject in must_not_know {
            let (signs, fault) = (signs_of(subject)?, format!("{folder} must not know {subject}"));
            for name in signs.crates.iter().filter(|name| reached.contains(**name)) {
                faults.push(format!("{fault}, and depends on {name}"));
            }
            for sign in signs.code {
                let fault = |file: &_| format!("{fault}, and {file:?} has `{sign}`");
                faults.extend(places_of(sign).map(fault));
            }
        }
    }
    ensure!(faults.is_empty(), "the layers are broken:\n  {}", faults.join("\n  "));
    Ok(())
}

fn crates_reached_by(package: &Package) -> Result<HashSet<String>> {
    let mut tree = cargo("tree --edges normal --all-features --prefix none --package");
    tree.arg(&package.name);
    // The binary's parts all reach argparse, for `Command` and `Context`. Only their code can show
    // whether they use its grammar too.
    if !package.is_library() {
        tree.args(["--prune", "tooljig-argparse"]);
    }
    let tree = output(&mut tree)?;
    Ok(tree.lines().flat_map(|line| line.split(' ').next()).map(str::to_owned).collect())
}
