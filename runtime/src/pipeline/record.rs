//! Recording a call, once, however it ends.

use std::time::{Instant, SystemTime};

use serde_json::{Value, json};
use tooljig_argparse::{Code, Problem};
use tooljig_mcp_client::{CallState, Connection, Tool, ToolResult};
use tooljig_schema_core::{Schema, names, text};

use super::{
    outcome::{Observer, Summary},
    request::Delivery,
};
use crate::{
    caller::Caller,
    history::{self, Entry, Masker},
    remote::Remote,
    runtime::Runtime,
    size,
    tools::PreparedTool,
};

const LONGEST_NAME: usize = 200;

/// What is known of a call so far. It is recorded when this is dropped: as interrupted, unless it
/// has got further.
pub(super) struct Record<'c> {
    pub(super) summary: Summary,
    runtime: &'c Runtime,
    caller: &'c Caller,
    observer: Option<Observer<'c>>,
    is_kept: bool,
    began: (SystemTime, Instant),
    /// As they were given, and masked once the call is sent.
    arguments: Value,
    is_sent: bool,
    is_own: bool,
    is_tool_known: bool,
    /// These tell which arguments are secret.
    schema: Option<Schema>,
    server: Option<Connection>,
    /// Whether a forwarded call brings the answers to an earlier round's questions, and whether the
    /// server has more.
    continues: bool,
    is_paused: bool,
}

impl<'c> Record<'c> {
    pub(super) fn begin(
        runtime: &'c Runtime,
        caller: &'c Caller,
        server: &str,
        tool: String,
        arguments: Value,
        observer: Option<Observer<'c>>,
    ) -> Self {
        let (server, failure) = (server.to_owned(), Some(Code::Interrupted));
        Self {
            summary: Summary {
                server,
                tool,
                is_server_known: false,
                failure,
                bytes: None,
                saved: None,
            },
            runtime,
            caller,
            observer,
            is_kept: runtime.keeps_history(),
            began: (SystemTime::now(), Instant::now()),
            arguments,
            is_sent: false,
            is_own: false,
            is_tool_known: false,
            schema: None,
            server: None,
            continues: false,
            is_paused: false,
        }
    }

    /// The arguments as they were given.
    pub(super) fn arguments(&self) -> &Value {
        &self.arguments
    }

    /// Whether there are arguments to keep, among which the tool's schema may mark a secret.
    pub(super) fn needs_schema(&self) -> bool {
        self.is_kept && self.arguments.as_object().is_some_and(|fields| !fields.is_empty())
    }

    pub(super) fn found_server(&mut self, name: &str) {
        name.clone_into(&mut self.summary.server);
        self.summary.is_server_known = true;
    }

    pub(super) fn connected(&mut self, remote: &Remote) {
        self.found_server(&remote.target.name);
        self.server = Some(remote.connection.clone());
    }

    pub(super) fn found_tool(&mut self, tool: &PreparedTool) {
        tool.name().clone_into(&mut self.summary.tool);
        self.is_tool_known = true;
        self.schema = self.is_kept.then(|| tool.schema().clone());
    }

    pub(super) fn found_own(&mut self, schema: &Schema) {
        (self.summary.is_server_known, self.is_tool_known, self.is_own) = (true, true, true);
        self.schema = Some(schema.clone());
    }

    /// Takes note of the arguments, and gives those that are to be sent.
    pub(super) fn sending(&mut self, validated: Option<Value>, delivery: &Delivery) -> Value {
        if let Delivery::Forward { params, .. } = delivery {
            self.continues =
                !(params["requestState"].is_null() && params["inputResponses"].is_null());
        }
        self.is_sent = true;
        // An own tool's are completed from this process's variables, which are not the caller's.
        let noted = validated.as_ref().filter(|_| !self.is_own).unwrap_or(&self.arguments);
        let masked = if self.is_kept { self.masked(noted) } else { Value::Null };
        let given = std::mem::replace(&mut self.arguments, masked);
        validated.unwrap_or(given)
    }

    pub(super) fn replied(&mut self, reply: &CallState) {
        let result = if let CallState::Done(result) = reply { Some(result) } else { None };
        self.is_paused = result.is_some_and(|it| it.as_json()["resultType"] == "input_required");
        if !self.is_paused {
            self.summary.failure =
                result.is_some_and(ToolResult::is_error).then_some(Code::ToolFailed);
        }
    }

    pub(super) fn failed(&mut self, problem: &Problem) {
        self.summary.failure = Some(problem.code);
    }

    /// Only an observer is told a result's size.
    pub(super) fn measure(&mut self, result: &ToolResult) {
        self.summary.bytes = self.observer.as_ref().map(|_| size::of(result.as_json()));
    }

    fn masker(&self) -> Masker<'_> {
        Masker {
            server: self.server.as_ref(),
            keeps_undeclared: self.is_sent && self.schema.is_some(),
        }
    }

    fn masked(&self, arguments: &Value) -> Value {
        if arguments.is_null() {
            return json!({});
        }
        let schema = self.schema.clone().unwrap_or_else(|| Schema::remote(json!({})));
        self.masker().masked(arguments, &schema.shape())
    }

    fn mask_names(&mut self) {
        let masked = |name: &str, is_known| {
            let name = if is_known { name.to_owned() } else { self.masker().unknown_name(name) };
            text::shorten(&name, LONGEST_NAME).into_owned()
        };
        (self.summary.server, self.summary.tool) = (
            masked(&self.summary.server, self.summary.is_server_known),
            masked(&self.summary.tool, self.is_tool_known),
        );
    }

    /// A tool that was refused may still be one that its server has listed.
    fn look_up_refused_tool(&mut self) {
        let Some(catalog) = self.server.as_ref().and_then(Connection::last_catalog) else { return };
        let found = names::find(&self.summary.tool, catalog.unfiltered().map(Tool::name));
        if let Some(tool) = catalog.unfiltered().find(|tool| Some(tool.name()) == found) {
            self.found_tool(&PreparedTool::new(tool.clone()));
        }
    }

    fn write(&mut self) {
        let (history, (at, began)) = (self.runtime.history(), self.began);
        let mut entry = Entry {
            at: at.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_secs_f64(),
            server: self.summary.server.clone(),
            tool: self.summary.tool.clone(),
            arguments: if self.is_sent {
                self.arguments.take()
            } else {
                self.masked(&self.arguments)
            },
            outcome: self.summary.failure.map_or("ok", Code::as_str).to_owned(),
            duration_ms: history::milliseconds(began.elapsed()),
            via: self.caller.via.as_str().to_owned(),
            caller: self.caller.name.clone(),
        };
        if let Some(first_round) = self.continues.then(|| history.resume(&entry)).flatten() {
            entry.duration_ms += ((entry.at - first_round) * 1e3).round();
            entry.at = first_round;
        }
        if self.is_paused { history.pause(entry) } else { history.record(entry) }
    }
}

impl Drop for Record<'_> {
    fn drop(&mut self) {
        if !self.is_sent && !self.is_tool_known {
            self.look_up_refused_tool();
        }
        self.mask_names();
        if self.is_kept {
            self.write();
        }
        if let Some(observer) = self.observer.take() {
            observer(&self.summary);
        }
    }
}
