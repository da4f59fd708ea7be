//! This build beside the last release, for what a change must not make slower.

use std::path::PathBuf;

use anyhow::Result;

use super::{
    Bench, Figure,
    calls::{Servers, WARM_CALL},
    gateway,
    measure::{Client, medians, succeed},
};
use crate::{cargo, run, semver};

const LIMIT: f64 = 1.1;

pub(super) fn compare(bench: &Bench) -> Result<Vec<Figure>> {
    // Each has a home and a daemon of its own.
    let other = Bench { folder: bench.folder.join("released"), peers: bench.peers.clone() };
    other.clear()?;
    let builds = [Servers::configure(bench)?, Servers::configure(&other)?.with(released()?)];

    let [mut now, mut then] = builds.each_ref().map(|build| build.tooljig(WARM_CALL));
    let times = medians(1_000, [&mut |_| succeed(&mut now), &mut |_| succeed(&mut then)])?;
    let mut figures = vec![Figure::ratio("A warm call, against the last release", times, LIMIT)];

    let mut bare = gateway::bare_server(bench)?;
    for (what, line, tool, sent) in gateway::fronts() {
        let [now, then] = builds.each_ref().map(|build| Client::start(&mut build.tooljig(line)));
        let (mut now, mut then) = (now?, then?);
        let [now, then, alone] = medians(
            5_000,
            [
                &mut |_| now.call(tool, sent.clone(), "hi"),
                &mut |_| then.call(tool, sent.clone(), "hi"),
                &mut |_| gateway::call_directly(&mut bare),
            ],
        )?;
        let what = format!("{what}'s overhead, against the last release");
        figures.push(Figure::ratio(what, [now - alone, then - alone], LIMIT));
    }
    Ok(figures)
}

/// The last release's binary, which is built once.
fn released() -> Result<PathBuf> {
    let sources = semver::released_sources()?;
    let binary = sources.join("target/release/tooljig");
    if !binary.exists() {
        let mut build = cargo("build --release --locked --package tooljig --target-dir target");
        run(build.current_dir(sources))?;
    }
    Ok(binary)
}
