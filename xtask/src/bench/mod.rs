//! Speed and memory. Each figure is a ratio to something measured in the same run.

mod bus;
mod calls;
mod gateway;
mod load;
mod measure;
pub(crate) mod order;
mod release;
mod rivals;
mod search;
mod sizes;
mod store;
mod web;

use std::{
    fs,
    path::PathBuf,
    process::{Command, Stdio},
};

use anyhow::{Result, ensure};

use crate::{cargo, peers, target};

type Benchmark = fn(&Bench) -> Result<Vec<Figure>>;

const BENCHMARKS: [(&str, Benchmark); 17] = [
    ("warm", calls::warm),
    ("rivals", rivals::warm_calls),
    ("cold", calls::cold),
    ("memory", calls::memory),
    ("large", calls::large),
    ("sizes", sizes::tenfold),
    ("search", search::search),
    ("gateway", gateway::overhead),
    ("release", release::compare),
    ("gateway-memory", gateway::memory),
    ("create", store::create),
    ("scale", store::scale),
    ("import", store::import),
    ("mcp", store::over_mcp),
    ("load", load::load),
    ("bus", bus::throughput),
    ("bus-waking", bus::waking),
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

impl Figure {
    /// The first of two times in milliseconds, as a multiple of the second.
    fn ratio(what: impl Into<String>, [ours, theirs]: [f64; 2], limit: f64) -> Self {
        let shown =
            |ms: f64| if ms < 100.0 { format!("{ms:.2} ms") } else { format!("{ms:.0} ms") };
        Self {
            what: what.into(),
            measured: format!("{} against {}", shown(ours), shown(theirs)),
            value: ours / theirs,
            limit,
        }
    }

    /// Memory in MB at two times, which should be the same.
    fn growth(what: &str, early: f64, late: f64) -> Self {
        let measured = format!("{late:.1} MB against {early:.1} MB");
        Self { what: what.to_owned(), measured, value: late / early, limit: 1.1 }
    }

    fn megabytes(what: &str, how: &str, value: f64, limit: f64) -> Self {
        Self { what: format!("{what}: memory in MB"), measured: how.to_owned(), value, limit }
    }
}

pub(crate) fn run(names: &[&str]) -> Result<()> {
    let known = BENCHMARKS.map(|(name, _)| name);
    ensure!(
        names.iter().all(|name| known.contains(name)),
        "the benchmarks are {}",
        known.join(", ")
    );
    crate::run(&mut cargo("build --release --package tooljig"))?;
    let bench = Bench::prepare()?;
    let mut missed = 0;
    println!("| What | Measured | Result | Limit |\n|---|---|---|---|");
    for (_, benchmark) in
        BENCHMARKS.iter().filter(|(name, _)| names.is_empty() || names.contains(name))
    {
        bench.clear()?;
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
    fn prepare() -> Result<Self> {
        // The tests' server takes next to no time, so that what is measured is tooljig's.
        crate::run(&mut cargo("build --workspace --bin fixture-server"))?;
        Ok(Self { folder: target().join("bench"), peers: peers::for_tests()? })
    }

    fn clear(&self) -> Result<()> {
        let _ = fs::remove_dir_all(&self.folder);
        Ok(fs::create_dir_all(&self.folder)?)
    }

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
