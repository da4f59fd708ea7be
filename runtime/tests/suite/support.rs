//! A runtime in a scratch home, with the one server `shop`.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering},
};

use futures::{FutureExt, future::BoxFuture};
use serde_json::{Value, json};
use tempfile::TempDir;
use tooljig_argparse::{App, Code, Command, Context, Object, Problem};
use tooljig_mcp_client::ServerEntry;
use tooljig_mock::{Era, MockServer, Reply};
use tooljig_runtime::{
    Caller, Remote, Runtime, Target, Via,
    catalog::ServerCatalog,
    history::Filter,
    pipeline::{self, Call, CallError, Forwarding, Options, Outcome, OwnTool, Server},
};
use tooljig_schema_core::{Input, Schema};

/// The credential in the server's entry.
pub(crate) const TOKEN: &str = "correct-horse-battery";

/// The ways in which a front names a remote tool.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Route {
    Connected,
    Named,
    Forwarded,
}

pub(crate) const ROUTES: [Route; 3] = [Route::Connected, Route::Named, Route::Forwarded];

pub(crate) struct Shop {
    pub(crate) server: MockServer,
    pub(crate) runtime: Runtime,
    pub(crate) remote: Remote,
    pub(crate) caller: Caller,
    pub(crate) home: TempDir,
    catalog: ServerCatalog,
}

fn tools() -> Value {
    let fields = json!({
        "id": {"type": "integer"},
        "memo": {"type": "string"},
        "pin": {"type": "string", "writeOnly": true},
    });
    let schema = json!({"type": "object", "properties": fields, "required": ["id"]});
    json!([
        {"name": "pay_bill", "inputSchema": schema},
        {"name": "balance", "inputSchema": {"type": "object"}, "annotations": {"readOnlyHint": true}},
        {"name": "wipe", "inputSchema": schema},
        {"name": "audit", "inputSchema": {"type": "object"}, "execution": {"taskSupport": "optional"}},
    ])
}

impl Shop {
    pub(crate) async fn open() -> Self {
        Self::with(Era::Legacy, &[]).await
    }

    pub(crate) async fn with(era: Era, variables: &[(&str, &str)]) -> Self {
        let (home, server) = (TempDir::new().unwrap(), MockServer::start(era, tools()));
        let context = Context::new(home.path())
            .with_env([("TOOLJIG_HOME", "."), ("TOOLJIG_NO_DAEMON", "1")])
            .with_env(variables.iter().copied());
        let entry = json!({
            "url": server.url(),
            "headers": {"Authorization": format!("Bearer {TOKEN}")},
            "disabledTools": ["wipe"],
            "hints": {"overdrawn": "ask for the balance first"},
        });
        let target = Target::configured("shop", ServerEntry::read(Input::exact(entry)).unwrap());
        let runtime = Runtime::new(&context);
        let remote = runtime.connect(target.clone(), None).await.unwrap();
        let catalog = ServerCatalog::new(&[("shop".to_owned(), Ok(target))], "a marker", &runtime);
        Self { server, runtime, remote, caller: Caller::owner(Via::Call), home, catalog }
    }

    pub(crate) fn named<'c>(&'c self, name: &'c str) -> Server<'c> {
        Server::Named { name, catalog: &self.catalog, host: &|_, _| None }
    }

    pub(crate) fn request(&self, route: Route, tool: &str, arguments: Value) -> Call<'_> {
        let connected = Server::Connected(&self.remote);
        let server = match route {
            Route::Connected => connected,
            Route::Named => self.named("shop"),
            Route::Forwarded => {
                let params = json!({"name": tool, "arguments": arguments});
                return Call::forwarded(&self.caller, connected, params, Forwarding::default());
            }
        };
        Call::new(&self.caller, server, tool, arguments, Options::default())
    }

    pub(crate) async fn run(&self, call: Call<'_>) -> Result<Outcome, CallError> {
        pipeline::call(&self.runtime, call).await
    }

    /// The code with which a call fails.
    pub(crate) async fn failure(&self, call: Call<'_>) -> Option<Code> {
        self.run(call).await.err().map(|error| error.problem.code)
    }

    /// Calls `pay_bill`.
    pub(crate) async fn pay(&self, bill: Value, options: Options) -> Result<Outcome, CallError> {
        self.run(Call { options, ..self.request(Route::Connected, "pay_bill", bill) }).await
    }

    /// What the pipeline makes of a call that the server answers with `result`.
    pub(crate) async fn answered(&self, result: Value, options: Options) -> Outcome {
        self.server.script("tools/call", [Reply::Result(result)]);
        self.pay(json!({"id": 1}), options).await.unwrap()
    }

    pub(crate) fn own(&self, tool: &Arc<Counter>, arguments: Value) -> Call<'_> {
        let options = Options { validates: true, ..Options::default() };
        Call::new(&self.caller, Server::Own(tool.clone()), "count", arguments, options)
    }

    /// One field of the parameters of each call that the server has got.
    pub(crate) fn sent(&self, field: &str) -> Vec<Value> {
        self.server.received("tools/call").iter().map(|params| params[field].clone()).collect()
    }

    /// Some fields of each call in the history, the oldest first.
    pub(crate) async fn history(&self, fields: &[&str]) -> Vec<Value> {
        let all = Filter { limit: 100, ..Filter::default() };
        let entries = self.runtime.history().list(all).await.unwrap();
        let row = |entry| fields.iter().map(|field| json!(entry)[field].clone()).collect();
        entries.iter().rev().map(row).collect()
    }
}

pub(crate) fn text(text: &str) -> Value {
    json!({"content": [{"type": "text", "text": text}]})
}

/// A tool of the process itself, which counts its runs.
pub(crate) struct Counter {
    command: Command,
    runs: AtomicUsize,
}

impl Counter {
    pub(crate) fn new() -> Arc<Self> {
        let schema = Schema::new(json!({"properties": {"by": {"type": "integer", "default": 1}}}));
        let command = Command::new("count", "Counts", schema.unwrap());
        Arc::new(Self { command, runs: AtomicUsize::new(0) })
    }

    pub(crate) fn runs(&self) -> usize {
        self.runs.load(Ordering::Relaxed)
    }
}

impl OwnTool for Counter {
    fn command(&self) -> &Command {
        &self.command
    }

    fn accept(&self, arguments: Object) -> Result<Value, Problem> {
        App::new("own").accept(&self.command, arguments, &Context::new("."))
    }

    fn run(&self, arguments: Value) -> BoxFuture<'_, Result<Value, Problem>> {
        self.runs.fetch_add(1, Ordering::Relaxed);
        async move { Ok(json!({"content": [], "structuredContent": arguments})) }.boxed()
    }
}
