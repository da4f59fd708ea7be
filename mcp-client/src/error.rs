//! What can go wrong with a server. No message holds a secret of its entry.

use std::time::Duration;

use tooljig_schema_core::{Code, Problem, limits};

/// Why a server could not be used.
#[derive(Debug, Clone, thiserror::Error, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Error {
    /// The server's entry is unusable. This says why.
    #[error("is not configured correctly")]
    Config(String),
    /// The entry refers to this variable, which is not set.
    #[error("needs the environment variable {0}")]
    MissingVariable(String),
    /// The program could not be started.
    #[error("cannot be started")]
    CannotStart(String),
    /// The server could not be reached, and so nothing was sent.
    #[error("cannot be reached")]
    Unreachable(String),
    /// The server ended or the connection broke.
    #[error("went away{}", if *.during_call { " during the call, so its outcome is unknown" } else { " before it answered" })]
    Gone {
        /// Whether a call had been sent.
        during_call: bool,
        /// How it ended, and the last of what it wrote to stderr.
        last_words: String,
    },
    /// No answer or progress came in time.
    #[error("did not answer within {limit:?}{}", if *.during_call { "; the call was cancelled, and its outcome is unknown" } else { "" })]
    Timeout {
        /// How long was waited.
        limit: Duration,
        /// Whether a call had been sent.
        during_call: bool,
        /// The last of what it wrote to stderr.
        last_words: String,
    },
    /// The server wants credentials, or refused those that it got.
    #[error("needs credentials")]
    SignIn(Challenge),
    /// A login failed. This says why.
    #[error("could not be signed in to")]
    Login(String),
    /// The server offers no login that can be used. This says why.
    #[error("offers no login that can be used")]
    NoWayIn(String),
    /// A login needs a client that the user has registered. This says why.
    #[error("needs a registered client to sign in with")]
    NoClient(String),
    /// The place where logins are kept failed.
    #[error("has credentials that cannot be read or kept")]
    Vault(String),
    /// The server has too much to do, and did not take the request.
    #[error("is too busy")]
    Busy {
        /// The HTTP status.
        status: u16,
        /// How long it asks to be left alone.
        retry_after: Option<Duration>,
    },
    /// The server has a question that nobody answered. This is the question.
    #[error("needs an answer to go on")]
    NeedsAnswer(String),
    /// The server answered with an error.
    #[error("refused the request")]
    Refused(Refusal),
    /// The server's answer makes no sense in the protocol.
    #[error("gave an answer that cannot be used")]
    Protocol(String),
    /// The answer is over [`limits::VALUE_BYTES`].
    #[error("gave an answer that is larger than the limit of {} MiB", limits::VALUE_BYTES >> 20)]
    TooLarge,
    /// The server has no such tool, or its entry filters it out.
    #[error("has no tool `{name}`")]
    UnknownTool {
        /// The name that was asked for.
        name: String,
        /// Which tools there are, or which was probably meant.
        advice: String,
    },
}

/// A JSON-RPC error, or a refusal that has no code.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Refusal {
    /// Its code.
    pub code: Option<i32>,
    /// What it says.
    pub message: String,
    /// Whatever else the sender has added.
    pub data: Option<serde_json::Value>,
}

impl Refusal {
    /// A JSON-RPC error.
    pub fn new(code: i32, message: impl Into<String>, data: Option<serde_json::Value>) -> Self {
        Self { code: Some(code), message: message.into(), data }
    }
}

impl<Text: Into<String>> From<Text> for Refusal {
    fn from(message: Text) -> Self {
        Self { code: None, message: message.into(), data: None }
    }
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)?;
        self.code.iter().try_for_each(|code| write!(f, " (error {code})"))?;
        let mut data = self.data.iter().filter(|data| !data.is_null() && *data != "");
        data.try_for_each(|data| write!(f, "\n{data}"))
    }
}

/// How a server turned a request away for its credentials.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Challenge {
    /// 401, or 403 if they do not allow enough.
    pub status: u16,
    /// Its `WWW-Authenticate`, which may be empty.
    pub header: String,
}

impl Challenge {
    /// The value of one of the header's parameters.
    pub(crate) fn parameter(&self, name: &str) -> Option<&str> {
        let rest = [' ', ',']
            .iter()
            .find_map(|before| self.header.split_once(&format!("{before}{name}=")))?
            .1;
        rest.strip_prefix('"')
            .map_or_else(|| rest.split([',', ' ']).next(), |it| it.split('"').next())
    }

    /// The status, and those of the header's parameters that mean something to a person.
    fn describe(&self) -> String {
        let said = ["error", "error_description", "scope"].into_iter().filter_map(|name| {
            Some(format!("{}: {}", name.trim_start_matches("error_"), self.parameter(name)?))
        });
        [format!("HTTP {}", self.status)].into_iter().chain(said).collect::<Vec<_>>().join("; ")
    }
}

impl Error {
    /// The error as a problem with the server called `server`.
    pub fn into_problem(self, server: &str) -> Problem {
        let what = format!("the server `{server}` {self}");
        let check_first = "check whether the call took effect before you send it again";
        let (code, why, hint) = match self {
            Self::Config(why) => (Code::Config, why, "correct its entry"),
            Self::MissingVariable(_) => {
                (Code::Config, String::new(), "set it, or write ${NAME:-default} in the entry")
            }
            Self::CannotStart(why) => {
                (Code::NoConnection, why, "check that the program is installed and on PATH")
            }
            Self::Unreachable(why) => {
                (Code::NoConnection, why, "check the URL, and that the server is running")
            }
            Self::Gone { during_call: true, last_words } => {
                (Code::NoConnection, last_words, check_first)
            }
            Self::Gone { last_words, .. } => {
                (Code::NoConnection, last_words, "check its arguments and its environment")
            }
            Self::Timeout { during_call: true, last_words, .. } => {
                (Code::Timeout, last_words, check_first)
            }
            Self::Timeout { last_words, .. } => {
                (Code::Timeout, last_words, "check that it speaks MCP, or allow it more time")
            }
            Self::SignIn(challenge) => (
                Code::SignInNeeded,
                challenge.describe(),
                "sign in, or give its entry a valid Authorization header",
            ),
            Self::Login(why) => (Code::SignInNeeded, why, "sign in again"),
            Self::NoWayIn(why) => {
                (Code::SignInNeeded, why, "check its URL, or give its entry a token as a header")
            }
            Self::NoClient(why) => (
                Code::SignInNeeded,
                why,
                "register one there, and give the entry its `oauth.clientId`",
            ),
            Self::Vault(why) => (Code::Storage, why, "unlock the keyring, or sign in again"),
            Self::Refused(why) => (
                Code::ServerFailed,
                why.to_string(),
                "check the request against what the server offers",
            ),
            Self::Protocol(why) => (Code::ServerFailed, why, "check that this is an MCP server"),
            Self::Busy { status, retry_after } => {
                let wait = retry_after
                    .map(|pause| format!("; it asks to wait {} seconds", pause.as_secs()));
                (
                    Code::ServerFailed,
                    format!("HTTP {status}{}", wait.unwrap_or_default()),
                    "nothing was done; try again later",
                )
            }
            Self::NeedsAnswer(question) => {
                (Code::InvalidInput, question, "call it again with an answer")
            }
            Self::TooLarge => (Code::ServerFailed, String::new(), "ask for less at a time"),
            Self::UnknownTool { advice, .. } => (Code::NotFound, advice, "list its tools"),
        };
        Problem::new(code, what).because(why).with_hint(hint)
    }

    /// The error for a server, or a way to one, that has ended.
    pub fn gone(during_call: bool, last_words: impl ToString) -> Self {
        Self::Gone { during_call, last_words: last_words.to_string() }
    }

    /// No login helps against a 403 that is not about a scope.
    #[cfg(feature = "http")]
    pub(crate) fn challenged(status: u16, header: &str) -> Self {
        let challenge = Challenge { status, header: header.to_owned() };
        let lacks_scope = challenge.parameter("error") == Some("insufficient_scope");
        match status == 401 || lacks_scope {
            true => Self::SignIn(challenge),
            false => Self::Refused(challenge.describe().into()),
        }
    }

    pub(crate) fn timeout(limit: Duration, during_call: bool) -> Self {
        Self::Timeout { limit, during_call, last_words: String::new() }
    }

    /// The same error with `change` applied to all text that came from outside.
    pub(crate) fn map_text(mut self, change: impl Fn(&str) -> String) -> Self {
        if let Self::Config(text)
        | Self::CannotStart(text)
        | Self::Unreachable(text)
        | Self::SignIn(Challenge { header: text, .. })
        | Self::Refused(Refusal { message: text, .. })
        | Self::Protocol(text)
        | Self::Gone { last_words: text, .. }
        | Self::Timeout { last_words: text, .. } = &mut self
        {
            *text = change(text);
        }
        if let Self::Refused(Refusal { data: Some(data), .. }) = &mut self {
            crate::conceal::each_text(data, &|text| *text = change(text));
        }
        self
    }
}
