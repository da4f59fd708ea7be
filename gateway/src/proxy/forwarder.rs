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
use tooljig_argparse::{Code, Problem};
use tooljig_mcp_client::{Connection, Error, Refusal};
use tooljig_mcp_server::{Answer, Downstream, expired_state};
use tooljig_runtime::{
    Caller, Runtime,
    pipeline::{self, Call, CallError, Forwarding, Outcome, Server},
};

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
    shared: Arc<ServerConnection>,
    /// The connection of `shared`, with the client for its host.
    server: Connection,
    is_modern: bool,
    caller: &'c Caller,
}

impl<'c> Forwarder<'c> {
    pub(super) async fn open(
        connections: &Arc<Connections>,
        caller: &'c Caller,
        client: &'c Downstream,
    ) -> Result<Self, Problem> {
        let shared = connections.of(client).await?;
        let hosted = |capabilities| {
            ForwardingHost::new(client, capabilities, &shared.remote.connection).connection()
        };
        let mut capabilities = client.capabilities().clone();
        // A server's requests are passed on only as plain ones, not as tasks of the client.
        remove(&mut capabilities, "tasks");
        let is_modern = hosted(capabilities.clone()).is_modern().await;
        // Even a refusal is then of the opening, and not of what the client has asked.
        let is_modern = is_modern.map_err(|error| shared.remote.problem(error))?;
        shared.note_era(is_modern);

        let (mut server, mut level) = (hosted(capabilities.clone()), client.log_level());
        if is_modern && !client.is_modern() {
            server = hosted(forwarding_host::with_tasks(capabilities));
            // Such a client expects messages without asking, and such a server sends none.
            level = level.or(Some("info".to_owned()));
        }
        let level = level.and_then(|level| serde_json::from_value(level.into()).ok());
        let server = level.into_iter().fold(server, Connection::with_log_level);
        Ok(Self { client, shared, server, is_modern, caller })
    }

    pub(super) async fn describe(&self) -> Answer {
        let mut info = self.server.info().await.map_err(|error| self.refusal(error))?;
        self.server.conceal(&mut info);
        remove(&mut info, "protocolVersion");
        remove(&mut info, "_meta");
        if info["serverInfo"].is_null() {
            info["serverInfo"] = json!({"name": self.shared.remote.target.word(), "version": "0"});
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

    pub(super) async fn call(&self, mut params: Value, runtime: &Runtime) -> Answer {
        remove_hop_keys(&mut params);
        let is_expired = self.is_expired(&params);
        let remote = self.shared.remote.clone().with(|_| self.server.clone());
        let forwarding = Forwarding {
            answers_questions: self.answers_questions(),
            waits_for_tasks: self.crosses_eras(),
        };
        let mut call = Call::forwarded(self.caller, Server::Connected(&remote), params, forwarding);
        call.options.conceals_credentials = true;
        call.refusal =
            is_expired.then(|| Problem::new(Code::InvalidInput, expired_state().message));
        let name = call.tool.clone();
        let failed = |CallError { problem, cause }| match cause.map(|cause| *cause) {
            _ if is_expired => expired_state(),
            Some(Error::UnknownTool { .. }) => {
                ErrorData::invalid_params(format!("there is no tool {name:?}"), None)
            }
            Some(error) => self.refusal(error),
            None => internal_error(problem),
        };
        pipeline::call(runtime, call).await.map(Outcome::into_json).map_err(failed)
    }

    /// Passes on any request but a call.
    pub(super) async fn request(&self, method: &str, mut params: Value) -> Answer {
        remove_hop_keys(&mut params);
        if self.is_modern && matches!(method, "ping" | "logging/setLevel") {
            return Ok(json!({}));
        }
        // A token's tasks are those of its own calls.
        if !self.caller.grant.allows(method.starts_with("tasks/") || READING.contains(&method)) {
            let why = format!("a read-only token may not send {method}");
            return Err(ErrorData::new(ErrorCode::METHOD_NOT_FOUND, why, None));
        }
        if self.is_expired(&params) {
            return Err(expired_state());
        }
        let result = match self.answers_questions() {
            true => self.server.request(method, params).await,
            false => self.server.send(method, params).await,
        };
        let mut result = result.map_err(|error| self.refusal(error))?;
        if let Some(Value::Array(tools)) =
            result.get_mut("tools").filter(|_| method == "tools/list")
        {
            tools.retain(|tool| self.offers(tool));
        }
        self.server.conceal(&mut result);
        Ok(result)
    }

    fn offers(&self, tool: &Value) -> bool {
        tool["name"].as_str().is_none_or(|name| self.shared.remote.target.entry.allows(name))
            && self.caller.grant.allows(tool["annotations"]["readOnlyHint"] == true)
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
        self.is_modern
            && self.client.is_modern()
            && self.shared.remote.target.entry.roots.is_empty()
    }

    fn answers_questions(&self) -> bool {
        self.is_modern && !self.passes_rounds()
    }

    /// Whether a request goes on from a round that this proxy no longer holds.
    fn is_expired(&self, params: &Value) -> bool {
        !params["requestState"].is_null() && !self.passes_rounds()
    }

    fn refusal(&self, error: Error) -> ErrorData {
        match error {
            Error::Refused(Refusal { code: Some(code), message, data, .. }) => {
                ErrorData::new(ErrorCode(code), message, data)
            }
            other => internal_error(self.shared.remote.problem(other)),
        }
    }
}

/// A problem on the way, which is not the server's own answer.
pub(super) fn internal_error(problem: Problem) -> ErrorData {
    ErrorData::internal_error(problem.to_string(), Some(problem.to_json()))
}

fn remove_hop_keys(params: &mut Value) {
    if let Some(meta) = params.get_mut("_meta") {
        HOP_KEYS.iter().for_each(|key| remove(meta, key));
    }
}

fn remove(object: &mut Value, key: &str) {
    object.as_object_mut().and_then(|fields| fields.shift_remove(key));
}
