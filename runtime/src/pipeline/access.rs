//! The first step: may this caller reach this server and this tool? What it may not does not exist.

use std::sync::Arc;

use serde_json::json;
use tooljig_argparse::{Code, Problem};
use tooljig_mcp_client::{Connection, Error, Tool};

use super::{
    outcome::CallError,
    record::Record,
    request::{Delivery, OwnTool, Server},
};
use crate::{
    caller::Caller,
    catalog::{ActiveCall, ServerCatalog},
    remote::Remote,
    tools::PreparedTool,
};

/// A server that the caller may use.
pub(super) enum Granted {
    /// One of a catalog counts as in use until the call is over.
    Remote(Remote, Option<ActiveCall>),
    Own(Arc<dyn OwnTool>),
}

/// A tool that the caller may use.
pub(super) enum Callee {
    Remote { remote: Remote, tool: PreparedTool, active: Option<ActiveCall> },
    Own(Arc<dyn OwnTool>),
}

/// Nothing is started or reached.
pub(super) async fn server(
    server: Server<'_>,
    caller: &Caller,
    record: &mut Record<'_>,
) -> Result<Granted, Problem> {
    let (remote, active) = match server {
        Server::Unavailable { problem, .. } => return Err(problem),
        Server::Own(tool) => {
            record.found_own(tool.command().schema());
            return Ok(Granted::Own(tool));
        }
        Server::Connected(remote) if !caller.grant.includes(&remote.target.name) => {
            let what = format!("there is no server `{}`", remote.target.name);
            return Err(Problem::new(Code::NotFound, what).because("the token is not for it"));
        }
        Server::Connected(remote) => (remote.clone(), None),
        Server::Named { name, catalog, host } => {
            let upstream = catalog.server(name, &caller.grant)?;
            record.found_server(&upstream.name);
            let (remote, active) = upstream.begin_call().await?;
            let host = host(upstream, &remote);
            (remote.with(|it| host.into_iter().fold(it, Connection::with_host)), Some(active))
        }
    };
    record.connected(&remote);
    Ok(Granted::Remote(remote, active))
}

pub(super) async fn tool(
    server: Granted,
    caller: &Caller,
    delivery: &Delivery,
    record: &mut Record<'_>,
) -> Result<Callee, CallError> {
    let name = &record.summary.tool.clone();
    let (remote, active) = match server {
        Granted::Remote(remote, active) => (remote, active),
        Granted::Own(tool) => {
            caller.grant.require(name, tool.command().effects().read_only)?;
            return Ok(Callee::Own(tool));
        }
    };
    let failed = |error| CallError::of_server(error, &remote, caller);
    let defined = match (&active, delivery) {
        (Some(active), _) => {
            Some(ServerCatalog::tool(active.upstream(), name, &caller.grant).await?)
        }
        (None, Delivery::Forward { .. }) => {
            by_exact_name(name, &remote, caller, record.needs_schema()).await.map_err(failed)?
        }
        (None, _) => Some(by_name(name, &remote, caller).await.map_err(failed)?),
    };
    let tool = match defined {
        Some(tool) => {
            record.found_tool(&tool);
            tool
        }
        None => unlisted(name).map_err(failed)?,
    };
    Ok(Callee::Remote { remote, tool, active })
}

/// The connection knows only of the tools that the entry's filters let through.
async fn by_name(name: &str, remote: &Remote, caller: &Caller) -> Result<PreparedTool, Error> {
    let tool = PreparedTool::new(remote.connection.tool(name).await?);
    match caller.grant.allows(tool.only_reads()) {
        true => Ok(tool),
        false => Err(Error::unknown_tool(name, "it does not say that it only reads")),
    }
}

/// A server may take a call of a tool that it does not list, so a forwarded one needs a definition
/// only to show that it reads.
async fn by_exact_name(
    name: &str,
    remote: &Remote,
    caller: &Caller,
    is_definition_wanted: bool,
) -> Result<Option<PreparedTool>, Error> {
    if !remote.target.entry.allows(name) {
        return Err(Error::unknown_tool(name, "its entry filters it out"));
    }
    // A look-up also finds a name that only folds alike, which may be another tool's.
    let is_exact = |tool: &PreparedTool| tool.name() == name;
    if caller.grant.read_only {
        let tool = Some(by_name(name, remote, caller).await?).filter(is_exact);
        return tool.map(Some).ok_or_else(|| Error::unknown_tool(name, "it is spelled otherwise"));
    }
    let listing = if is_definition_wanted { remote.recent_tools().await? } else { None };
    Ok(listing.and_then(|listing| listing.find(name).cloned()).filter(is_exact))
}

fn unlisted(name: &str) -> Result<PreparedTool, Error> {
    let tool = Tool::from_json(json!({"name": name}));
    tool.map(PreparedTool::new).ok_or_else(|| Error::unknown_tool(name, ""))
}

impl Callee {
    pub(super) fn remote(&self) -> Option<&Remote> {
        match self {
            Self::Remote { remote, .. } => Some(remote),
            Self::Own(_) => None,
        }
    }
}
