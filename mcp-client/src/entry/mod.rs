//! A server as config files describe it.

mod oauth;
mod shown;

use std::{path::PathBuf, sync::LazyLock, time::Duration};

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::Number;
use tooljig_argparse::schema_for;
use tooljig_schema_core::{Fault, Input, Schema};
use wildmatch::WildMatch;

pub use self::oauth::OAuth;
#[cfg(feature = "http")]
pub(crate) use self::shown::hide_in_url;
use crate::Error;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);
/// A year, which is as good as for ever and can still be added to the time.
pub(crate) const LONGEST_TIMEOUT: Duration = Duration::from_hours(365 * 24);
const DEFAULT_IDLE_TIME: Duration = Duration::from_mins(5);

/// How a server is reached.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
#[expect(missing_docs, reason = "a doc comment would become part of the schema")]
pub enum Transport {
    Stdio,
    #[serde(alias = "streamable-http", alias = "streamableHttp", alias = "streamable_http")]
    Http,
    Sse,
    #[serde(alias = "websocket")]
    Ws,
}

/// An entry of `mcpServers`. `${VAR}` and `${VAR:-default}` in it are resolved on connecting.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct ServerEntry {
    /// The transport. By default, `command` or `url` tells.
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<String>")]
    pub transport: Option<Transport>,
    /// The program of a stdio server.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub command: Option<String>,
    /// Its arguments.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-split" = false))]
    pub args: Vec<String>,
    /// Its variables, besides the harmless part of the caller's.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub env: IndexMap<String, String>,
    /// A `.env` file of more variables for it, which `env` overrides.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub env_file: Option<String>,
    /// Whether it gets all of the caller's variables.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub inherit_env: bool,
    /// Its working directory, if not the caller's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cwd: Option<String>,
    /// The address of an HTTP server.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub url: Option<String>,
    /// Headers for each request to it.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub headers: IndexMap<String, String>,
    /// A shell command that prints more headers, as a JSON object.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub headers_helper: Option<String>,
    /// How to sign in to it, where the defaults do not work.
    #[serde(skip_serializing_if = "OAuth::is_empty")]
    pub oauth: OAuth,
    /// Which of several accounts with it to use; `default` by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub profile: Option<String>,
    /// What it is for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    /// Whether it must not be used.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub disabled: bool,
    /// Globs of the only tools that may be used, if there are any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub allowed_tools: Option<Vec<String>>,
    /// Globs of tools that may not be used, whatever is allowed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub disabled_tools: Vec<String>,
    /// Seconds to wait for an answer or for progress; 60 by default.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "whole_if_possible")]
    pub timeout: Option<f64>,
    /// Seconds that it is kept warm after its last use; 300 by default.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "whole_if_possible")]
    pub idle_timeout: Option<f64>,
    /// Advice by the text or regular expression that an error matches.
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub hints: IndexMap<String, String>,
    /// Folders that it is told to work within.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(extend("x-split" = false))]
    pub roots: Vec<String>,
    /// A PEM file of certificate authorities to trust besides the system's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ca_file: Option<String>,
    /// What `${workspaceFolder}` is and relative paths start from, if not the caller's directory.
    #[serde(skip)]
    pub workspace: Option<PathBuf>,
    /// Whether the words are final, with no variables to resolve.
    #[serde(skip)]
    pub(crate) is_literal: bool,
    /// Whether it is given for the occasion, and may well differ the next time. Such a server's
    /// catalog is not reused.
    #[doc(hidden)]
    #[serde(skip)]
    pub is_one_off: bool,
}

/// People write `30`, not `30.0`.
fn whole_if_possible<S: Serializer>(seconds: &Option<f64>, to: S) -> Result<S::Ok, S::Error> {
    seconds.and_then(|seconds| seconds.to_string().parse::<Number>().ok()).serialize(to)
}

impl ServerEntry {
    /// A stdio server that runs exactly these words, with all of the caller's environment.
    pub fn program(
        command: impl Into<String>,
        args: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        let args = args.into_iter().map(Into::into).collect();
        Self {
            command: Some(command.into()),
            args,
            inherit_env: true,
            is_literal: true,
            ..Self::default()
        }
    }

    /// The server at exactly this address, which starts with `http`, `https`, `ws` or `wss`.
    pub fn at_url(url: impl Into<String>) -> Self {
        Self { url: Some(url.into()), is_literal: true, ..Self::default() }
    }

    /// Reads an entry of a config file as laxly as people write one: a number may stand for text,
    /// and one word for a list. Keys that other clients use are ignored.
    ///
    /// It fails with [`Error::Config`], which names each faulty place but no value.
    pub fn read(entry: Input) -> Result<Self, Error> {
        // Most entries need no coercion, and making the schema for it would be a tenth of a call.
        let exact = Some(entry.clone().into_json()).filter(serde_json::Value::is_object);
        let exact = exact.and_then(|entry| serde_json::from_value(entry).ok());
        let entry = exact.map_or_else(|| Self::coerced(entry), Ok)?;
        entry.kind()?;
        entry.time_limit().map(|_| entry)
    }

    fn coerced(entry: Input) -> Result<Self, Error> {
        static SCHEMA: LazyLock<Schema> = LazyLock::new(schema_for::<ServerEntry>);
        let (entry, faults) = SCHEMA.coerce(entry);
        let entry = faults.into_result(entry).map_err(|faults| {
            // A misplaced value may be a secret, so only the places are named.
            let lines = faults.iter().map(|fault| {
                let expectation = SCHEMA.shape().at(&fault.path).expectation();
                let message = expectation.unwrap_or_else(|| "is not valid".to_owned());
                Fault::new(fault.path.clone(), message).to_string()
            });
            Error::Config(lines.collect::<Vec<_>>().join("\n"))
        })?;
        serde_json::from_value(entry).map_err(|error| Error::Config(error.to_string()))
    }

    /// The transport that it states or implies, or else [`Error::Config`].
    pub fn kind(&self) -> Result<Transport, Error> {
        match (self.transport, &self.command, &self.url) {
            (None, Some(_), None) | (Some(Transport::Stdio), Some(_), _) => Ok(Transport::Stdio),
            (None, Some(_), Some(_)) => Err(Error::Config(
                "it has both `command` and `url`, and no `type` to choose".into(),
            )),
            (Some(Transport::Stdio), None, _) => Err(Error::Config("it has no `command`".into())),
            (stated, _, Some(url)) => Ok(stated.unwrap_or(if url.starts_with("ws") {
                Transport::Ws
            } else {
                Transport::Http
            })),
            (Some(_), _, None) => Err(Error::Config("it has no `url`".into())),
            _ => Err(Error::Config("it needs a `command` or a `url`".into())),
        }
    }

    /// How long an answer or progress is waited for.
    #[doc(hidden)]
    pub fn time_limit(&self) -> Result<Duration, Error> {
        match self.timeout {
            None => Ok(DEFAULT_TIMEOUT),
            Some(seconds) if seconds > 0.0 => {
                Ok(Duration::from_secs_f64(seconds.min(LONGEST_TIMEOUT.as_secs_f64())))
            }
            Some(_) => Err(Error::Config("its `timeout` must be more than 0 seconds".into())),
        }
    }

    /// How long it is kept warm after its last use.
    #[doc(hidden)]
    pub fn idle_time(&self) -> Duration {
        self.idle_timeout.map_or(DEFAULT_IDLE_TIME, |seconds| {
            Duration::from_secs_f64(seconds.clamp(0.0, LONGEST_TIMEOUT.as_secs_f64()))
        })
    }

    /// Where it has credentials of its own from: `header`, for an `Authorization`, or `command`.
    #[doc(hidden)]
    pub fn own_credentials(&self) -> Option<&'static str> {
        match self.headers.keys().any(|name| crate::endpoint::auth_state::is_authorization(name)) {
            true => Some("header"),
            false => self.headers_helper.as_ref().map(|_| "command"),
        }
    }

    /// Whether its filters let this tool through.
    pub fn allows(&self, tool: &str) -> bool {
        let any = |globs: &[String], separators: &[char]| {
            let globs = globs.iter().flat_map(|text| text.split(separators).chain([&**text]));
            globs.map(|it| WildMatch::new_case_insensitive(it.trim())).any(|it| it.matches(tool))
        };
        // A list may have been written as one text. Where that is unclear, a tool stays out.
        self.allowed_tools.as_ref().is_none_or(|globs| any(globs, &[',']))
            && !any(&self.disabled_tools, &[',', ' '])
    }
}
