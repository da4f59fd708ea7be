//! One client of the daemon: its lines, one after another.

use std::{io, sync::Arc, time::Duration};

use serde_json::{Value, json};
use tokio::{
    io::{AsyncBufReadExt, AsyncWriteExt, BufReader},
    net::UnixStream,
};
use tooljig_mcp_client::{Link, Request, ServerEntry};

use crate::{
    handler::{Failure, NamedRequest, WarmServer},
    pool::PooledLink,
    protocol::{self, Control, Incoming, Reply, Route, malformed},
    socket_host::{Event, SocketHost},
    state::State,
};

/// How often a client that cannot be watched is checked for.
const CHECK: Duration = Duration::from_millis(100);

type Stream = BufReader<UnixStream>;

pub(crate) async fn serve(stream: UnixStream, state: Arc<State>) -> io::Result<()> {
    let mut stream = BufReader::new(stream);
    loop {
        let line = tokio::select! {
            biased;
            line = protocol::read::<Value>(&mut stream) => line,
            () = state.released.cancelled() => return Ok(()),
        };
        let incoming = match line {
            Ok(line) => Incoming::of(line),
            Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                Incoming::Malformed(malformed(error))
            }
            Err(error) => return Err(error),
        };
        let reply = match incoming {
            Incoming::Request { build, .. }
                if state.released.is_cancelled() || (build.is_some() && build != state.build) =>
            {
                state.release_socket();
                Some(Reply::Outdated(true))
            }
            Incoming::Request { parts: Ok(parts), .. } => {
                Some(relay(*parts, &mut stream, &state).await?)
            }
            Incoming::Control(Control::Stop) => return stop(&mut stream, &state).await,
            Incoming::Control(request) => control(request, &state).await.map(Reply::Result),
            Incoming::Request { parts: Err(problem), .. } | Incoming::Malformed(problem) => {
                Some(error_reply(problem.into()))
            }
        };
        if let Some(reply) = reply {
            protocol::write(&mut stream, &reply).await?;
        }
    }
}

async fn control(request: Control, state: &State) -> Option<Value> {
    match request {
        Control::Status => {
            let version = env!("CARGO_PKG_VERSION");
            return Some(
                json!({"pid": std::process::id(), "version": version, "servers": state.pool.warm()}),
            );
        }
        Control::Record { entry } => {
            state.handler.record(entry);
            return None;
        }
        Control::Close { session } => state.pool.close(Some(&session)).await,
        Control::End { server } => return Some(state.pool.close_named(&server).await.into()),
        Control::Flush => state.handler.flush().await,
        Control::Stop => state.shut_down().await,
    }
    Some(json!({}))
}

async fn stop(stream: &mut Stream, state: &State) -> io::Result<()> {
    let done = control(Control::Stop, state).await.map(Reply::Result);
    let written = protocol::write(stream, &done).await;
    state.stopped.cancel();
    written
}

/// Carries out a request for a server, and gives its last reply. An error means that the client
/// has gone, and cancels the request.
async fn relay(
    (mut route, request): (Route, Request),
    stream: &mut Stream,
    state: &State,
) -> io::Result<Reply> {
    let (client, mut events) = SocketHost::new(route.client_id.take());
    let mut outcome = std::pin::pin!(perform(route, request, Arc::new(client), state));
    let (mut is_quiet, mut checks) = (true, tokio::time::interval(CHECK));
    let outcome = loop {
        tokio::select! {
            Some(event) = events.recv() => pass_on(event, stream).await?,
            outcome = &mut outcome => break outcome,
            // After the next request or the end of its input, only writing tells whether the client
            // is still there: `echo … | nc -U` closes one half, and waits on the other.
            _ = stream.fill_buf(), if is_quiet => is_quiet = false,
            _ = checks.tick(), if !is_quiet => {
                let _nothing = stream.write(&[]).await?;
            }
        }
    };
    while let Ok(event @ Event::Notification { .. }) = events.try_recv() {
        pass_on(event, stream).await?;
    }
    Ok(outcome.map_or_else(error_reply, Reply::Result))
}

async fn pass_on(event: Event, stream: &mut Stream) -> io::Result<()> {
    match event {
        Event::Accepted(written) => {
            protocol::write(stream, &Reply::Accepted(true)).await?;
            let _ = written.send(());
        }
        Event::Notification { method, params } => {
            protocol::write(stream, &Reply::Notification { method, params }).await?;
        }
        Event::Question(question, answer) => {
            protocol::write(stream, &Reply::Question(question)).await?;
            let _ = answer.send(protocol::read(stream).await?);
        }
    }
    Ok(())
}

/// Sends a resolved request to its server, and hands a script's to the handler.
async fn perform(
    route: Route,
    request: Request,
    host: Arc<SocketHost>,
    state: &State,
) -> Result<Value, Failure> {
    let (timeout, idle) = (route.timeout(), route.idle());
    let (pool, home, client) = (state.pool.clone(), state.home.clone(), host.clone());
    let link = move |mut server: WarmServer| {
        server.idle = idle.unwrap_or(server.idle);
        PooledLink { pool, home, server, client }
    };
    let Route { server, endpoint, session, cwd, env, .. } = route;
    let Some(endpoint) = endpoint else {
        let cwd = cwd.filter(|cwd| cwd.is_absolute());
        let cwd =
            cwd.ok_or_else(|| malformed("it needs `server`, `env`, and an absolute `cwd`"))?;
        let link = Box::new(|server| Arc::new(link(server)) as Arc<dyn Link>);
        let named = NamedRequest { server, cwd, env, timeout, request, host, link };
        return state.handler.request(named).await;
    };
    let (defaults, failed) = (ServerEntry::default(), |error| Failure::of_server(&server, error));
    let timeout = timeout.map_or_else(|| defaults.time_limit(), Ok).map_err(failed)?;
    let link =
        link(WarmServer { name: server.clone(), endpoint, session, idle: defaults.idle_time() });
    link.perform(&request, timeout, host.as_ref()).await.map_err(failed)
}

fn error_reply(Failure { problem, cause }: Failure) -> Reply {
    Reply::Error { problem: problem.to_json(), cause: cause.map(|error| *error) }
}
