//! Opening a session, and what rmcp's errors mean.

use rmcp::{
    ClientHandler, ErrorData, RoleClient,
    model::{
        ClientCapabilities, ClientConfig, Implementation, ProgressNotificationParam,
        ProtocolVersion,
    },
    service::{
        ClientInitializeError, ClientLifecycleMode, NotificationContext, RunningService,
        serve_client_with_lifecycle,
    },
    transport::{DynamicTransportError, Transport},
};
use tooljig_argparse::Context;

use crate::Error;

pub(crate) type Session = RunningService<RoleClient, Client>;

/// Which opening to try.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Opening {
    /// `server/discover`, then `initialize` if that is refused.
    Either,
    Discover,
    Initialize,
}

pub(crate) struct Client(Context);

impl ClientHandler for Client {
    fn get_info(&self) -> ClientConfig {
        ClientConfig::new(
            ClientCapabilities::default(),
            Implementation::new("tooljig", env!("CARGO_PKG_VERSION")),
        )
        .with_protocol_version(ProtocolVersion::LATEST_WITH_INITIALIZE)
    }

    async fn on_progress(
        &self,
        report: ProgressNotificationParam,
        _: NotificationContext<RoleClient>,
    ) {
        let done = report
            .total
            .map_or(report.progress.to_string(), |total| format!("{} of {total}", report.progress));
        self.0.show_progress(&format!("{done} {}", report.message.unwrap_or_default()));
    }
}

pub(crate) async fn open(
    transport: impl Transport<RoleClient> + 'static,
    opening: Opening,
    context: &Context,
) -> Result<Session, Error> {
    let preferred_versions = vec![ProtocolVersion::LATEST];
    let mode = match opening {
        Opening::Either => ClientLifecycleMode::Auto { preferred_versions, legacy_version: None },
        Opening::Discover => ClientLifecycleMode::Discover { preferred_versions },
        Opening::Initialize => ClientLifecycleMode::Initialize,
    };
    serve_client_with_lifecycle(Client(context.clone()), transport, mode).await.map_err(explain)
}

fn explain(error: ClientInitializeError) -> Error {
    match error {
        ClientInitializeError::LegacyFallbackFailed { fallback, .. } => explain(*fallback),
        ClientInitializeError::ConnectionClosed(_) => gone(false),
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

pub(crate) fn gone(during_call: bool) -> Error {
    Error::Gone { during_call, last_words: String::new() }
}

pub(crate) fn refusal(error: ErrorData) -> Error {
    let detail =
        error.data.filter(|data| !data.is_null() && *data != "").map(|data| format!("\n{data}"));
    match error.code {
        crate::stdio::UNREADABLE => Error::Protocol(error.message.into_owned()),
        code => Error::Refused(format!(
            "{} (error {}){}",
            error.message,
            code.0,
            detail.unwrap_or_default()
        )),
    }
}

pub(crate) fn transport_failure(error: &DynamicTransportError, during_call: bool) -> Error {
    #[cfg(feature = "http")]
    if let Some(error) = error.error.downcast_ref() {
        return crate::http::explain(error, during_call);
    }
    Error::Gone { during_call, last_words: error.error.to_string() }
}
