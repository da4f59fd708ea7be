//! What a front hands to the pipeline.

use std::sync::Arc;

use futures::future::BoxFuture;
use serde_json::Value;
use tooljig_argparse::{Command, Object, Problem};
use tooljig_config::servers::SELF;
use tooljig_mcp_client::Host;

use super::outcome::Observer;
use crate::{
    caller::Caller,
    catalog::{ServerCatalog, Upstream},
    remote::Remote,
};

pub struct Call<'c> {
    pub caller: &'c Caller,
    pub server: Server<'c>,
    /// Its name as the caller has spelled it.
    pub tool: String,
    pub arguments: Value,
    pub options: Options,
    /// Why the front has refused the call already. It is then only recorded.
    pub refusal: Option<Problem>,
    /// Is told how the call has ended, as the history is.
    pub observer: Option<Observer<'c>>,
}

/// The server that a call is for.
pub enum Server<'c> {
    /// One that the front has connected to. The connection's host is asked the server's questions.
    Connected(&'c Remote),
    /// One that is still to be looked up.
    Named { name: &'c str, catalog: &'c ServerCatalog, host: &'c HostFactory<'c> },
    /// This process, with the tool that is meant.
    Own(Arc<dyn OwnTool>),
    /// One that the front could not find or reach.
    Unavailable { name: &'c str, problem: Problem },
}

/// Gives whoever is to be asked the questions of a server, once that has been looked up.
pub type HostFactory<'c> =
    dyn Fn(&Arc<Upstream>, &Remote) -> Option<Arc<dyn Host>> + Send + Sync + 'c;

/// A tool that this process runs itself: one of the store, of the bus or of a command file.
pub trait OwnTool: Send + Sync {
    fn command(&self) -> &Command;

    /// Lax arguments as valid ones.
    fn accept(&self, arguments: Object) -> Result<Value, Problem>;

    /// Runs it with arguments that it has accepted, and gives the protocol's result.
    fn run(&self, arguments: Value) -> BoxFuture<'_, Result<Value, Problem>>;
}

/// The steps that not every front wants.
#[derive(Default)]
pub struct Options {
    /// Whether the arguments are lax, and are to be coerced and validated. The command line's parser
    /// has done that already, and a forwarded call is for its server to judge.
    pub validates: bool,
    pub delivery: Delivery,
    /// Whether a faulty result is made into one that every host can show.
    pub normalizes: bool,
    /// Whether the entry's credentials are kept from the caller, who does not have the config.
    pub conceals_credentials: bool,
    pub save: Save,
}

/// How a call is sent, and what is waited for.
#[derive(Default)]
pub enum Delivery {
    /// Its result, even if the server makes a task of it.
    #[default]
    Wait,
    /// A task is asked for, and is left to run if the server outlives this process.
    Task,
    /// The caller's own request is passed on, with the tool's name just as it is.
    Forward {
        /// The parameters of `tools/call`, with null in place of the arguments.
        params: Value,
        forwarding: Forwarding,
    },
}

/// What is done on behalf of a caller who is of another era than the server. By default nothing is.
#[derive(Clone, Copy, Default)]
pub struct Forwarding {
    /// Whether the connection's host answers `input_required`, which else goes to the caller.
    pub answers_questions: bool,
    pub waits_for_tasks: bool,
}

/// Whether a result goes into the store.
#[derive(Clone, Copy, Default)]
pub enum Save {
    #[default]
    Never,
    /// For good, unless it reports a failure.
    Always,
    /// For a while, if its text has more than this many bytes.
    IfLargerThan(usize),
}

impl<'c> Call<'c> {
    pub fn new(
        caller: &'c Caller,
        server: Server<'c>,
        tool: &str,
        arguments: Value,
        options: Options,
    ) -> Self {
        Self {
            caller,
            server,
            tool: tool.to_owned(),
            arguments,
            options,
            refusal: None,
            observer: None,
        }
    }

    /// A `tools/call` with these `params`, to be [forwarded](Delivery::Forward).
    pub fn forwarded(
        caller: &'c Caller,
        server: Server<'c>,
        mut params: Value,
        forwarding: Forwarding,
    ) -> Self {
        let tool = params["name"].as_str().unwrap_or_default().to_owned();
        let arguments = params.get_mut("arguments").map(Value::take).unwrap_or_default();
        let delivery = Delivery::Forward { params, forwarding };
        Self::new(caller, server, &tool, arguments, Options { delivery, ..Options::default() })
    }
}

impl<'c> Server<'c> {
    /// The server called `name`, as far as the front has been able to connect to it.
    pub fn of(name: &'c str, remote: &'c Result<Remote, Problem>) -> Self {
        match remote {
            Ok(remote) => Self::Connected(remote),
            Err(problem) => Self::Unavailable { name, problem: problem.clone() },
        }
    }

    pub(super) fn name(&self) -> &str {
        match self {
            Self::Connected(remote) => &remote.target.name,
            Self::Named { name, .. } | Self::Unavailable { name, .. } => name,
            Self::Own(_) => SELF,
        }
    }
}
