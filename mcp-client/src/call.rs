//! A call from its start to its result: through rounds of questions, and through a task.

use serde_json::{Value, json};
use tooljig_schema_core::Object;

use crate::{
    Connection, Error, Refusal, Task, Tool, ToolResult, capabilities, task::SHORTEST_POLL,
};

const MOST_ROUNDS: usize = 20;

/// The code for a tool that does not exist, and for arguments that it does not take.
const INVALID_PARAMS: i32 = -32602;

/// What a call has come to so far.
#[derive(Debug, Clone, PartialEq)]
pub enum CallState {
    /// It is over.
    Done(ToolResult),
    /// It goes on.
    Task(Task),
}

impl Connection {
    /// Calls a tool, at most once, with an object of arguments as they are, and waits for its
    /// result, even if the server makes a task of it. Dropping the future cancels either.
    ///
    /// A tool that reports failure gives a [result](ToolResult::is_error), not an error.
    pub async fn call(&self, tool: &Tool, arguments: Value) -> Result<ToolResult, Error> {
        match self.start(tool, arguments).await? {
            CallState::Done(result) => Ok(result),
            CallState::Task(task) => self.wait_for_task(&task).await,
        }
    }

    /// [Calls](Self::call) a tool, but does not wait for a task that the server makes of it.
    pub async fn start(&self, tool: &Tool, arguments: Value) -> Result<CallState, Error> {
        match tool.needs_a_task() {
            true => self.start_task(tool, arguments).await,
            false => self.begin(json!({"name": tool.name(), "arguments": arguments})).await,
        }
    }

    /// [Starts](Self::start) a call, and asks for a task. A server of 2026 or later decides by
    /// itself, and an older one is asked only for a tool that says it can be one.
    pub async fn start_task(&self, tool: &Tool, arguments: Value) -> Result<CallState, Error> {
        let mut params = json!({"name": tool.name(), "arguments": arguments});
        if tool.may_be_a_task() && !self.is_modern().await? {
            params["task"] = json!({});
        }
        self.begin(params).await
    }

    async fn begin(&self, params: Value) -> Result<CallState, Error> {
        let result = self.request("tools/call", params).await.inspect_err(|error| {
            // Many servers change their tools without saying so.
            if let Error::Refused(Refusal { code: Some(INVALID_PARAMS), .. }) = error {
                self.invalidate_catalog();
            }
        })?;
        match (Task::within(&result), result["resultType"].as_str()) {
            (Some(task), _) => Ok(CallState::Task(task)),
            (None, None | Some("complete")) => Ok(CallState::Done(ToolResult(result))),
            (None, Some(other)) => {
                Err(Error::Protocol(format!("its result is of the unknown type {other:?}")))
            }
        }
    }

    /// Sends any request of the protocol, such as `completion/complete`, and gives its result. The
    /// [host](Self::with_host) answers the server's questions on the way.
    pub async fn request(&self, method: &str, params: Value) -> Result<Value, Error> {
        let mut round = params.clone();
        for _ in 0..MOST_ROUNDS {
            let result = self.send(method, round).await?;
            if result["resultType"] != "input_required" {
                return Ok(result);
            }
            round = params.as_object().cloned().unwrap_or_default().into();
            match result["inputRequests"].as_object() {
                Some(questions) => round["inputResponses"] = self.answer(questions).await?.into(),
                None => tokio::time::sleep(SHORTEST_POLL).await,
            }
            if let Some(state) = result.get("requestState").filter(|state| !state.is_null()) {
                round["requestState"] = state.clone();
            }
        }
        Err(Error::Protocol(format!("it still wants input after {MOST_ROUNDS} rounds")))
    }

    pub(crate) async fn answer(&self, questions: &Object) -> Result<Object, Error> {
        let mut answers = Object::new();
        for (key, question) in questions {
            let answer = match question["method"].as_str() {
                Some(method)
                    if capabilities::is_for_host(
                        method,
                        self.host.capabilities(),
                        &self.shared.endpoint,
                    ) =>
                {
                    self.host.ask(method, question["params"].clone()).await?
                }
                Some("roots/list") => self.shared.endpoint.roots(),
                _ => {
                    return Err(Error::Protocol(format!(
                        "it asks for {}, which was not offered",
                        question["method"]
                    )));
                }
            };
            answers.insert(key.clone(), answer);
        }
        Ok(answers)
    }
}
