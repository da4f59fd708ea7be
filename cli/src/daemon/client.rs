//! Reaching the daemon, and starting it.

use std::{
    io,
    path::{Path, PathBuf},
    process::Stdio,
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use futures::{FutureExt, future::BoxFuture};
use rustix::process::{Pid, Signal, kill_process};
use serde::Serialize;
use serde_json::Value;
use tokio::{
    io::{AsyncReadExt, BufReader},
    net::UnixStream,
    time::timeout,
};
use tooljig_argparse::{Code, Context, Problem};
use tooljig_mcp_client::{Cache, Direct, Endpoint, Error, Host, Link, Request};

use super::{
    protocol::{self, Order, Reply, Route},
    socket,
};
use crate::{home, target::Target};

/// How long a daemon gets to start, to take a request, or to carry out an order.
const PATIENCE: Duration = Duration::from_secs(10);

/// A daemon may be just leaving, and the next may be replaced by another build's at once.
const ATTEMPTS: usize = 4;

type Stream = BufReader<UnixStream>;

/// The user's daemon, whether or not it runs.
#[derive(Clone)]
pub(crate) struct Daemon(Arc<Address>);

struct Address {
    socket: PathBuf,
    context: Context,
    idle_stream: Mutex<Option<Stream>>,
}

impl Daemon {
    pub(crate) fn of(context: &Context) -> Option<Self> {
        let socket = socket::path(context).ok()?;
        // Without the caller's extensions, which hold this in turn.
        let context =
            Context::new(context.cwd()).with_env(home::environment(context).home_variables());
        Some(Self(Arc::new(Address { socket, context, idle_stream: Mutex::default() })))
    }

    pub(crate) fn socket(&self) -> &Path {
        &self.0.socket
    }

    /// A link to a server by way of the daemon, or else without it.
    pub(crate) fn link(
        &self,
        target: &Target,
        endpoint: Endpoint,
        idle: Duration,
        cache: Arc<dyn Cache>,
    ) -> impl Link + use<> {
        let route = Route {
            server: target.name.clone(),
            endpoint: Some(endpoint.clone()),
            session: target.session.clone(),
            idle: Some(idle.as_secs_f64()),
            ..Route::default()
        };
        Relay {
            daemon: self.clone(),
            route,
            direct: Direct::new(endpoint, Some(cache)),
            has_given_up: AtomicBool::new(false),
        }
    }

    /// The result of an order, if a daemon runs and answers.
    pub(crate) async fn ask(&self, order: &Order) -> Option<Value> {
        self.insist(order).await.ok().flatten()
    }

    /// The same, but an error has the process of a daemon that is stuck.
    pub(crate) async fn insist(&self, order: &Order) -> Result<Option<Value>, i32> {
        let Ok(stream) = socket::connect(self.socket()).await else { return Ok(None) };
        let pid = stream.peer_cred().ok().and_then(|peer| peer.pid());
        let mut stream = BufReader::new(stream);
        let exchange = async {
            protocol::write(&mut stream, order).await?;
            protocol::read(&mut stream).await
        };
        match (timeout(PATIENCE, exchange).await, pid) {
            (Ok(Ok(Reply::Result(result))), _) => Ok(Some(result)),
            (Err(_), Some(pid)) => Err(pid),
            _ => Ok(None),
        }
    }

    /// Ends the daemon, by force if it is stuck, and says whether there was one.
    pub(crate) async fn stop(&self) -> bool {
        match self.insist(&Order::Stop).await {
            Ok(answer) => answer.is_some(),
            // Its servers' guards end them.
            Err(pid) => {
                Pid::from_raw(pid).is_some_and(|pid| kill_process(pid, Signal::KILL).is_ok())
            }
        }
    }

    /// Why there is no daemon to be had, given that none answers.
    pub(crate) async fn obstacle(&self) -> Option<Problem> {
        if socket::connect(self.socket()).await.is_ok() {
            let stuck = Problem::new(Code::NoConnection, "the daemon does not answer");
            return Some(stuck.with_hint("run `tooljig daemon stop`"));
        }
        socket::obstacle(self.socket()).await
    }

    /// Hands over an order that has no reply, if the daemon has just been spoken to.
    pub(crate) async fn tell(&self, order: &Order) -> bool {
        let Some(mut stream) = self.swap_idle(None) else { return false };
        let is_sent = protocol::write(&mut stream, order).await.is_ok();
        self.swap_idle(is_sent.then_some(stream));
        is_sent
    }

    fn swap_idle(&self, stream: Option<Stream>) -> Option<Stream> {
        std::mem::replace(
            &mut self.0.idle_stream.lock().unwrap_or_else(PoisonError::into_inner),
            stream,
        )
    }

    /// The stream of a request that a daemon has taken on. On an error, none has.
    async fn submit(&self, request: &impl Serialize) -> io::Result<Stream> {
        for _ in 0..ATTEMPTS {
            let mut stream = match self.swap_idle(None) {
                Some(stream) => stream,
                None => BufReader::new(self.reach().await?),
            };
            if protocol::write(&mut stream, request).await.is_ok()
                && matches!(protocol::read(&mut stream).await, Ok(Reply::Accepted(_)))
            {
                return Ok(stream);
            }
        }
        Err(io::Error::other("it takes no requests"))
    }

    async fn reach(&self) -> io::Result<UnixStream> {
        if let Ok(stream) = socket::connect(self.socket()).await {
            return Ok(stream);
        }
        // Of several that start at once, all but one find the socket taken, and leave.
        let mut command = tokio::process::Command::new(std::env::current_exe()?);
        command
            .args(["daemon", "run", "--detach"])
            .env_clear()
            .envs(self.0.context.vars())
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

struct Relay {
    daemon: Daemon,
    route: Route,
    direct: Direct,
    has_given_up: AtomicBool,
}

#[derive(Serialize)]
struct Line<'l> {
    #[serde(flatten)]
    request: &'l Request,
    #[serde(flatten)]
    route: &'l Route,
    timeout: f64,
    party: Option<&'l str>,
    /// A daemon of another build makes way.
    build: Option<String>,
}

impl Relay {
    async fn relay(
        &self,
        request: &Request,
        limit: Duration,
        host: &dyn Host,
    ) -> Result<Value, Error> {
        if !self.has_given_up.load(Ordering::Relaxed) {
            let (route, party) = (&self.route, host.party());
            let line = Line {
                request,
                route,
                timeout: limit.as_secs_f64(),
                party,
                build: protocol::build(),
            };
            match timeout(PATIENCE, self.daemon.submit(&line)).await {
                Ok(Ok(stream)) => return self.follow(stream, request.is_call(), host).await,
                Ok(Err(error)) if self.route.session.is_some() => {
                    return Err(Error::Unreachable(format!("a session needs the daemon: {error}")));
                }
                Ok(Err(_)) => self.has_given_up.store(true, Ordering::Relaxed),
                Err(_) => {
                    return Err(Error::gone(
                        request.is_call(),
                        "the daemon does not answer; `tooljig daemon stop` ends it",
                    ));
                }
            }
        }
        self.direct.carry(request, limit, host).await
    }

    /// Dropping this closes the stream, by which the daemon knows to cancel.
    async fn follow(
        &self,
        mut stream: Stream,
        is_call: bool,
        host: &dyn Host,
    ) -> Result<Value, Error> {
        let gone = |_| Error::gone(is_call, "the daemon that held it has ended");
        let outcome = loop {
            match protocol::read(&mut stream).await.map_err(gone)? {
                Reply::Notification { method, params } => host.notify(&method, &params),
                Reply::Question(question) => {
                    let answer = host.ask("elicitation/create", question).await?;
                    protocol::write(&mut stream, &answer).await.map_err(gone)?
                }
                Reply::Result(result) => break Ok(result),
                Reply::Error { problem, cause } => break Err(protocol::failure(&problem, cause)),
                Reply::Accepted(_) | Reply::Outdated(_) => {}
            }
        };
        self.daemon.swap_idle(Some(stream));
        outcome
    }
}

impl Link for Relay {
    fn carry<'a>(
        &'a self,
        request: &'a Request,
        timeout: Duration,
        host: &'a dyn Host,
    ) -> BoxFuture<'a, Result<Value, Error>> {
        self.relay(request, timeout, host).boxed()
    }

    fn changes_of_tools(&self) -> u64 {
        self.direct.changes_of_tools()
    }

    fn close(&self) -> BoxFuture<'_, ()> {
        self.direct.close()
    }
}
