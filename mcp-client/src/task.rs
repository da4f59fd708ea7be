//! A call that goes on in its server: following it, and giving it up.

use std::{
    sync::{MutexGuard, PoisonError},
    time::Duration,
};

use serde_json::{Value, json};
use tokio::{runtime::Handle, task::JoinSet};
use tooljig_schema_core::Object;

use crate::{Connection, Error, Refusal, ToolResult};

const DEFAULT_POLL: Duration = Duration::from_millis(500);
pub(crate) const SHORTEST_POLL: Duration = Duration::from_millis(20);
const LONGEST_POLL: Duration = Duration::from_secs(30);
const CANCEL_TIMEOUT: Duration = Duration::from_secs(2);

/// Work that goes on in a server after the call that started it.
#[derive(Debug, Clone, PartialEq)]
pub struct Task(Value);

impl Task {
    /// The task that a call's result stands for, in either era's form.
    #[doc(hidden)]
    pub fn within(result: &Value) -> Option<Self> {
        let task = if result["resultType"] == "task" { result } else { &result["task"] };
        task["taskId"].is_string().then(|| Self(task.clone()))
    }

    /// Its id.
    pub fn id(&self) -> &str {
        self.0["taskId"].as_str().unwrap_or_default()
    }

    /// `working`, `input_required`, `completed`, `failed` or `cancelled`.
    pub fn status(&self) -> &str {
        self.0["status"].as_str().unwrap_or_default()
    }

    /// All that the server says of it.
    pub fn as_json(&self) -> &Value {
        &self.0
    }

    fn failure(&self) -> Refusal {
        let error = &self.0["error"];
        let why = error["message"].as_str().or(self.0["statusMessage"].as_str());
        Refusal {
            code: error["code"].as_i64().and_then(|code| code.try_into().ok()),
            message: format!("the task failed: {}", why.unwrap_or("no reason is given")),
            data: error.get("data").cloned(),
            ends_session: false,
        }
    }

    fn pause(&self) -> Duration {
        let named = self.0["pollIntervalMs"].as_u64().or(self.0["pollInterval"].as_u64());
        named.map_or(DEFAULT_POLL, Duration::from_millis).clamp(SHORTEST_POLL, LONGEST_POLL)
    }
}

impl Connection {
    /// A task as it now is. One that the server does not know is [`Error::Refused`].
    pub async fn task(&self, id: &str) -> Result<Task, Error> {
        self.send("tasks/get", json!({"taskId": id})).await.map(Task)
    }

    /// Asks for a task to be stopped, and returns it as it then is.
    pub async fn cancel_task(&self, id: &str) -> Result<Task, Error> {
        let answer = self.send("tasks/cancel", json!({"taskId": id})).await?;
        if answer["status"].is_string() { Ok(Task(answer)) } else { self.task(id).await }
    }

    /// Waits for a task's result, for as long as the server says that it is working. One that has
    /// failed or was cancelled is [`Error::Refused`]. Dropping the future leaves the task running.
    pub async fn task_result(&self, id: &str) -> Result<ToolResult, Error> {
        let is_modern = self.is_modern().await?;
        let (mut last, mut answered) = (Value::Null, Object::new());
        loop {
            let mut task = self.task(id).await?;
            let state = json!({"taskId": id, "status": task.status(), "statusMessage": task.0["statusMessage"]});
            if std::mem::replace(&mut last, state) != last {
                self.host.notify("notifications/tasks/status", &last);
            }
            match (task.status(), is_modern) {
                ("working", _) => {}
                ("cancelled", _) => {
                    return Err(Error::refused("the task was cancelled"));
                }
                // This also carries the questions of a task that needs input.
                (_, false) => {
                    return self.send("tasks/result", json!({"taskId": id})).await.map(ToolResult);
                }
                ("completed", true) => return Ok(ToolResult(task.0["result"].take())),
                ("input_required", true) => {
                    // A poll may still show a question whose answer is on its way.
                    let mut open = task.0["inputRequests"].as_object().cloned().unwrap_or_default();
                    open.retain(|key, _| !answered.contains_key(key));
                    if !open.is_empty() {
                        let answers = self.answer(&open).await?;
                        self.send("tasks/update", json!({"taskId": id, "inputResponses": answers}))
                            .await?;
                        answered.extend(answers);
                    }
                }
                (_, true) => {
                    self.redact_all(&mut task.0);
                    return Err(Error::Refused(task.failure()));
                }
            }
            tokio::time::sleep(task.pause()).await;
        }
    }

    /// Waits for a task's result on behalf of someone who knows only of a call. Dropping the future
    /// cancels the task.
    #[doc(hidden)]
    pub async fn wait_for_task(&self, task: &Task) -> Result<ToolResult, Error> {
        let mut abandoned = CancelOnDrop(Some((self.clone(), task.id().to_owned())));
        let result = self.task_result(task.id()).await?;
        abandoned.0 = None;
        Ok(result)
    }

    /// Waits until the server has been told of the tasks that were given up.
    pub(crate) async fn finish_cancellations(&self) {
        let pending = std::mem::take(&mut *self.cancellations());
        let _ = tokio::time::timeout(CANCEL_TIMEOUT, pending.join_all()).await;
    }

    fn cancellations(&self) -> MutexGuard<'_, JoinSet<()>> {
        self.shared.cancellations.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Cancels a task that nobody waits for any more.
struct CancelOnDrop(Option<(Connection, String)>);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        if let Some(((connection, id), runtime)) = self.0.take().zip(Handle::try_current().ok()) {
            let (mut pending, server) = (connection.cancellations(), connection.clone());
            while pending.try_join_next().is_some() {}
            pending.spawn_on(async move { drop(server.cancel_task(&id).await) }, &runtime);
        }
    }
}
