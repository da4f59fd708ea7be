//! What can go wrong.

use std::{fmt::Display, time::Duration};

use tooljig_schema_core::{Code, Problem, names};

/// The outcome of using the bus.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why the bus refused or failed. Unless a variant says otherwise, nothing was changed.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Nobody has this address.
    #[error("nobody has the address {address:?}")]
    #[non_exhaustive]
    NoAddress {
        /// As it was given.
        address: String,
        /// Those that it may be a typo for.
        alike: Vec<String>,
    },
    /// An agent and a service share this bare name.
    #[error("{0:?} is both an agent and a service; write {0}:agent or {0}:service")]
    Ambiguous(String),
    /// The address has an owner already.
    #[error("{0} is registered already")]
    Taken(String),
    /// The address has a token, and another or none was given.
    #[error("the token for {0} is missing or wrong")]
    BadToken(String),
    /// A running program answers for the address, and nobody else may.
    #[error("{0} belongs to the program that serves it")]
    Hosted(String),
    /// There is no such message.
    #[error("{address} has no {} message with the id {id:?}", if *is_frozen { "frozen" } else { "queued" })]
    #[non_exhaustive]
    NoMessage {
        /// Whose mail was searched.
        address: String,
        /// The correlation id.
        id: String,
        /// Whether it was sought among the frozen ones.
        is_frozen: bool,
    },
    /// A reply was sent to a request that takes none.
    #[error("no request with the id {0:?} takes a reply: it has had one, or its asker has gone")]
    NoRequest(String),
    /// The mailbox holds all that it may.
    #[error("the mailbox of {address} is full, at its limit of {limit}; the message was not sent")]
    #[non_exhaustive]
    Full {
        /// Whose it is.
        address: String,
        /// The limit that was reached, with its unit.
        limit: String,
    },
    /// A request was delivered, and not answered in time.
    #[error("{to} did not reply within {} ms; the request was delivered, with the id {id}", waited.as_millis())]
    #[non_exhaustive]
    NoReply {
        /// Who was asked.
        to: String,
        /// The request's correlation id, which a late reply has too.
        id: String,
        /// For how long.
        waited: Duration,
    },
    /// An argument is unusable.
    #[error("{0}")]
    Invalid(String),
    /// A message is over a limit.
    #[error("{0}")]
    TooLarge(String),
    /// An actor failed more often than its supervisor allows.
    #[error("{address} failed again after {restarts} restarts, and its supervisor gave up: {}", last.what)]
    #[non_exhaustive]
    GaveUp {
        /// The actor.
        address: String,
        /// How often it was started again within the period.
        restarts: usize,
        /// Its last failure.
        last: Box<Problem>,
    },
    /// A later release wrote the bus's file, in this format.
    #[error("the bus has format {0}, which is newer than this program")]
    NewerFormat(i64),
    /// The storage could not be read or written.
    #[error("the bus's storage failed: {0}")]
    Storage(String),
}

impl Error {
    /// A failure of a [`Storage`](crate::storage::Storage).
    pub fn storage(cause: impl Display) -> Self {
        Self::Storage(cause.to_string())
    }

    /// A stable word for the variant, such as `no_address`.
    pub fn reason(&self) -> &'static str {
        self.reason_and_code().0
    }

    /// The form for programs: that of a [`Problem`], with the [`reason`](Self::reason).
    #[cfg(feature = "http")]
    pub(crate) fn to_json(&self) -> serde_json::Value {
        let mut json = Problem::from(self.clone()).to_json();
        json["reason"] = self.reason().into();
        json
    }

    fn reason_and_code(&self) -> (&'static str, Code) {
        match self {
            Self::NoAddress { .. } => ("no_address", Code::NotFound),
            Self::Ambiguous(_) => ("ambiguous", Code::InvalidInput),
            Self::Taken(_) => ("taken", Code::Conflict),
            Self::BadToken(_) => ("bad_token", Code::InvalidInput),
            Self::Hosted(_) => ("hosted", Code::InvalidInput),
            Self::NoMessage { .. } => ("no_message", Code::NotFound),
            Self::NoRequest(_) => ("no_request", Code::NotFound),
            Self::Full { .. } => ("full", Code::Conflict),
            Self::NoReply { .. } => ("no_reply", Code::Timeout),
            Self::Invalid(_) => ("invalid", Code::InvalidInput),
            Self::TooLarge(_) => ("too_large", Code::TooLarge),
            Self::GaveUp { .. } => ("gave_up", Code::ToolFailed),
            Self::NewerFormat(_) => ("newer_format", Code::Config),
            Self::Storage(_) => ("storage", Code::Storage),
        }
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let problem = Self::new(error.reason_and_code().1, error.to_string());
        match error {
            Error::NoAddress { alike, .. } if !alike.is_empty() => {
                problem.with_hint(format!("did you mean {}?", names::one_of(alike)))
            }
            Error::GaveUp { last, .. } => problem.because(last.why.unwrap_or_default()),
            Error::NewerFormat(_) => problem.with_hint("upgrade this program"),
            _ => problem,
        }
    }
}
