//! Reaching the daemon, and starting it.

use std::{
    io,
    path::{Path, PathBuf},
    process::Stdio,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use rustix::process::{Pid, Signal, kill_process};
use serde::Serialize;
use serde_json::Value;
use tokio::{
    io::{AsyncReadExt, BufReader},
    net::UnixStream,
    time::timeout,
};
use tooljig_config::Environment;
use tooljig_mcp_client::Error;
use tooljig_schema_core::{Code, Problem};

use crate::{
    protocol::{self, Control, Reply},
    socket,
};

/// How long a daemon gets to start, to take a request, or to answer one about itself.
pub(crate) const ANSWER_TIMEOUT: Duration = Duration::from_secs(10);

/// How long it gets to take an entry for the history, which the sender can write itself.
const RECORD_TIMEOUT: Duration = Duration::from_secs(1);

/// A daemon may be just exiting, and the next may be replaced by another build's at once.
const ATTEMPTS: usize = 4;

pub(crate) type Stream = BufReader<UnixStream>;

/// The user's daemon, whether or not it runs.
#[derive(Clone)]
pub struct Daemon(Arc<Address>);

struct Address {
    socket: PathBuf,
    env: Environment,
    idle_stream: Mutex<Option<Stream>>,
}

/// Why a daemon has not taken a request.
pub(crate) enum NotTaken {
    /// None could be reached or started.
    Unavailable(io::Error),
    Refused(Error),
}

impl Daemon {
    pub fn of(env: &Environment) -> Option<Self> {
        let socket = socket::path(env.home()).ok()?;
        Some(Self(Arc::new(Address { socket, env: env.clone(), idle_stream: Mutex::default() })))
    }

    pub fn socket(&self) -> &Path {
        &self.0.socket
    }

    /// `{"pid", "version", "servers"}`, if it runs. The error is the process of one that is stuck.
    pub async fn status(&self) -> Result<Option<Value>, i32> {
        self.control(&Control::Status).await
    }

    /// Ends the daemon, by force if it is stuck, and says whether there was one.
    pub async fn stop(&self) -> bool {
        match self.control(&Control::Stop).await {
            Ok(answer) => answer.is_some(),
            // Its servers' guards end them.
            Err(pid) => {
                Pid::from_raw(pid).is_some_and(|pid| kill_process(pid, Signal::KILL).is_ok())
            }
        }
    }

    /// Ends the servers of a name, until they are next needed, and says whether there was any.
    pub async fn stop_server(&self, server: String) -> bool {
        self.control(&Control::End { server }).await == Ok(Some(true.into()))
    }

    /// Ends the server of the named session with this id.
    pub async fn close_session(&self, session: String) {
        let _ = self.control(&Control::Close { session }).await;
    }

    /// Has it write all that it holds for the history.
    pub async fn flush_history(&self) {
        let _ = self.control(&Control::Flush).await;
    }

    /// Hands over an entry for the history, if the daemon has just been spoken to.
    pub async fn record(&self, entry: &impl Serialize) -> bool {
        let Some(mut stream) = self.swap_idle(None) else { return false };
        let Ok(entry) = serde_json::to_value(entry) else { return false };
        let line = Control::Record { entry };
        let is_sent = matches!(
            timeout(RECORD_TIMEOUT, protocol::write(&mut stream, &line)).await,
            Ok(Ok(()))
        );
        self.swap_idle(is_sent.then_some(stream));
        is_sent
    }

    /// Why there is no daemon to be had, given that none answers.
    pub async fn diagnose(&self) -> Option<Problem> {
        if socket::connect(self.socket()).await.is_ok() {
            let stuck = Problem::new(Code::NoConnection, "the daemon does not answer");
            return Some(stuck.with_hint("run `tooljig daemon stop`"));
        }
        socket::diagnose(self.socket()).await
    }

    /// The result, if a daemon runs. The error is the process of one that is stuck.
    async fn control(&self, request: &Control) -> Result<Option<Value>, i32> {
        let Ok(stream) = socket::connect(self.socket()).await else { return Ok(None) };
        let pid = stream.peer_cred().ok().and_then(|peer| peer.pid());
        let mut stream = BufReader::new(stream);
        let exchange = async {
            protocol::write(&mut stream, request).await?;
            protocol::read(&mut stream).await
        };
        match (timeout(ANSWER_TIMEOUT, exchange).await, pid) {
            (Ok(Ok(Reply::Result(result))), _) => Ok(Some(result)),
            (Err(_), Some(pid)) => Err(pid),
            _ => Ok(None),
        }
    }

    pub(crate) fn swap_idle(&self, stream: Option<Stream>) -> Option<Stream> {
        std::mem::replace(
            &mut self.0.idle_stream.lock().unwrap_or_else(PoisonError::into_inner),
            stream,
        )
    }

    /// The stream of a request that a daemon has taken on.
    pub(crate) async fn submit(&self, request: &impl Serialize) -> Result<Stream, NotTaken> {
        for _ in 0..ATTEMPTS {
            let mut stream = match self.swap_idle(None) {
                Some(stream) => stream,
                None => {
                    BufReader::new(self.connect_or_start().await.map_err(NotTaken::Unavailable)?)
                }
            };
            if protocol::write(&mut stream, request).await.is_err() {
                continue;
            }
            match protocol::read(&mut stream).await {
                Ok(Reply::Accepted(_)) => return Ok(stream),
                Ok(Reply::Error { problem, cause }) => {
                    return Err(NotTaken::Refused(protocol::failure(&problem, cause)));
                }
                _ => {}
            }
        }
        Err(NotTaken::Unavailable(io::Error::other("it takes no requests")))
    }

    async fn connect_or_start(&self) -> io::Result<UnixStream> {
        if let Ok(stream) = socket::connect(self.socket()).await {
            return Ok(stream);
        }
        // Of several that start at once, all but one find the socket taken, and exit.
        let mut command = tokio::process::Command::new(std::env::current_exe()?);
        command
            .args(["daemon", "run", "--detach"])
            .env_clear()
            .envs(self.0.env.home_variables())
            .current_dir("/");
        // Whoever waits for the end of a pipe that this process was given must not wait for the daemon.
        close_fds::set_fds_cloexec_threadsafe(3, &[]);
        let mut child =
            command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        if let Some(mut ready) = child.stdout.take() {
            ready.read_u8().await?;
        }
        socket::connect(self.socket()).await
    }
}
