//! tooljig serving HTTP on a free port of loopback.

use std::{
    io::{self, BufRead, BufReader},
    process::{Child, Command, Stdio},
};

use anyhow::{Context, Result};
use serde_json::Value;

/// Dropping it ends the server.
pub(crate) struct Listening {
    pub(crate) process: Child,
    pub(crate) url: String,
}

impl Listening {
    pub(crate) fn start(serve: &mut Command) -> Result<Self> {
        serve.args(["--http", "127.0.0.1:0"]).env("TOOLJIG_LOG", "info").stderr(Stdio::piped());
        let mut server = Self { process: serve.spawn()?, url: String::new() };
        let (mut log, mut first) =
            (BufReader::new(server.process.stderr.take().context("no stderr")?), String::new());
        log.read_line(&mut first)?;
        let event: Value = serde_json::from_str(&first).unwrap_or_default();
        server.url =
            event["url"].as_str().with_context(|| format!("it said {first:?}"))?.to_owned();
        std::thread::spawn(move || io::copy(&mut log, &mut io::sink()));
        Ok(server)
    }
}

impl Drop for Listening {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
