//! Opening a session: finding the server's era, and what rmcp's errors mean.

use std::time::Duration;

use rmcp::{
    ErrorData, RoleClient,
    model::ProtocolVersion,
    service::{
        ClientInitializeError, ClientLifecycleMode, RunningService, serve_client_with_lifecycle,
    },
    transport::{DynamicTransportError, Transport},
};
use serde::{Deserialize, Serialize};
use tokio::time::timeout;

use crate::{
    Error, Refusal,
    endpoint::{Location, Program},
    inbox::Inbox,
    transport::{Frames, Process, StderrSink, TOO_LONG, UNREADABLE},
};

pub(crate) type Service = RunningService<RoleClient, Inbox>;

/// The opening that a server takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Era {
    /// Not known yet: `server/discover`, then `initialize` if that is refused.
    Either,
    Discover,
    Initialize,
    /// `initialize`, over the HTTP transport of 2024.
    Sse,
}

pub(crate) struct Opened {
    pub(crate) service: Service,
    pub(crate) process: Option<Process>,
    pub(crate) era: Era,
}

impl Opened {
    pub(crate) fn new(service: Service) -> Self {
        let is_old = service.peer_info().is_none_or(|info| info.protocol_version.has_initialize());
        Self { service, process: None, era: if is_old { Era::Initialize } else { Era::Discover } }
    }
}

pub(crate) async fn open(
    location: &Location,
    era: Era,
    limit: Duration,
    inbox: &Inbox,
    stderr: Option<StderrSink>,
) -> Result<Opened, Error> {
    match location {
        Location::Program(program) => start(program, era, limit, inbox, stderr).await,
        #[cfg(feature = "http")]
        Location::Remote(remote) => {
            timeout(limit, crate::transport::open_remote(remote, era, inbox))
                .await
                .unwrap_or(Err(Error::timeout(limit, false)))
        }
        #[cfg(not(feature = "http"))]
        Location::Remote(_) => Err(Error::Config("this program was built without HTTP".to_owned())),
    }
}

async fn start(
    program: &Program,
    mut era: Era,
    limit: Duration,
    inbox: &Inbox,
    stderr: Option<StderrSink>,
) -> Result<Opened, Error> {
    loop {
        let (process, frames) = Process::start(program, stderr.clone())?;
        let error = match timeout(limit, over_frames(frames, era, inbox)).await {
            Ok(Ok(opened)) => return Ok(Opened { process: Some(process), ..opened }),
            Ok(Err(error)) => process.with_exit_details(error).await,
            Err(_) => process.with_exit_details(Error::timeout(limit, false)).await,
        };
        process.stop().await;
        match (&error, era) {
            // Old servers may exit when they meet a method that they do not know.
            (Error::Gone { .. }, Era::Either) => era = Era::Initialize,
            _ => return Err(error),
        }
    }
}

/// Opens a session on a stream, trying the other opening on the same one where that may help.
pub(crate) async fn over_frames(frames: Frames, era: Era, inbox: &Inbox) -> Result<Opened, Error> {
    let first = handshake(frames.clone().with_probe_timeout(era == Era::Either), era, inbox).await;
    let second = match (&first, era) {
        // A new server was slow to start, and has now refused the old opening.
        (Err(Error::Refused(_)), Era::Either) if frames.was_probe_answered_late() => Era::Discover,
        (Err(Error::Refused(_) | Error::Protocol(_)), Era::Either)
            if !frames.was_initialize_sent() =>
        {
            Era::Initialize
        }
        _ => return first,
    };
    handshake(frames, second, inbox).await
}

pub(crate) async fn handshake(
    transport: impl Transport<RoleClient> + 'static,
    era: Era,
    inbox: &Inbox,
) -> Result<Opened, Error> {
    let preferred_versions = vec![ProtocolVersion::LATEST];
    let mode = match era {
        Era::Either => ClientLifecycleMode::Auto { preferred_versions, legacy_version: None },
        Era::Discover => ClientLifecycleMode::Discover { preferred_versions },
        Era::Initialize | Era::Sse => ClientLifecycleMode::Initialize,
    };
    serve_client_with_lifecycle(inbox.clone(), transport, mode)
        .await
        .map(Opened::new)
        .map_err(explain)
}

fn explain(error: ClientInitializeError) -> Error {
    match error {
        ClientInitializeError::LegacyFallbackFailed { fallback, .. } => explain(*fallback),
        ClientInitializeError::ConnectionClosed(_) => Error::gone(false, ""),
        ClientInitializeError::TransportError { error, .. } => transport_failure(&error, false),
        ClientInitializeError::JsonRpcError(error) => refusal(error),
        ClientInitializeError::NoCompatibleProtocolVersion { server_supported, .. } => {
            let versions: Vec<_> = server_supported.iter().map(ProtocolVersion::as_str).collect();
            Error::Protocol(format!(
                "it speaks only these protocol versions: {}",
                versions.join(", ")
            ))
        }
        ClientInitializeError::ExpectedInitResult(_) => {
            Error::Protocol("it did not answer the opening request as one".into())
        }
        other => Error::Protocol(other.to_string()),
    }
}

pub(crate) fn refusal(error: ErrorData) -> Error {
    match error.code {
        TOO_LONG => Error::TooLarge,
        UNREADABLE => Error::Protocol(error.message.into_owned()),
        code => Error::Refused(Refusal::new(code.0, error.message, error.data)),
    }
}

pub(crate) fn transport_failure(error: &DynamicTransportError, during_call: bool) -> Error {
    #[cfg(feature = "http")]
    if let Some(error) = error.error.downcast_ref() {
        return crate::transport::explain_http(error, during_call);
    }
    match error.error.downcast_ref::<Error>() {
        Some(Error::Gone { during_call: maybe_sent, last_words, keeps_session }) => Error::Gone {
            during_call: during_call && *maybe_sent,
            last_words: last_words.clone(),
            keeps_session: *keeps_session,
        },
        Some(error) => error.clone(),
        None => Error::gone(during_call, &error.error),
    }
}
