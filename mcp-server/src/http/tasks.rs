//! Which tasks are a caller's. The service behind it may be one that other callers reach too.

use std::{collections::HashMap, time::Duration};

use rmcp::{ErrorData, model::ServerResult};
use serde_json::Value;
use tokio::time::Instant;

const MOST: usize = 10_000;

/// When each was last asked about.
#[derive(Default)]
pub(super) struct Tasks(HashMap<String, Instant>);

impl Tasks {
    /// Refuses a request that names another's task, exactly as if there were no such task.
    pub(super) fn check(&mut self, method: &str, params: &Value) -> Result<(), ErrorData> {
        let asked = params.get("taskId").filter(|_| method.starts_with("tasks/"));
        let followed = params["notifications"]["taskIds"].as_array().into_iter().flatten();
        asked.into_iter().chain(followed).try_for_each(|id| {
            let used = id.as_str().and_then(|id| self.0.get_mut(id));
            let unknown = || ErrorData::invalid_params("there is no such task", None);
            used.map(|used| *used = Instant::now()).ok_or_else(unknown)
        })
    }

    /// Takes note of a task that `result` hands out, and takes those of others out of a list.
    pub(super) fn follow(&mut self, method: &str, result: &mut ServerResult) {
        let id = match result {
            ServerResult::CreateTaskResult(created) => Some(created.task.task_id.as_str()),
            ServerResult::CustomResult(list) if method == "tasks/list" => {
                let is_own = |task: &Value| {
                    task["taskId"].as_str().is_some_and(|id| self.0.contains_key(id))
                };
                let tasks = list.0.get_mut("tasks").and_then(Value::as_array_mut);
                return tasks.into_iter().for_each(|tasks| tasks.retain(is_own));
            }
            ServerResult::CustomResult(raw) if raw.0["resultType"] == "task" => {
                raw.0["taskId"].as_str()
            }
            ServerResult::CustomResult(raw) => raw.0["task"]["taskId"].as_str(),
            _ => None,
        };
        self.0.extend(id.map(|id| (id.to_owned(), Instant::now())));
        if self.0.len() > MOST {
            let oldest = self.0.values().min().copied();
            self.0.extract_if(|_, used| Some(*used) == oldest).next();
        }
    }

    pub(super) fn expire(&mut self, lifetime: Duration) {
        self.0.retain(|_, used| used.elapsed() < lifetime);
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
