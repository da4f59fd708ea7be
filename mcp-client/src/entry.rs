//! A server as config files describe it.

use std::{path::PathBuf, sync::LazyLock, time::Duration};

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tooljig_argparse::schema_for;
use tooljig_schema_core::{Input, Schema, names};

use crate::Error;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);
/// A year, which is as good as for ever and can still be added to the time.
pub(crate) const LONGEST_TIMEOUT: Duration = Duration::from_hours(365 * 24);
const DEFAULT_IDLE_TIME: Duration = Duration::from_mins(5);
const HIDDEN: &str = "***";

/// How a server is reached.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timeout: Option<f64>,
    /// Seconds that it is kept warm after its last use; 300 by default.
    #[serde(skip_serializing_if = "Option::is_none")]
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
    #[serde(rename = "literal", skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_literal: bool,
}

/// The `oauth` of an entry.
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct OAuth {
    /// The id of a client that is registered with the authorization server.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client_id: Option<String>,
    /// Its secret, best as `${VAR}`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client_secret: Option<String>,
    /// Whether the client signs in as itself, with no person.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub client_credentials: bool,
    /// The https URL of a document that describes the client, for servers that take one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub client_metadata_url: Option<String>,
    /// The loopback URL that the client is registered to redirect to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub redirect_uri: Option<String>,
    /// Short for a `redirectUri` of `http://localhost:PORT/callback`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub callback_port: Option<u16>,
    /// The scopes to ask for, in place of those that the server names.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub scopes: Vec<String>,
}

impl OAuth {
    fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

/// Does not show the secret.
impl std::fmt::Debug for OAuth {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("OAuth").field("client_id", &self.client_id).finish_non_exhaustive()
    }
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

    /// An HTTP server at exactly this address.
    pub fn at_url(url: impl Into<String>) -> Self {
        Self { url: Some(url.into()), is_literal: true, ..Self::default() }
    }

    /// Reads an entry of a config file. Keys that other clients use are ignored.
    pub fn read(entry: Input) -> Result<Self, Error> {
        // Making it takes ten times as long as reading an entry, and a search reads them all.
        static SCHEMA: LazyLock<Schema> = LazyLock::new(schema_for::<ServerEntry>);
        let (entry, faults) = SCHEMA.coerce(entry);
        let entry = faults.into_result(entry).map_err(|faults| {
            // A misplaced value may be a secret, so only the places are named.
            let lines = faults.iter().map(|fault| {
                fault.to_string().split(", not ").next().unwrap_or_default().to_owned()
            });
            Error::Config(lines.collect::<Vec<_>>().join("\n"))
        })?;
        let entry: Self =
            serde_json::from_value(entry).map_err(|error| Error::Config(error.to_string()))?;
        entry.kind()?;
        entry.time_limit().map(|_| entry)
    }

    /// The transport that it uses.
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

    /// Its command line or its URL, for people to read, with what looks secret hidden.
    pub fn target(&self) -> String {
        if let Some(url) = self.url.as_ref().filter(|_| self.transport != Some(Transport::Stdio)) {
            return hide_in_url(url);
        }
        let words: Vec<_> = self.command.iter().chain(&self.args).collect();
        let shown = words.iter().enumerate().map(|(at, word)| {
            let follows_secret_flag =
                at > 0 && words[at - 1].starts_with('-') && names::is_secret(words[at - 1]);
            match word.find(['=', ':']).map(|end| word.split_at(end + 1)) {
                _ if follows_secret_flag => hide(word),
                Some((name, value)) if names::is_secret(&name[..name.len() - 1]) => {
                    format!("{name}{}", hide(value))
                }
                _ if word.contains("://") => hide_in_url(word),
                _ => word.to_string(),
            }
        });
        shown.collect::<Vec<_>>().join(" ")
    }

    /// How long an answer or progress is waited for.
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
    pub fn idle_time(&self) -> Duration {
        self.idle_timeout.map_or(DEFAULT_IDLE_TIME, |seconds| {
            Duration::from_secs_f64(seconds.clamp(0.0, LONGEST_TIMEOUT.as_secs_f64()))
        })
    }

    /// Whether it is a [program](Self::program) given for the occasion, which may well differ the
    /// next time. Such a server's catalog is not reused.
    pub fn is_one_off(&self) -> bool {
        self.is_literal && self.command.is_some()
    }

    /// Where it has credentials of its own from: `header`, for an `Authorization`, or `command`.
    pub fn own_credentials(&self) -> Option<&'static str> {
        match self.headers.keys().any(|name| crate::endpoint::pass::is_authorization(name)) {
            true => Some("header"),
            false => self.headers_helper.as_ref().map(|_| "command"),
        }
    }

    /// Whether its filters let this tool through.
    pub fn allows(&self, tool: &str) -> bool {
        let any = |globs: &[String]| {
            globs.iter().any(|glob| wildmatch::WildMatch::new_case_insensitive(glob).matches(tool))
        };
        self.allowed_tools.as_deref().is_none_or(any) && !any(&self.disabled_tools)
    }
}

/// Shows neither variables nor headers.
impl std::fmt::Debug for ServerEntry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("ServerEntry").field(&self.target()).finish()
    }
}

/// A reference to a variable is no secret, and tells where to look.
fn hide(value: &str) -> String {
    let is_reference = value.starts_with("${") && value.ends_with('}') && !value.contains(":-");
    if is_reference { value } else { HIDDEN }.to_owned()
}

/// Hides the user, the password and the values of the query. The URL may hold `${VAR}`, and so
/// need not parse.
pub(crate) fn hide_in_url(url: &str) -> String {
    let (base, query) =
        url.split_once('?').map_or((url, None), |(base, query)| (base, Some(query)));
    let mut shown = match base
        .split_once("://")
        .and_then(|(scheme, rest)| Some((scheme, rest.rsplit_once('@')?)))
    {
        Some((scheme, (user, host))) if !user.contains('/') => {
            format!("{scheme}://{}@{host}", hide(user))
        }
        _ => base.to_owned(),
    };
    if let Some(query) = query {
        let pair = |pair: &str| {
            pair.split_once('=')
                .map_or(hide(pair), |(name, value)| format!("{name}={}", hide(value)))
        };
        shown = format!("{shown}?{}", query.split('&').map(pair).collect::<Vec<_>>().join("&"));
    }
    shown
}
