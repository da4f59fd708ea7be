//! Speed and memory. Each figure is a ratio to something measured in the same run.

mod measure;
mod store;

use std::{
    fs,
    path::PathBuf,
    process::{Command, Stdio},
};

use anyhow::{Result, ensure};

use crate::{cargo, peers, target};

type Benchmark = fn(&Bench) -> Result<Vec<Figure>>;

const BENCHMARKS: [(&str, Benchmark); 4] = [
    ("create", store::create),
    ("scale", store::scale),
    ("import", store::import),
    ("mcp", store::over_mcp),
];

/// What benchmarks work with.
struct Bench {
    /// Scratch space, on the same disk as the build: a temporary folder may be memory.
    folder: PathBuf,
    peers: PathBuf,
}

/// A result, with the most that it may be.
struct Figure {
    what: String,
    measured: String,
    value: f64,
    limit: f64,
}

pub(crate) fn run(names: &[&str]) -> Result<()> {
    let known = BENCHMARKS.map(|(name, _)| name);
    ensure!(
        names.iter().all(|name| known.contains(name)),
        "the benchmarks are {}",
        known.join(", ")
    );
    crate::run(&mut cargo("build --release --package tooljig"))?;
    let bench = Bench { folder: target().join("bench"), peers: peers::install()? };
    let mut missed = 0;
    println!("| What | Measured | Result | Limit |\n|---|---|---|---|");
    for (_, benchmark) in
        BENCHMARKS.iter().filter(|(name, _)| names.is_empty() || names.contains(name))
    {
        let _ = fs::remove_dir_all(&bench.folder);
        fs::create_dir_all(&bench.folder)?;
        for Figure { what, measured, value, limit } in benchmark(&bench)? {
            println!(
                "| {what} | {measured} | {value:.*} | {limit} |",
                if value < 0.1 { 4 } else { 2 }
            );
            missed += usize::from(value > limit);
        }
    }
    fs::remove_dir_all(&bench.folder)?;
    ensure!(missed == 0, "{missed} of the figures are over their limit");
    Ok(())
}

impl Bench {
    fn program(&self, program: impl Into<PathBuf>, args: &[&str]) -> Command {
        let mut command = Command::new(program.into());
        // cargo's library path would have the loader search it, for tooljig and the baseline alike.
        command.env_remove("LD_LIBRARY_PATH").env("TOOLJIG_HOME", &self.folder);
        command.args(args).current_dir(&self.folder).stdin(Stdio::null()).stdout(Stdio::null());
        command
    }

    /// tooljig on the store `db`.
    fn tooljig(&self, db: &str, args: &[&str]) -> Command {
        self.program(target().join("release/tooljig"), &[&["--db", db], args].concat())
    }
}
