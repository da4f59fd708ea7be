//! What the tests of the binary share: a home of their own, and ways to run things in it.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a failed step fails the test")]

pub mod deadline;
pub mod manual;
pub mod talk;

use std::{
    io::{Read, Write},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    time::{Duration, Instant},
};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::deadline::Watchdog;

/// A scratch folder that is the home and the working directory of everything run in it.
#[derive(Debug)]
pub struct Sandbox {
    folder: TempDir,
    binary: PathBuf,
    _watchdog: Watchdog,
}

/// How a process ended, and what it printed.
#[derive(Debug)]
pub struct Outcome {
    /// Its exit code, unless a signal ended it.
    pub code: Option<i32>,
    /// Its output.
    pub stdout: String,
    /// Its messages.
    pub stderr: String,
}

impl Sandbox {
    /// An empty sandbox for the tooljig at `binary`.
    pub fn new(binary: impl Into<PathBuf>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { folder, binary: binary.into(), _watchdog: Watchdog::start() }
    }

    /// The path of `name` inside it. tooljig's own files are under `state`.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file, and returns its path.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, content).unwrap();
        path
    }

    /// A file's text; empty if there is no such file.
    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    /// Makes these the configured servers.
    pub fn configure(&self, servers: Value) {
        self.write("state/config.json", json!({"mcpServers": servers}).to_string());
    }

    /// Any program, with nothing of the test's environment but what it takes to start one.
    pub fn program(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        let needed = std::env::vars_os().filter(|(name, _)| {
            ["PATH", "SYSTEMROOT"].iter().any(|n| name.eq_ignore_ascii_case(n))
        });
        command.env_clear().envs(needed).current_dir(self.folder.path()).stdin(Stdio::null());
        command
            .env("HOME", self.folder.path())
            .env("TOOLJIG_HOME", self.path("state"))
            .env("LANG", "C.UTF-8");
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// tooljig with a command line as a shell would split it.
    pub fn command(&self, line: &str) -> Command {
        let mut command = self.program(&self.binary);
        command.args(shlex::split(line).unwrap());
        command
    }

    /// Runs tooljig to its end.
    pub fn run(&self, line: &str) -> Outcome {
        Outcome::of(&mut self.command(line))
    }

    /// Runs tooljig to its end in a folder of the sandbox, which is created if need be.
    pub fn run_in(&self, folder: &str, line: &str) -> Outcome {
        std::fs::create_dir_all(self.path(folder)).unwrap();
        Outcome::of(self.command(line).current_dir(self.path(folder)))
    }

    /// Runs tooljig with this on its stdin.
    pub fn pipe(&self, input: &str, line: &str) -> Outcome {
        let mut child = self.command(line).stdin(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        Outcome::wait(child)
    }

    /// Starts a command that serves, on a free port of loopback. Its log goes to `server.log`.
    pub fn listen(&self, line: &str) -> Listening {
        self.listen_by(&mut self.command(line))
    }

    /// The same for a command that was made ready in another way.
    pub fn listen_by(&self, serve: &mut Command) -> Listening {
        let log = std::fs::File::create(self.path("server.log")).unwrap();
        serve.args(["--http", "127.0.0.1:0"]);
        let process = Background(serve.stderr(log).spawn().unwrap());
        let url = eventually(|| {
            let log = self.read("server.log");
            let mut events = log.lines().flat_map(serde_json::from_str::<Value>);
            events.find_map(|event| Some(event["url"].as_str()?.to_owned())).ok_or(log)
        });
        Listening { process, url }
    }

    /// Sends a signal to a process that was started in here.
    pub fn signal(&self, name: &str, pid: impl std::fmt::Display) {
        Outcome::of(self.program("sh").args(["-c", &format!("kill -{name} {pid}")])).ok();
    }

    /// Waits until a process has ended.
    #[track_caller]
    pub fn await_end(&self, pid: &Value) {
        eventually(|| {
            let state = Outcome::of(self.program("ps").args([
                "-o",
                "stat=",
                "-p",
                &pid.as_u64().unwrap().to_string(),
            ]))
            .stdout;
            if state.is_empty() || state.starts_with('Z') { Ok(()) } else { Err(state) }
        });
    }

    /// The JSON that a command prints when it succeeds.
    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        self.run(line).json()
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        if let Ok(mut stop) = self.command("daemon stop").spawn() {
            deadline::exit_status(&mut stop);
        }
    }
}

impl Outcome {
    /// Runs a command to its end.
    #[track_caller]
    pub fn of(command: &mut Command) -> Self {
        Self::wait(command.spawn().unwrap())
    }

    /// Waits for a process to end.
    #[track_caller]
    pub fn wait(mut child: Child) -> Self {
        fn text(pipe: Option<impl Read>) -> String {
            pipe.map(|pipe| std::io::read_to_string(pipe).unwrap()).unwrap_or_default()
        }
        drop(child.stdin.take());
        let (stdout, stderr) = (child.stdout.take(), child.stderr.take());
        let printed = deadline::try_within_limit(|| {
            let stderr = std::thread::spawn(|| text(stderr));
            (text(stdout), stderr.join().unwrap())
        });
        let (stdout, stderr) = printed.unwrap_or_else(|error| {
            let _ = child.kill();
            panic!("the output of the process {} did not end: {error}", child.id())
        });
        Self { code: deadline::exit_status(&mut child).code(), stdout, stderr }
    }

    /// The output of a success.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, Some(0), "{self:?}");
        self.stdout
    }

    /// The output of a success, as JSON.
    #[track_caller]
    pub fn json(self) -> Value {
        let stdout = self.ok();
        serde_json::from_str(&stdout).unwrap_or_else(|_| panic!("not JSON: {stdout}"))
    }

    /// Asserts that it failed with this code, printed no data, and said each of these things.
    #[track_caller]
    pub fn fails(self, code: i32, saying: &[&str]) -> Self {
        let is_as_expected = self.code == Some(code)
            && self.stdout.is_empty()
            && saying.iter().all(|part| self.stderr.contains(part));
        assert!(is_as_expected, "expected exit {code} and {saying:?}: {self:?}");
        self
    }
}

/// A process that is ended when this is dropped.
#[derive(Debug)]
pub struct Background(pub Child);

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.0.kill();
        deadline::exit_status(&mut self.0);
    }
}

/// A server on HTTP.
#[derive(Debug)]
pub struct Listening {
    /// Its process.
    pub process: Background,
    /// Its endpoint.
    pub url: String,
}

/// Waits until `check` has an answer. The limit is only there to end a test that has failed.
#[track_caller]
pub fn eventually<T>(mut check: impl FnMut() -> Result<T, String>) -> T {
    let began = Instant::now();
    loop {
        match check() {
            Ok(value) => return value,
            Err(state) => {
                assert!(began.elapsed() < Duration::from_secs(30), "still waiting: {state}")
            }
        }
        std::thread::sleep(Duration::from_millis(20));
    }
}
