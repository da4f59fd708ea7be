//! `task list`, `get`, `result` and `cancel`.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tooljig_argparse::{Command, Context, Problem, View};
use tooljig_config::records::RecordFile;
use tooljig_mcp_client::{Error, Task};

use super::{
    call, content,
    naming::{Server, Thing, completing_servers},
};
use crate::{
    attendant::Attendant,
    home,
    output::table::{self, cell},
    remote::{Blame, Remote},
};

const TASK: Thing = Thing { key: "id", noun: "a task's id", list: "task list" };
const MOST_REMEMBERED: usize = 200;

/// Since 2026 a server does not list its tasks, so those that are started here are noted.
#[derive(Serialize, Deserialize)]
struct Begun {
    server: String,
    tool: String,
    id: String,
}

fn begun(context: &Context) -> Result<RecordFile<Begun>, Problem> {
    Ok(RecordFile::at(home::environment(context).home().data("tasks.json")?))
}

/// Notes a task for `task list`, and describes it.
pub(super) fn remember(task: &Task, remote: &Remote, tool: &str, context: &Context) -> Value {
    let new = Begun {
        server: remote.target.name.clone(),
        tool: tool.to_owned(),
        id: task.id().to_owned(),
    };
    let add = |tasks: &mut Vec<Begun>| {
        tasks.retain(|old| (&old.server, &old.id) != (&new.server, &new.id));
        tasks.insert(0, new);
        tasks.truncate(MOST_REMEMBERED);
        Ok(())
    };
    // The task has begun, so its id must be printed whatever happens here.
    if let Err(problem) = begun(context).and_then(|tasks| tasks.change(add)) {
        context.warn(problem);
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

pub(super) fn commands() -> [Command; 4] {
    let view = |tasks: &Value, context: &Context| {
        let cells = |task: &Value| {
            ["taskId", "tool", "status", "statusMessage"].map(|key| cell(&task[key]))
        };
        table::of(tasks, ["ID", "TOOL", "STATUS", "MESSAGE"], cells, context)
    };
    let get = |args: Named, context: Context| async move {
        let (remote, id) = args.connect(&context).await?;
        Ok(describe(&remote.connection.task(&id).await.blame(&remote)?))
    };
    let cancel = |args: Named, context: Context| async move {
        let (remote, id) = args.connect(&context).await?;
        Ok(describe(&remote.connection.cancel_task(&id).await.blame(&remote)?))
    };
    [
        Command::typed_async(
            "task list",
            "List the tasks that you started and the server still has",
            list,
        )
        .with_view(View::ForPeople(view)),
        Command::typed_async("task get", "Show a task's state", get),
        Command::typed_async(
            "task result",
            "Wait for a task, and print its result as `call` does",
            result,
        ),
        Command::typed_async("task cancel", "Ask for a task to be stopped", cancel),
    ]
    .map(completing_servers)
}

async fn list(server: Server, context: Context) -> Result<Vec<Value>, Problem> {
    let (remote, mut rows) = (server.connect(&context).await?, Vec::new());
    for begun in
        begun(&context)?.read()?.into_iter().filter(|begun| begun.server == remote.target.name)
    {
        match remote.connection.task(&begun.id).await {
            // It has expired.
            Err(Error::Refused(_)) => {}
            task => {
                let mut row = describe(&task.blame(&remote)?);
                row["tool"] = json!(begun.tool);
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
    async fn connect(&self, context: &Context) -> Result<(Remote, String), Problem> {
        self.server.connect_for(&TASK, self.id.as_deref(), context).await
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

async fn result(args: Outcome, context: Context) -> Result<(), Problem> {
    let (remote, id) = args.task.connect(&context).await?;
    let connection =
        remote.connection.clone().with_host(Arc::new(Attendant::new(&args.answer, &context)?));
    let result = connection.task_result(&id).await.blame(&remote)?;
    context.show_progress("");
    let tool = begun(&context)?
        .read()
        .unwrap_or_default()
        .into_iter()
        .find(|begun| begun.id == id)
        .map(|begun| begun.tool);
    call::failure(&remote, tool.as_deref().unwrap_or("TOOL"), &result)
        .map_or_else(|| content::print(&result, &context), Err)
}
