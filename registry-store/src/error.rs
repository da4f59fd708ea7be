//! What can go wrong, without any type of the database behind it.

use tooljig_schema_core::{Code, Faults, Problem, document, limits};

/// Why an operation failed. A failed operation has changed nothing.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No artifact has this slug or id.
    #[error("there is no artifact {0}")]
    NoArtifact(String),
    /// No kind has this name.
    #[error("there is no kind `{name}`")]
    #[non_exhaustive]
    NoKind {
        /// The name that was asked for.
        name: String,
        /// Which kinds there are, or which was probably meant.
        advice: String,
    },
    /// Several plugins have a kind of this name.
    #[error("several plugins have a kind `{name}`")]
    #[non_exhaustive]
    AmbiguousKind {
        /// The name that was asked for.
        name: String,
        /// Each as `plugin/kind`.
        choices: Vec<String>,
    },
    /// The link does not exist. This describes it.
    #[error("there is no link {0}")]
    NoLink(String),
    /// The link exists with other data. This describes it.
    #[error("the link {0} already has other data")]
    LinkExists(String),
    /// A version that is not the current one was to be changed.
    #[error("{slug} has been superseded by {current}")]
    #[non_exhaustive]
    Superseded {
        /// The version that was named.
        slug: String,
        /// The current one.
        current: String,
    },
    /// The data does not fit its kind.
    #[error("{}", self.in_full())]
    #[non_exhaustive]
    Invalid {
        /// The kind's name.
        kind: String,
        /// What is wrong.
        faults: Box<Faults>,
        /// The kind's fields, on one line.
        fields: String,
    },
    /// A kind's schema is faulty.
    #[error("{}", self.in_full())]
    InvalidSchema(Box<Faults>),
    /// A kind has no field of some name. This says which, and what was probably meant.
    #[error("{0}")]
    NoField(String),
    /// A list cannot go on from a cursor. This says why.
    #[error("{0}")]
    BadCursor(String),
    /// An update would change nothing, as its nulls for these fields count as left out.
    #[error("null does not clear `{}`, so the update would change nothing", .0.join("`, `"))]
    OnlyNulls(Vec<String>),
    /// An artifact that artistry wrote holds an integer that would be rounded.
    #[error("`{field}` of {slug} is {digits}, which does not fit in 64 bits and would be rounded")]
    #[non_exhaustive]
    WouldRound {
        /// The artifact.
        slug: String,
        /// The dotted field.
        field: String,
        /// The integer.
        digits: String,
    },
    /// A name or a filter is unusable. This says why.
    #[error("{0}")]
    BadRequest(String),
    /// Rows of an import are bad.
    #[error("{}", self.in_full())]
    #[non_exhaustive]
    BadRows {
        /// How many.
        count: u64,
        /// The faults of the first of them, each with its line.
        faults: Vec<String>,
    },
    /// A file to import or load cannot be read as a whole. This says why.
    #[error("{}", self.in_full())]
    BadFile(String),
    /// An artifact is over the limit of 64 MiB.
    #[error("the artifact is larger than the limit of {} MiB", limits::VALUE_BYTES >> 20)]
    #[non_exhaustive]
    TooLarge,
    /// A dump was to be loaded into a store that is in use.
    #[error("the store is not empty")]
    NotEmpty,
    /// The file is no database, or its tables are something else's. It was left as it is.
    #[error("{}", self.in_full())]
    NotAStore(String),
    /// A later release wrote the store or the dump, in this format. It was left as it is.
    #[error("the file has format {0}, which is newer than this program")]
    NewerFormat(i64),
    /// Another process has been writing for longer than this one waits.
    #[error("the store is busy with another writer")]
    Busy,
    /// There is no room to write.
    #[error("the disk is full")]
    DiskFull,
    /// A file could not be read or written.
    #[error("a file cannot be read or written")]
    Io(#[source] std::io::Error),
    /// The database failed.
    #[error("{}", self.in_full())]
    #[non_exhaustive]
    Database {
        /// What it says.
        message: String,
    },
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        if error.kind() == std::io::ErrorKind::StorageFull {
            Self::DiskFull
        } else {
            Self::Io(error)
        }
    }
}

impl Error {
    pub(crate) fn database(message: String) -> Self {
        Self::Database { message }
    }

    pub(crate) fn bad_document(place: impl std::fmt::Display, error: document::Error) -> Self {
        match error {
            document::Error::Io(error) => error.into(),
            error => Self::BadFile(format!("{place} {error}")),
        }
    }

    /// The two parts of a message that has a cause.
    fn what_and_why(&self) -> Option<(String, String)> {
        Some(match self {
            Self::Invalid { kind, faults, .. } => {
                (format!("the data is not a valid `{kind}`"), faults.to_string())
            }
            Self::InvalidSchema(faults) => ("the schema is faulty".into(), faults.to_string()),
            Self::BadRows { count, faults } => {
                (format!("{count} of the rows cannot be imported, so none was"), faults.join("\n"))
            }
            Self::BadFile(why) => ("the file cannot be read".into(), why.clone()),
            Self::NotAStore(why) => ("the file is not a store".into(), why.clone()),
            Self::Database { message } => ("the database failed".into(), message.clone()),
            _ => return None,
        })
    }

    fn in_full(&self) -> String {
        self.what_and_why().map(|(what, why)| format!("{what}: {why}")).unwrap_or_default()
    }

    fn code(&self) -> Code {
        match self {
            Self::NoArtifact(_) | Self::NoKind { .. } | Self::NoLink(_) => Code::NotFound,
            Self::Superseded { .. } | Self::LinkExists(_) | Self::NotEmpty => Code::Conflict,
            Self::InvalidSchema(_) => Code::InvalidSchema,
            Self::TooLarge => Code::TooLarge,
            Self::NotAStore(_) | Self::NewerFormat(_) => Code::Config,
            Self::Busy => Code::Timeout,
            Self::DiskFull | Self::Io(_) | Self::Database { .. } => Code::Storage,
            _ => Code::InvalidInput,
        }
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        let problem = match error.what_and_why() {
            Some((what, why)) => Problem::new(error.code(), what).because(why),
            None => Problem::new(error.code(), error.to_string()),
        };
        match error {
            Error::NoKind { advice, .. } => problem.because(advice),
            Error::AmbiguousKind { choices, .. } => {
                problem.with_hint(format!("name one of {}", choices.join(", ")))
            }
            Error::Invalid { fields, .. } if !fields.is_empty() => {
                problem.with_hint(format!("its fields are {fields}"))
            }
            Error::InvalidSchema(_) => problem.with_hint("correct the schema and try again"),
            Error::BadRows { .. } => problem.with_hint("correct them and import the file again"),
            Error::LinkExists(_) => problem.with_hint("to replace its data, unlink it first"),
            Error::WouldRound { .. } => {
                problem.with_hint("update that field to text or a smaller number, or unset it")
            }
            Error::NewerFormat(_) => problem.with_hint("upgrade this program"),
            Error::Busy => problem.with_hint("nothing was written; try again"),
            Error::DiskFull => {
                problem.with_hint("nothing was written or lost; free some space and try again")
            }
            Error::Io(cause) => problem.because(cause),
            _ => problem,
        }
    }
}
