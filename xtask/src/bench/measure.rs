//! Timing processes and calls.

use std::{
    io::{BufRead, BufReader, Lines, Write},
    process::{Child, ChildStdout, Command, Stdio},
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

/// The median milliseconds of each action. They take turns, so that noise falls on all alike.
pub(super) fn medians<const N: usize>(
    rounds: usize,
    mut actions: [&mut dyn FnMut(usize) -> Result<()>; N],
) -> Result<[f64; N]> {
    let mut samples = [(); N].map(|()| Vec::new());
    for round in 0..rounds {
        for (action, samples) in actions.iter_mut().zip(&mut samples) {
            let began = Instant::now();
            action(round)?;
            samples.push(began.elapsed());
        }
    }
    Ok(samples.map(|mut samples| samples.select_nth_unstable(rounds / 2).1.as_secs_f64() * 1e3))
}

pub(super) fn succeed(command: &mut Command) -> Result<()> {
    ensure!(command.status()?.success(), "{command:?} failed");
    Ok(())
}

/// The most memory that a process held, in MB, as Linux reports it while it runs.
pub(super) fn peak_memory(command: &mut Command) -> Result<f64> {
    let mut child = command.spawn()?;
    let mut megabytes = None;
    loop {
        megabytes = memory(child.id().into(), "VmHWM").ok().or(megabytes);
        if let Some(status) = child.try_wait()? {
            ensure!(status.success(), "{command:?} failed");
            return megabytes.context("memory can be measured only on Linux");
        }
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// A process's `VmRSS` (resident now) or `VmHWM` (at most), in MB.
pub(super) fn memory(pid: u64, kind: &str) -> Result<f64> {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status"))?;
    let line = status.lines().find_map(|line| line.strip_prefix(kind)?.split_whitespace().nth(1));
    Ok(line.context("the process has ended")?.parse::<f64>()? * 1024.0 / 1e6)
}

/// The `params` of `initialize`.
pub(super) fn hello() -> Value {
    json!({"protocolVersion": "2025-11-25", "capabilities": {}, "clientInfo": {"name": "bench", "version": "1"}})
}

/// The least of an MCP client, so that the time is the server's.
pub(super) struct Client {
    server: Child,
    answers: Lines<BufReader<ChildStdout>>,
}

impl Client {
    pub(super) fn start(command: &mut Command) -> Result<Self> {
        let mut server =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        let answers = BufReader::new(server.stdout.take().context("no stdout")?).lines();
        let mut client = Self { server, answers };
        client.ask("initialize", hello())?;
        client.send(json!({"jsonrpc": "2.0", "method": "notifications/initialized"}))?;
        Ok(client)
    }

    /// Calls a tool, whose answer must hold `expected`.
    pub(super) fn call(&mut self, name: &str, arguments: Value, expected: &str) -> Result<()> {
        let answer = self.ask("tools/call", json!({"name": name, "arguments": arguments}))?;
        ensure!(
            answer.contains(expected) && !answer.contains(r#""isError":true"#),
            "{name} answered {answer}"
        );
        Ok(())
    }

    /// What the server holds now, in MB.
    pub(super) fn memory(&self) -> Result<f64> {
        memory(self.server.id().into(), "VmRSS")
    }

    fn ask(&mut self, method: &str, params: Value) -> Result<String> {
        self.send(json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}))?;
        Ok(self.answers.next().context("the server has gone")??)
    }

    fn send(&mut self, message: Value) -> Result<()> {
        Ok(self
            .server
            .stdin
            .as_mut()
            .context("no stdin")?
            .write_all(format!("{message}\n").as_bytes())?)
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        // This closes its stdin, on which it ends.
        let _ = self.server.wait();
    }
}
