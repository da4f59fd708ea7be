//! Sending a call, at most once, and waiting for its reply.

use serde_json::{Value, json};
use tooljig_mcp_client::{CallState, Connection, Error, Task, Tool};

use super::{
    access::Callee,
    outcome::CallError,
    request::{Delivery, Forwarding},
};
use crate::{caller::Caller, remote::Remote};

pub(super) async fn call(
    callee: &Callee,
    arguments: Value,
    delivery: Delivery,
    caller: &Caller,
) -> Result<CallState, CallError> {
    let (remote, tool, active) = match callee {
        Callee::Own(tool) => return Ok(CallState::Done(tool.run(arguments).await?.into())),
        Callee::Remote { remote, tool, active } => (remote, tool, active),
    };
    let reply = to_server(remote, tool.tool(), arguments, delivery).await;
    if let (
        Some(active),
        Ok(_) | Err(Error::Refused(_) | Error::Timeout { during_call: true, .. }),
    ) = (active, &reply)
    {
        active.found_it_running();
    }
    reply.map_err(|error| CallError::of_server(error, remote, caller))
}

async fn to_server(
    remote: &Remote,
    tool: &Tool,
    arguments: Value,
    delivery: Delivery,
) -> Result<CallState, Error> {
    let server = &remote.connection;
    match delivery {
        Delivery::Wait => server.call(tool, arguments).await.map(CallState::Done),
        Delivery::Task => match server.start_task(tool, arguments).await? {
            CallState::Task(task) if !remote.outlives_this_run() => {
                server.wait_for_task(&task).await.map(CallState::Done)
            }
            reply => Ok(reply),
        },
        Delivery::Forward { mut params, forwarding } => {
            if let Some(slot) = params.get_mut("arguments") {
                *slot = arguments;
            }
            forward(server, params, forwarding).await.map(|result| CallState::Done(result.into()))
        }
    }
}

async fn forward(
    server: &Connection,
    mut params: Value,
    forwarding: Forwarding,
) -> Result<Value, Error> {
    const METHOD: &str = "tools/call";
    if let Some(fields) = params.as_object_mut().filter(|_| forwarding.waits_for_tasks) {
        fields.shift_remove("task");
        let name = fields.get("name").and_then(Value::as_str).unwrap_or_default();
        if needs_a_task(server, name).await? {
            fields.insert("task".to_owned(), json!({}));
        }
    }
    let result = match forwarding.answers_questions {
        true => server.request(METHOD, params).await?,
        false => server.send(METHOD, params).await?,
    };
    match Task::within(&result).filter(|_| forwarding.waits_for_tasks) {
        Some(task) => Ok(server.wait_for_task(&task).await?.into_json()),
        None => Ok(result),
    }
}

/// Whether the tool is one that a server of before 2026 runs only as a task.
async fn needs_a_task(server: &Connection, tool: &str) -> Result<bool, Error> {
    if server.is_modern().await? || server.info().await?["capabilities"]["tasks"].is_null() {
        return Ok(false);
    }
    match server.tool(tool).await {
        Err(Error::UnknownTool { .. }) => Ok(false),
        tool => Ok(tool?.needs_a_task()),
    }
}
