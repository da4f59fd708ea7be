//! The one way of a call. Every front hands its calls to [`call`], and differs from the others only
//! in the data of a [`Call`].
//!
//! Each step is a file. A step that fails ends the call: nothing is tried another way. Whatever the
//! outcome, the call is recorded once, even if its future is dropped.

mod access;
mod conceal;
mod normalize;
mod outcome;
mod record;
mod request;
mod save;
mod send;
mod validate;

use tooljig_mcp_client::CallState;

use self::{access::Granted, record::Record};
use crate::{caller::Caller, runtime::Runtime};

pub use self::{
    outcome::{CallError, Outcome, Summary},
    request::{Call, Delivery, Forwarding, HostFactory, Options, OwnTool, Save, Server},
};

pub async fn call(runtime: &Runtime, call: Call<'_>) -> Result<Outcome, CallError> {
    let Call { caller, server, tool, arguments, options, refusal, observer } = call;
    let mut record = Record::begin(runtime, caller, server.name(), tool, arguments, observer);
    // Also for a call that the front has refused, so that its record is masked as well as any other.
    let server = access::server(server, caller, &mut record).await;
    let outcome = match refusal.map_or(server, Err) {
        Ok(server) => call_granted(server, caller, options, &mut record, runtime).await,
        Err(problem) => Err(problem.into()),
    };
    outcome.inspect_err(|error| record.failed(&error.problem))
}

async fn call_granted(
    server: Granted,
    caller: &Caller,
    options: Options,
    record: &mut Record<'_>,
    runtime: &Runtime,
) -> Result<Outcome, CallError> {
    let callee = access::tool(server, caller, &options.delivery, record).await?;
    // Whatever refuses a tool for its definition belongs here.
    let validated = match options.validates {
        true => Some(validate::arguments(&callee, record.arguments().clone(), runtime).await?),
        false => None,
    };
    // Whatever refuses a call for its arguments belongs here: they are as they will be sent.
    save::prepare(options.save, runtime)?;
    let arguments = record.sending(validated, &options.delivery);
    let mut reply = send::call(&callee, arguments, options.delivery, caller).await?;
    record.replied(&reply);

    let (tool, mut saved) = (record.summary.tool.clone(), None);
    if let (CallState::Done(result), Some(remote)) = (&mut reply, callee.remote()) {
        if options.normalizes {
            normalize::result(result, &tool, remote, caller)?;
        }
        if options.conceals_credentials {
            conceal::result(result, remote);
        }
        // Whatever reshapes a result belongs here: after its secrets are out, before its size counts.
        record.measure(result);
        saved = save::result(result, options.save, &mut record.summary, runtime).await;
    }
    Ok(Outcome { tool, reply, saved })
}
