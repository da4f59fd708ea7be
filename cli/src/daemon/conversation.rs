//! One client of the daemon: its lines, one after another.

use std::{io, sync::Arc, time::Duration};

use futures::{FutureExt, future::BoxFuture};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::{
    io::{AsyncBufReadExt, BufReader},
    net::UnixStream,
    sync::{mpsc, oneshot},
};
use tooljig_argparse::{Code, Context, Problem};
use tooljig_mcp_client::{Direct, Endpoint, Error, Host, Lease, Request, ServerEntry};

use super::{
    life::Shared,
    logs,
    protocol::{self, Order, Reply, Route},
};
use crate::{home, target::Target};

/// Notifications beyond this many that a client has not yet read are dropped.
const BACKLOG: usize = 1_024;

type Stream = BufReader<UnixStream>;

pub(super) async fn hold(stream: UnixStream, shared: Arc<Shared>) -> io::Result<()> {
    let mut stream = BufReader::new(stream);
    loop {
        let line = tokio::select! {
            biased;
            line = protocol::read::<Value>(&mut stream) => line,
            () = shared.retired.cancelled() => return Ok(()),
        };
        let reply = match line {
            Ok(line)
                if matches!(line["op"].as_str(), Some("info" | "send" | "listen" | "notify")) =>
            {
                Some(relay(line, &mut stream, &shared).await?)
            }
            Ok(line) => match Order::deserialize(line) {
                Ok(Order::Stop) => return stop(&mut stream, &shared).await,
                Ok(order) => obey(order, &shared).await.map(Reply::Result),
                Err(error) => Some(refusal(&malformed(error))),
            },
            Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                Some(refusal(&malformed(error)))
            }
            Err(error) => return Err(error),
        };
        if let Some(reply) = reply {
            protocol::write(&mut stream, &reply).await?;
        }
    }
}

async fn obey(order: Order, shared: &Shared) -> Option<Value> {
    match order {
        Order::Status => {
            return Some(
                json!({"pid": std::process::id(), "version": env!("CARGO_PKG_VERSION"), "servers": shared.pool.warm()}),
            );
        }
        Order::Record { entry } => {
            shared.journal.add(entry);
            return None;
        }
        Order::Close { session } => shared.pool.close(Some(&session)).await,
        Order::Flush => shared.journal.flush().await,
        Order::Stop => shared.wind_up().await,
    }
    Some(json!({}))
}

async fn stop(stream: &mut Stream, shared: &Shared) -> io::Result<()> {
    let done = obey(Order::Stop, shared).await.map(Reply::Result);
    let written = protocol::write(stream, &done).await;
    shared.stopped.cancel();
    written
}

/// Carries out a request for a server, and gives its last reply. An error means that the client
/// has gone, and cancels the request.
async fn relay(line: Value, stream: &mut Stream, shared: &Shared) -> io::Result<Reply> {
    if shared.retired.is_cancelled()
        || line["build"].as_str().is_some_and(|build| build != shared.build)
    {
        shared.retire();
        return Ok(Reply::Outdated(true));
    }
    let parsed = Route::deserialize(&line)
        .and_then(|route| Ok((route, Request::deserialize(line)?)))
        .map_err(malformed);
    let admitted =
        parsed.and_then(|(route, request)| Ok((admit(&route, &request, shared)?, route, request)));
    let ((lease, timeout), Route { server, party, .. }, request) = match admitted {
        Ok(admitted) => admitted,
        Err(problem) => return Ok(refusal(&problem)),
    };
    protocol::write(stream, &Reply::Accepted(true)).await?;

    let (events, mut heard) = mpsc::channel(BACKLOG);
    let client = Client { events, party };
    let mut carried = std::pin::pin!(lease.carry(&request, timeout, &client));
    let mut has_sent_ahead = false;
    let outcome = loop {
        tokio::select! {
            Some((reply, answer)) = heard.recv() => {
                protocol::write(stream, &reply).await?;
                if let Some(answer) = answer {
                    let _ = answer.send(protocol::read(stream).await?);
                }
            }
            outcome = &mut carried => break outcome,
            more = stream.fill_buf(), if !has_sent_ahead => match more? {
                [] => return Err(io::ErrorKind::UnexpectedEof.into()),
                _ => has_sent_ahead = true,
            },
        }
    };
    while let Ok((reply, None)) = heard.try_recv() {
        protocol::write(stream, &reply).await?;
    }
    Ok(outcome.map_or_else(
        |error| Reply::Error {
            problem: error.clone().into_problem(&server).to_json(),
            cause: Some(error),
        },
        Reply::Result,
    ))
}

/// The server that a request is for, and the time that it may take.
fn admit(route: &Route, request: &Request, shared: &Shared) -> Result<(Lease, Duration), Problem> {
    let (endpoint, entry, session) = match &route.endpoint {
        Some(endpoint) => (endpoint.clone(), ServerEntry::default(), route.session.clone()),
        None => look_up(route, request, shared)?,
    };
    let seconds =
        |seconds: f64| Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX);
    let timeout = route.timeout.map_or_else(|| entry.time_limit(), |timeout| Ok(seconds(timeout)));
    let idle = if session.is_some() {
        Duration::MAX
    } else {
        route.idle.map_or(entry.idle_time(), seconds)
    };
    let key = session.unwrap_or_else(|| endpoint.key());
    let link = || {
        Direct::new(endpoint, Some(shared.cache.clone()))
            .with_stderr(logs::writer(&route.server, &shared.context))
    };
    let timeout = timeout.map_err(|error| error.into_problem(&route.server))?;
    Ok((shared.pool.lease(&key, &route.server, idle, link), timeout))
}

/// Resolves a server that a script has named, as a command would.
fn look_up(
    route: &Route,
    request: &Request,
    shared: &Shared,
) -> Result<(Endpoint, ServerEntry, Option<String>), Problem> {
    let cwd = route
        .cwd
        .as_deref()
        .filter(|cwd| cwd.is_absolute())
        .ok_or_else(|| malformed("it needs `server`, `env`, and an absolute `cwd`"))?;
    let context = Context::new(cwd).with_env(home::variables(&shared.context)).with_env(&route.env);
    let target = Target::named(&route.server, &context)?;
    if let Request::Send { params, .. } = request
        && let Some(name) =
            params["name"].as_str().filter(|name| request.is_call() && !target.entry.allows(name))
    {
        return Err(target.problem(Error::UnknownTool {
            name: name.to_owned(),
            advice: "its entry filters it out".to_owned(),
        }));
    }
    let endpoint =
        Endpoint::resolve(&target.entry, &context).map_err(|error| target.problem(error))?;
    Ok((endpoint, target.entry, target.session))
}

fn malformed(why: impl std::fmt::Display) -> Problem {
    Problem::new(Code::Usage, "the daemon cannot use this line")
        .because(why)
        .with_hint("send one JSON object a line, with an `op`")
}

fn refusal(problem: &Problem) -> Reply {
    Reply::Error { problem: problem.to_json(), cause: None }
}

/// The far end of the socket, as the host of its request.
struct Client {
    events: mpsc::Sender<(Reply, Option<oneshot::Sender<Value>>)>,
    party: Option<String>,
}

impl Host for Client {
    fn party(&self) -> Option<&str> {
        self.party.as_deref()
    }

    fn notify(&self, method: &str, params: &Value) {
        let _ = self.events.try_send((
            Reply::Notification { method: method.to_owned(), params: params.clone() },
            None,
        ));
    }

    fn elicit(&self, params: Value) -> BoxFuture<'_, Result<Value, Error>> {
        let (answer, answered) = oneshot::channel();
        async move {
            let _ = self.events.send((Reply::Question(params.clone()), Some(answer))).await;
            answered.await.map_err(|_| Error::unanswered(&params, ""))
        }
        .boxed()
    }
}
