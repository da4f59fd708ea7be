//! What can go wrong with a server. No message holds a secret of its entry.

use std::{borrow::Cow, time::Duration};

use serde_json::Value;
use tooljig_schema_core::{Code, Problem, limits};

/// Why a server could not be used. Its serialised form is for processes of one version.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Error {
    /// The server's entry is unusable. This says why.
    Config(String),
    /// The entry refers to this variable, which is not set.
    MissingVariable(String),
    /// The program could not be started.
    CannotStart(String),
    /// The server could not be reached, and so nothing was sent.
    Unreachable(String),
    /// The server ended or the connection broke.
    #[non_exhaustive]
    Gone {
        /// Whether a call had been sent.
        during_call: bool,
        /// How it ended, and the last of what it wrote to stderr.
        last_words: String,
        /// Whether only a proxy in front of it failed, so that its session may go on.
        #[doc(hidden)]
        #[serde(default)]
        keeps_session: bool,
    },
    /// No answer or progress came in time.
    #[non_exhaustive]
    Timeout {
        /// How long was waited.
        limit: Duration,
        /// Whether a call had been sent.
        during_call: bool,
        /// The last of what it wrote to stderr.
        last_words: String,
    },
    /// The server wants credentials, or refused those that it got.
    SignIn(Challenge),
    /// A login failed. This says why.
    Login(String),
    /// The server offers no login that can be used. This says why.
    NoWayIn(String),
    /// A login needs a client that the user has registered. This says why.
    NoClient(String),
    /// The place where logins are kept failed.
    Vault(String),
    /// The server has too much to do, and did not take the request.
    #[non_exhaustive]
    Busy {
        /// The HTTP status.
        status: u16,
        /// How long it asks to be left alone.
        retry_after: Option<Duration>,
    },
    /// The server has a question that nobody answered. This is the question.
    NeedsAnswer(String),
    /// The server answered with an error.
    Refused(Refusal),
    /// The server's answer makes no sense in the protocol.
    Protocol(String),
    /// The answer is larger than any that is accepted.
    #[non_exhaustive]
    TooLarge,
    /// The server has no such tool, or its entry filters it out.
    #[non_exhaustive]
    UnknownTool {
        /// The name that was asked for.
        name: String,
        /// Which tools there are, or which was probably meant.
        advice: String,
    },
}

impl std::fmt::Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the server {}", self.what())?;
        let why = self.why();
        if why.is_empty() { Ok(()) } else { write!(f, ": {why}") }
    }
}

impl std::error::Error for Error {}

/// A JSON-RPC error, or a refusal that has no code.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Refusal {
    /// Its code.
    pub code: Option<i32>,
    /// What it says.
    pub message: String,
    /// Whatever else the sender has added.
    pub data: Option<Value>,
    /// Whether the server turned the request away unread, as it no longer has the session.
    #[serde(skip)]
    pub(crate) ends_session: bool,
}

impl Refusal {
    /// A JSON-RPC error.
    pub fn new(code: i32, message: impl Into<String>, data: Option<Value>) -> Self {
        Self { code: Some(code), message: message.into(), data, ends_session: false }
    }

    pub(crate) fn without_code(message: impl Into<String>) -> Self {
        Self { code: None, message: message.into(), data: None, ends_session: false }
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
        let (code, hint) = self.code_and_hint();
        let what = format!("the server `{server}` {}", self.what());
        Problem::new(code, what).because(self.why()).with_hint(hint)
    }

    /// What the server did, as the rest of a sentence about it.
    fn what(&self) -> Cow<'_, str> {
        match self {
            Self::Config(_) => "is not configured correctly".into(),
            Self::MissingVariable(name) => format!("needs the environment variable {name}").into(),
            Self::CannotStart(_) => "cannot be started".into(),
            Self::Unreachable(_) => "cannot be reached".into(),
            Self::Gone { during_call: true, .. } => {
                "went away during the call, so its outcome is unknown".into()
            }
            Self::Gone { .. } => "went away before it answered".into(),
            Self::Timeout { limit, during_call, .. } => {
                let doubt = "; the call was cancelled, and its outcome is unknown";
                let doubt = if *during_call { doubt } else { "" };
                format!("did not answer within {limit:?}{doubt}").into()
            }
            Self::SignIn(_) => "needs credentials".into(),
            Self::Login(_) => "could not be signed in to".into(),
            Self::NoWayIn(_) => "offers no login that can be used".into(),
            Self::NoClient(_) => "needs a registered client to sign in with".into(),
            Self::Vault(_) => "has credentials that cannot be read or kept".into(),
            Self::Busy { .. } => "is too busy".into(),
            Self::NeedsAnswer(_) => "needs an answer to go on".into(),
            Self::Refused(_) => "refused the request".into(),
            Self::Protocol(_) => "gave an answer that cannot be used".into(),
            Self::TooLarge => {
                let most = limits::VALUE_BYTES >> 20;
                format!("gave an answer that is larger than the limit of {most} MiB").into()
            }
            Self::UnknownTool { name, .. } => format!("has no tool `{name}`").into(),
        }
    }

    /// The particulars, which may be empty.
    pub(crate) fn why(&self) -> Cow<'_, str> {
        match self {
            Self::Config(why)
            | Self::CannotStart(why)
            | Self::Unreachable(why)
            | Self::Gone { last_words: why, .. }
            | Self::Timeout { last_words: why, .. }
            | Self::Login(why)
            | Self::NoWayIn(why)
            | Self::NoClient(why)
            | Self::Vault(why)
            | Self::NeedsAnswer(why)
            | Self::Protocol(why)
            | Self::UnknownTool { advice: why, .. } => why.into(),
            Self::SignIn(challenge) => challenge.describe().into(),
            Self::Refused(refusal) => refusal.to_string().into(),
            Self::Busy { status, retry_after: None } => format!("HTTP {status}").into(),
            Self::Busy { status, retry_after: Some(pause) } => {
                format!("HTTP {status}; it asks to wait {} seconds", pause.as_secs()).into()
            }
            Self::MissingVariable(_) | Self::TooLarge => "".into(),
        }
    }

    /// What kind of problem it is, and what to do about it.
    fn code_and_hint(&self) -> (Code, &'static str) {
        use Code::{Config, NoConnection, ServerFailed, SignInNeeded, Timeout};
        let check_first = "check whether the call took effect before you send it again";
        match self {
            Self::Config(_) => (Config, "correct its entry"),
            Self::MissingVariable(_) => (Config, "set it, or write ${NAME:-default} in the entry"),
            Self::CannotStart(_) => {
                (NoConnection, "check that the program is installed and on PATH")
            }
            Self::Unreachable(_) => (NoConnection, "check the URL, and that the server is running"),
            Self::Gone { during_call: true, .. } => (NoConnection, check_first),
            Self::Gone { .. } => (NoConnection, "check its arguments and its environment"),
            Self::Timeout { during_call: true, .. } => (Timeout, check_first),
            Self::Timeout { .. } => (Timeout, "check that it speaks MCP, or allow it more time"),
            Self::SignIn(_) => {
                (SignInNeeded, "sign in, or give its entry a valid Authorization header")
            }
            Self::Login(_) => (SignInNeeded, "sign in again"),
            Self::NoWayIn(_) => {
                (SignInNeeded, "check its URL, or give its entry a token as a header")
            }
            Self::NoClient(_) => {
                (SignInNeeded, "register one there, and give the entry its `oauth.clientId`")
            }
            Self::Vault(_) => (Code::Storage, "unlock the keyring, or sign in again"),
            Self::Busy { .. } => (ServerFailed, "nothing was done; try again later"),
            Self::NeedsAnswer(_) => (Code::InvalidInput, "call it again with an answer"),
            Self::Refused(_) => (ServerFailed, "check the request against what the server offers"),
            Self::Protocol(_) => (ServerFailed, "check that this is an MCP server"),
            Self::TooLarge => (ServerFailed, "ask for less at a time"),
            Self::UnknownTool { .. } => (Code::NotFound, "list its tools"),
        }
    }

    /// A refusal that is no JSON-RPC error.
    pub(crate) fn refused(message: impl Into<String>) -> Self {
        Self::Refused(Refusal::without_code(message))
    }

    /// The error for a tool that is not there, with advice on which are.
    #[doc(hidden)]
    pub fn unknown_tool(name: &str, advice: impl Into<String>) -> Self {
        Self::UnknownTool { name: name.to_owned(), advice: advice.into() }
    }

    /// The error for a server, or a way to one, that has ended.
    #[doc(hidden)]
    pub fn gone(during_call: bool, last_words: impl ToString) -> Self {
        Self::Gone { during_call, last_words: last_words.to_string(), keeps_session: false }
    }

    /// No login helps against a 403 that is not about a scope.
    #[cfg(feature = "http")]
    pub(crate) fn challenged(status: u16, header: &str) -> Self {
        let challenge = Challenge { status, header: header.to_owned() };
        let lacks_scope = challenge.parameter("error") == Some("insufficient_scope");
        match status == 401 || lacks_scope {
            true => Self::SignIn(challenge),
            false => Self::refused(challenge.describe()),
        }
    }

    /// The error for a server that has been silent for `limit`.
    #[doc(hidden)]
    pub fn timeout(limit: Duration, during_call: bool) -> Self {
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
            each_text(data, &|text| *text = change(text));
        }
        self
    }
}

pub(crate) fn each_text(value: &mut Value, change: &dyn Fn(&mut String)) {
    match value {
        Value::String(text) => change(text),
        Value::Array(items) => items.iter_mut().for_each(|item| each_text(item, change)),
        Value::Object(fields) => fields.values_mut().for_each(|field| each_text(field, change)),
        _ => {}
    }
}
