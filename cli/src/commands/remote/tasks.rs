//! `task list`, `get`, `result` and `cancel`.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Command, Context, Problem, View};
use tooljig_mcp_client::{Error, Task};
use tooljig_runtime::{
    Remote, Runtime,
    remote::ResultExt,
    tasks::{self, StartedTask},
};

use super::{
    content,
    naming::{ItemKind, Server, completing_servers},
};
use crate::{
    output::table::{self, cell},
    runtimes::Runtimes,
    terminal_host::TerminalHost,
};

const TASK: ItemKind = ItemKind { key: "id", noun: "a task's id", list: "task list" };

/// Notes a task for `task list`, and describes it.
pub(super) fn remember(task: &Task, server: &str, tool: &str, runtime: &Runtime) -> Value {
    let started =
        StartedTask { server: server.to_owned(), tool: tool.to_owned(), id: task.id().to_owned() };
    // The task has begun, so its id must be printed whatever happens here.
    if let Err(problem) = tasks::add(started, runtime.home()) {
        runtime.context().warn(problem);
    }
    describe(task)
}

fn describe(task: &Task) -> Value {
    let shown = ["taskId", "status", "statusMessage", "createdAt", "lastUpdatedAt"];
    shown
        .into_iter()
        .filter_map(|key| {
            Some((key, task.as_json().get(key).filter(|value| !value.is_null())?.clone()))
        })
        .collect()
}

pub(super) fn commands(runtimes: &Runtimes) -> [Command; 4] {
    let view = |tasks: &Value, context: &Context| {
        let cells = |task: &Value| {
            ["taskId", "tool", "status", "statusMessage"].map(|key| cell(&task[key]))
        };
        table::of(tasks, ["ID", "TOOL", "STATUS", "MESSAGE"], cells, context)
    };
    let get = |args: Named, runtime: Runtime, _: Context| async move {
        let (remote, id) = args.connect(&runtime).await?;
        Ok(describe(&remote.connection.task(&id).await.or_problem(&remote)?))
    };
    let cancel = |args: Named, runtime: Runtime, _: Context| async move {
        let (remote, id) = args.connect(&runtime).await?;
        Ok(describe(&remote.connection.cancel_task(&id).await.or_problem(&remote)?))
    };
    [
        Command::typed_async(
            "task list",
            "List the tasks that you started and the server still has",
            runtimes.bind_async(list),
        )
        .with_view(View::ForPeople(view)),
        Command::typed_async("task get", "Show a task's state", runtimes.bind_async(get)),
        Command::typed_async(
            "task result",
            "Wait for a task, and print its result as `call` does",
            runtimes.bind_async(result),
        ),
        Command::typed_async(
            "task cancel",
            "Ask for a task to be stopped",
            runtimes.bind_async(cancel),
        ),
    ]
    .map(|command| completing_servers(command, runtimes))
}

async fn list(server: Server, runtime: Runtime, _: Context) -> Result<Vec<Value>, Problem> {
    let (remote, mut rows) = (server.connect(&runtime).await?, Vec::new());
    for started in tasks::all(runtime.home())?
        .into_iter()
        .filter(|started| started.server == remote.target.name)
    {
        match remote.connection.task(&started.id).await {
            // It has expired.
            Err(Error::Refused(_)) => {}
            task => {
                let mut row = describe(&task.or_problem(&remote)?);
                row["tool"] = json!(started.tool);
                rows.push(row);
            }
        }
    }
    Ok(rows)
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["server", "id"]))]
struct Named {
    #[serde(flatten)]
    server: Server,
    /// The `taskId` that `call --task` printed
    #[schemars(extend("x-shown-required" = true))]
    id: Option<String>,
}

impl Named {
    async fn connect(&self, runtime: &Runtime) -> Result<(Remote, String), Problem> {
        self.server.connect_for(&TASK, self.id.as_deref(), runtime).await
    }
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["server", "id"]))]
struct Outcome {
    #[serde(flatten)]
    task: Named,
    /// The answer to the server's next question: an object, `decline` or `cancel`
    #[schemars(extend("x-split" = false, "x-value-name" = "JSON"))]
    answer: Vec<String>,
}

async fn result(args: Outcome, runtime: Runtime, context: Context) -> Result<(), Problem> {
    let (remote, id) = args.task.connect(&runtime).await?;
    let connection =
        remote.connection.clone().with_host(Arc::new(TerminalHost::new(&args.answer, &context)?));
    let result = connection.task_result(&id).await.or_problem(&remote)?;
    context.show_progress("");
    let tool = tasks::all(runtime.home())
        .unwrap_or_default()
        .into_iter()
        .find(|started| started.id == id)
        .map(|started| started.tool);
    content::failure(&remote, tool.as_deref().unwrap_or("TOOL"), &result)
        .map_or_else(|| content::print(&result, &runtime, &context), Err)
}
