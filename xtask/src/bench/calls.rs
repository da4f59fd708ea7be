//! Calls, and the daemon.

use std::{
    fs,
    path::PathBuf,
    process::{Command, Stdio},
};

use anyhow::{Context, Result};
use serde_json::{Value, json};

use super::{
    Bench, Figure,
    measure::{self, Client, medians, peak_memory, succeed},
};
use crate::target;

pub(super) const WARM_CALL: &str = "call fixture echo_args --text hi";
pub(super) const EVERYTHING: &str = "node_modules/.bin/mcp-server-everything";

/// A config of 50 servers. Dropping it stops the daemon.
pub(super) struct Servers<'b> {
    bench: &'b Bench,
    binary: PathBuf,
}

impl<'b> Servers<'b> {
    pub(super) fn configure(bench: &'b Bench) -> Result<Self> {
        let other = |n| {
            (
                format!("other{n}"),
                json!({"command": "npx", "args": ["-y", format!("server-{n}")], "env": {"KEY": "${KEY}"}}),
            )
        };
        let mut servers: Value = (0..48).map(other).collect();
        servers["everything"] = json!({"command": bench.peers.join(EVERYTHING)});
        servers["fixture"] =
            json!({"command": target().join("debug/fixture-server"), "args": ["unlogged"]});
        fs::write(
            bench.folder.join("config.json"),
            format!("{:#}", json!({"mcpServers": servers})),
        )?;
        Ok(Self { bench, binary: target().join("release/tooljig") })
    }

    /// The same for another build of tooljig.
    pub(super) fn with(mut self, binary: PathBuf) -> Self {
        self.binary = binary;
        self
    }

    pub(super) fn tooljig(&self, line: &str) -> Command {
        self.bench.program(&self.binary, &line.split(' ').collect::<Vec<_>>())
    }

    fn status(&self) -> Result<Value> {
        Ok(serde_json::from_slice(
            &self.tooljig("daemon status").stdout(Stdio::piped()).output()?.stdout,
        )?)
    }

    fn daemon_memory(&self, kind: &str) -> Result<f64> {
        measure::memory(self.status()?["pid"].as_u64().context("no daemon runs")?, kind)
    }
}

impl Drop for Servers<'_> {
    fn drop(&mut self) {
        let _ = self.tooljig("daemon stop").status();
    }
}

pub(super) fn warm(bench: &Bench) -> Result<Vec<Figure>> {
    let servers = Servers::configure(bench)?;
    let calls = [
        (WARM_CALL, "the tests' server"),
        ("call everything echo --message hi", "server-everything"),
    ];
    let measure = |(line, server): (&str, &str)| {
        let (mut call, mut empty) = (servers.tooljig(line), bench.program("/bin/true", &[]));
        succeed(&mut call)?;
        let times = medians(500, [&mut |_| succeed(&mut call), &mut |_| succeed(&mut empty)])?;
        Ok(Figure::ratio(format!("A warm call to {server}, against an empty process"), times, 6.0))
    };
    calls.into_iter().map(measure).collect()
}

/// With no daemon and no cache, beside the server's own start and one call.
pub(super) fn cold(bench: &Bench) -> Result<Vec<Figure>> {
    let servers = Servers::configure(bench)?;
    let mut bare = |_| {
        Client::start(&mut bench.program(target().join("debug/fixture-server"), &["unlogged"]))?
            .call("echo_args", json!({"text": "hi"}), "hi")
    };
    let mut reset = |_| {
        succeed(&mut servers.tooljig("daemon stop"))?;
        Ok(fs::remove_dir_all(bench.folder.join("cache"))?)
    };
    let [ours, _, theirs] =
        medians(40, [&mut |_| succeed(&mut servers.tooljig(WARM_CALL)), &mut reset, &mut bare])?;
    Ok(vec![Figure {
        value: ours - theirs,
        ..Figure::ratio(
            "A cold call: milliseconds more than the server alone",
            [ours, theirs],
            25.0,
        )
    }])
}

pub(super) fn memory(bench: &Bench) -> Result<Vec<Figure>> {
    let servers = Servers::configure(bench)?;
    let mut call = servers.tooljig("call fixture wait ticks=2");
    succeed(&mut call)?;
    let command = peak_memory(&mut call)?;
    succeed(&mut servers.tooljig("history"))?;
    let idle = servers.daemon_memory("VmRSS")?;

    let mut call = servers.tooljig(WARM_CALL);
    let mut memory_after = |calls: usize| {
        (0..calls / 100)
            .try_for_each(|_| succeed(&mut call).and_then(|()| call_on_the_socket(&servers, 99)))?;
        servers.daemon_memory("VmRSS")
    };
    let (early, late) = (memory_after(10_000)?, memory_after(90_000)?);
    Ok(vec![
        Figure::megabytes("A call", "peak resident", command, 12.0),
        Figure::megabytes("The idle daemon", "resident", idle, 20.0),
        Figure::growth("The daemon's memory after 100,000 calls, against 10,000", early, late),
    ])
}

#[cfg(unix)]
fn call_on_the_socket(servers: &Servers, count: usize) -> Result<()> {
    use std::{
        io::{BufRead, BufReader, Write},
        os::unix::net::UnixStream,
    };

    let socket = UnixStream::connect(servers.status()?["socket"].as_str().context("no socket")?)?;
    let params = json!({"name": "echo_args", "arguments": {"text": "hi"}});
    let request = json!({"op": "send", "server": "fixture", "cwd": servers.bench.folder, "method": "tools/call", "params": params});
    let mut replies = BufReader::new(&socket).lines();
    for _ in 0..count {
        (&socket).write_all(format!("{request}\n").as_bytes())?;
        let result = replies.nth(1).context("the daemon has gone")??;
        anyhow::ensure!(result.starts_with(r#"{"result""#), "the daemon answered {result}");
    }
    Ok(())
}

#[cfg(not(unix))]
fn call_on_the_socket(_: &Servers, _: usize) -> Result<()> {
    anyhow::bail!("there is no daemon on this platform")
}

pub(super) fn large(bench: &Bench) -> Result<Vec<Figure>> {
    let servers = Servers::configure(bench)?;
    let [mut large, mut small] = [20, 2]
        .map(|megabytes| servers.tooljig(&format!("call fixture big bytes={megabytes}000000")));
    let (command, daemon) = (peak_memory(&mut large)?, servers.daemon_memory("VmHWM")?);
    let times = medians(9, [&mut |_| succeed(&mut large), &mut |_| succeed(&mut small)])?;
    Ok(vec![
        Figure::ratio("A result of 20 MB, against one of 2 MB", times, 15.0),
        Figure::megabytes("A result of 20 MB in the command", "peak resident", command, 120.0),
        Figure::megabytes("A result of 20 MB in the daemon", "peak resident", daemon, 120.0),
    ])
}
