//! One request's way to the server and back.
//!
//! Within one era everything passes as it is. Between two, the server's questions are put to the
//! client in the client's way, and the server's tasks are waited for here.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use rmcp::{ErrorData, model::ErrorCode};
use serde_json::{Value, json};
use tooljig_argparse::Problem;
use tooljig_mcp_client::{Connection, Error, Refusal, Task};
use tooljig_mcp_server::{Answer, Downstream, expired_state};

use super::connections::{Connections, ServerConnection};
use crate::forwarding_host::{self, ForwardingHost, TASKS};

/// The pause before listening again to a server that has gone. It doubles while that goes on.
const PAUSES: (Duration, Duration) = (Duration::from_secs(1), Duration::from_mins(1));

/// The keys of `_meta` that are about one hop.
const HOP_KEYS: [&str; 3] = [
    "progressToken",
    "io.modelcontextprotocol/protocolVersion",
    "io.modelcontextprotocol/clientInfo",
];

const LISTS: [&str; 3] = ["tools", "prompts", "resources"];

/// The requests, apart from calls, that are known to change nothing.
const READING: [&str; 9] = [
    "ping",
    "logging/setLevel",
    "completion/complete",
    "tools/list",
    "prompts/list",
    "prompts/get",
    "resources/list",
    "resources/templates/list",
    "resources/read",
];

pub(super) struct Forwarder<'c> {
    client: &'c Downstream,
    line: Arc<ServerConnection>,
    server: Connection,
    is_modern: bool,
    is_read_only: bool,
}

impl<'c> Forwarder<'c> {
    pub(super) async fn open(
        connections: &Arc<Connections>,
        is_read_only: bool,
        client: &'c Downstream,
    ) -> Result<Self, ErrorData> {
        let line = connections.of(client).await.map_err(internal_error)?;
        let hosted = |capabilities| {
            ForwardingHost::new(client, capabilities, &line.remote.connection).connection()
        };
        let mut capabilities = client.capabilities().clone();
        // A server's requests are passed on only as plain ones, not as tasks of the client.
        remove(&mut capabilities, "tasks");
        let is_modern = hosted(capabilities.clone()).is_modern().await;
        // Even a refusal is then of the opening, and not of what the client has asked.
        let is_modern = is_modern.map_err(|error| internal_error(line.remote.problem(error)))?;
        line.note_era(is_modern);

        let (mut server, mut level) = (hosted(capabilities.clone()), client.log_level());
        if is_modern && !client.is_modern() {
            server = hosted(forwarding_host::with_tasks(capabilities));
            // Such a client expects messages without asking, and such a server sends none.
            level = level.or(Some("info".to_owned()));
        }
        let level = level.and_then(|level| serde_json::from_value(level.into()).ok());
        let server = level.into_iter().fold(server, Connection::with_log_level);
        Ok(Self { client, line, server, is_modern, is_read_only })
    }

    pub(super) async fn describe(&self) -> Answer {
        let mut info = self.server.info().await.map_err(|error| self.refusal(error))?;
        self.server.conceal(&mut info);
        remove(&mut info, "protocolVersion");
        remove(&mut info, "_meta");
        if info["serverInfo"].is_null() {
            info["serverInfo"] = json!({"name": self.line.remote.target.word(), "version": "0"});
        }
        if self.crosses_eras() {
            remove(&mut info["capabilities"], "tasks");
            info["capabilities"]
                .get_mut("extensions")
                .into_iter()
                .for_each(|all| remove(all, TASKS));
        }
        Ok(info)
    }

    pub(super) async fn answer(&self, method: &str, mut params: Value) -> Answer {
        if let Some(meta) = params.get_mut("_meta") {
            HOP_KEYS.iter().for_each(|key| remove(meta, key));
        }
        let name = params["name"].as_str().unwrap_or_default();
        match method {
            "ping" | "logging/setLevel" if self.is_modern => return Ok(json!({})),
            "tools/call" if !self.may_call(name).await.map_err(|error| self.refusal(error))? => {
                return Err(ErrorData::invalid_params(format!("there is no tool {name:?}"), None));
            }
            // A token's tasks are those of its own calls.
            _ if self.is_read_only
                && !(method == "tools/call"
                    || method.starts_with("tasks/")
                    || READING.contains(&method)) =>
            {
                let why = format!("a read-only token may not send {method}");
                return Err(ErrorData::new(ErrorCode::METHOD_NOT_FOUND, why, None));
            }
            _ if !params["requestState"].is_null() && !self.passes_rounds() => {
                return Err(expired_state());
            }
            _ => {}
        }
        let mut result = self.carry(method, params).await.map_err(|error| self.refusal(error))?;
        if let Some(Value::Array(tools)) =
            result.get_mut("tools").filter(|_| method == "tools/list")
        {
            tools.retain(|tool| self.offers(tool));
        }
        self.server.conceal(&mut result);
        Ok(result)
    }

    fn offers(&self, tool: &Value) -> bool {
        tool["name"].as_str().is_none_or(|name| self.line.remote.target.entry.allows(name))
            && (!self.is_read_only || tool["annotations"]["readOnlyHint"] == true)
    }

    async fn may_call(&self, name: &str) -> Result<bool, Error> {
        if !self.is_read_only {
            return Ok(self.line.remote.target.entry.allows(name));
        }
        match self.server.tool(name).await {
            Err(Error::UnknownTool { .. }) => Ok(false),
            // The look-up also finds a name that only folds alike, which may be another tool's.
            found => found.map(|tool| tool.name() == name && self.offers(tool.as_json())),
        }
    }

    async fn carry(&self, method: &str, mut params: Value) -> Result<Value, Error> {
        let waits_for_tasks = method == "tools/call" && self.crosses_eras();
        if waits_for_tasks {
            remove(&mut params, "task");
            if self.needs_a_task(&params).await? {
                params["task"] = json!({});
            }
        }
        let result = match self.is_modern && !self.passes_rounds() {
            true => self.server.request(method, params).await?,
            false => self.server.send(method, params).await?,
        };
        match Task::within(&result).filter(|_| waits_for_tasks) {
            Some(task) => Ok(self.server.see_through(&task).await?.into_json()),
            None => Ok(result),
        }
    }

    /// Whether the tool is one that a server of before 2026 runs only as a task.
    async fn needs_a_task(&self, params: &Value) -> Result<bool, Error> {
        if self.is_modern || self.server.info().await?["capabilities"]["tasks"].is_null() {
            return Ok(false);
        }
        match self.server.tool(params["name"].as_str().unwrap_or_default()).await {
            Err(Error::UnknownTool { .. }) => Ok(false),
            tool => Ok(tool?.needs_a_task()),
        }
    }

    /// Goes on after the server has gone, so that subscriptions outlast its restart.
    pub(super) async fn watch(&self, uris: &[String]) -> Result<(), ErrorData> {
        let capabilities = self.describe().await?["capabilities"].take();
        let changing = LISTS.into_iter().filter(|list| capabilities[list]["listChanged"] == true);
        if self.is_modern && uris.is_empty() && changing.clone().next().is_none() {
            self.client.acknowledge();
            return std::future::pending().await;
        }
        let mut pause = PAUSES.0;
        loop {
            let began = Instant::now();
            match self.server.listen(uris.to_vec()).await {
                Ok(()) | Err(Error::Gone { .. }) => {}
                Err(Error::Unreachable(_) | Error::SignIn(_)) if pause > PAUSES.0 => {}
                Err(error) => return Err(self.refusal(error)),
            }
            pause = if began.elapsed() > PAUSES.1 { PAUSES.0 } else { pause };
            tokio::time::sleep(pause).await;
            pause = PAUSES.1.min(pause * 2);
            // What it offers may be another thing by now.
            if self.server.info().await.is_ok() {
                let changed =
                    changing.clone().map(|list| format!("notifications/{list}/list_changed"));
                changed.for_each(|method| self.client.notify(&method, json!({})));
            }
        }
    }

    pub(super) async fn notify(&self, method: &str, params: Value) {
        // Nobody waits for an answer, so there is nobody to tell of a failure.
        let _ = self.server.notify(method, params).await;
    }

    fn crosses_eras(&self) -> bool {
        self.is_modern != self.client.is_modern()
    }

    /// Whether the client answers the server's `input_required` itself. It may not if the entry
    /// has roots, since it would give its own.
    fn passes_rounds(&self) -> bool {
        self.is_modern && self.client.is_modern() && self.line.remote.target.entry.roots.is_empty()
    }

    fn refusal(&self, error: Error) -> ErrorData {
        match error {
            Error::Refused(Refusal { code: Some(code), message, data, .. }) => {
                ErrorData::new(ErrorCode(code), message, data)
            }
            other => internal_error(self.line.remote.problem(other)),
        }
    }
}

/// A problem on the way, which is not the server's own answer.
fn internal_error(problem: Problem) -> ErrorData {
    ErrorData::internal_error(problem.to_string(), Some(problem.to_json()))
}

fn remove(object: &mut Value, key: &str) {
    object.as_object_mut().and_then(|fields| fields.shift_remove(key));
}
