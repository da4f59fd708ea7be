//! The lines that pass over the daemon's socket, as `docs/daemon.md` gives them.

use std::{collections::BTreeMap, io, path::PathBuf, time::Duration};

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::Value;
use tokio::io::{AsyncBufRead, AsyncBufReadExt, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tooljig_mcp_client::{Endpoint, Error, Request};
use tooljig_schema_core::{Code, Problem, limits};

/// A client's line, as the daemon understands it.
pub(crate) enum Incoming {
    Control(Control),
    /// It is for a server. One of another build need not parse.
    Request {
        build: Option<String>,
        parts: Result<Box<(Route, Request)>, Problem>,
    },
    Malformed(Problem),
}

impl Incoming {
    pub(crate) fn of(line: Value) -> Self {
        if !matches!(line["op"].as_str(), Some("info" | "send" | "listen" | "notify")) {
            let unknown = "its `op` must be send, info, listen, notify, status or stop";
            return Control::deserialize(line)
                .map_or_else(|_| Self::Malformed(malformed(unknown)), Self::Control);
        }
        let build = line["build"].as_str().map(str::to_owned);
        let parts = Route::deserialize(&line)
            .and_then(|route| Ok(Box::new((route, Request::deserialize(line)?))));
        Self::Request { build, parts: parts.map_err(malformed) }
    }
}

pub(crate) fn malformed(why: impl std::fmt::Display) -> Problem {
    Problem::new(Code::Usage, "the daemon cannot use this line")
        .because(why)
        .with_hint("send one JSON object a line, with an `op`")
}

/// What a client asks of the daemon itself.
#[derive(Serialize, Deserialize)]
#[serde(tag = "op", rename_all = "lowercase")]
pub(crate) enum Control {
    Status,
    Stop,
    /// Ends the server of a named session.
    Close {
        session: String,
    },
    /// Ends the servers of a name, until they are next needed.
    End {
        server: String,
    },
    /// Adds to the history. It has no reply.
    Record {
        entry: Value,
    },
    /// Writes what has been recorded.
    Flush,
}

/// The fields beside a [`Request`] that say which server it is for.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Route {
    pub(crate) server: String,
    /// The server, resolved by the client. Without it `server` is looked up, and resolved by `cwd`
    /// and `env`.
    pub(crate) endpoint: Option<Endpoint>,
    pub(crate) cwd: Option<PathBuf>,
    pub(crate) env: BTreeMap<String, String>,
    /// The id of the named session that it belongs to.
    pub(crate) session: Option<String>,
    #[serde(skip_serializing)]
    pub(crate) timeout: Option<f64>,
    pub(crate) idle: Option<f64>,
    /// What the requests of one MCP client share.
    #[serde(rename = "party", skip_serializing)]
    pub(crate) client_id: Option<String>,
}

impl Route {
    pub(crate) fn timeout(&self) -> Option<Duration> {
        self.timeout.map(seconds)
    }

    pub(crate) fn idle(&self) -> Option<Duration> {
        self.idle.map(seconds)
    }
}

fn seconds(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX)
}

/// What the daemon says. A request's last reply is `Result`, `Error` or `Outdated`.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Reply {
    /// It precedes any contact with the server, so a request without it can be sent again.
    Accepted(bool),
    Notification {
        method: String,
        params: Value,
    },
    /// The client's next line is the answer.
    Question(Value),
    Result(Value),
    Error {
        #[serde(flatten)]
        problem: Value,
        cause: Option<Error>,
    },
    Outdated(bool),
}

/// What a [`Reply::Error`] means to the request that it ends. One without a cause is the daemon's
/// own refusal, before anything was sent.
pub(crate) fn failure(problem: &Value, cause: Option<Error>) -> Error {
    cause.unwrap_or_else(|| {
        let said = ["error", "why"].into_iter().filter_map(|key| problem[key].as_str());
        Error::Unreachable(Vec::from_iter(said).join(": "))
    })
}

/// Tells builds apart even if they have one version number. A process whose file has been replaced
/// under it has none, and so does not take the newer daemon for an outdated one.
pub(crate) fn build() -> Option<String> {
    let file = std::env::current_exe().and_then(std::fs::metadata).ok()?;
    let changed = file.modified().ok().and_then(|at| at.duration_since(std::time::UNIX_EPOCH).ok());
    Some(format!(
        "{}+{}.{}",
        env!("CARGO_PKG_VERSION"),
        changed.unwrap_or_default().as_nanos(),
        file.len()
    ))
}

pub(crate) async fn write(
    to: &mut (impl AsyncWrite + Unpin),
    message: &impl Serialize,
) -> io::Result<()> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    to.write_all(&line).await
}

/// The next line. One that does not parse is [`InvalidData`](io::ErrorKind::InvalidData).
pub(crate) async fn read<T: DeserializeOwned>(
    from: &mut (impl AsyncBufRead + Unpin),
) -> io::Result<T> {
    // Escapes may be written at greater length than the server wrote them.
    const LONGEST_LINE: u64 = 2 * limits::MESSAGE_BYTES as u64;
    let mut line = Vec::new();
    from.take(LONGEST_LINE).read_until(b'\n', &mut line).await?;
    if !line.ends_with(b"\n") {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    serde_json::from_slice(&line).map_err(|error| io::Error::new(io::ErrorKind::InvalidData, error))
}
