//! A server that a caller has named, and what to tell them when it fails.

use tooljig_argparse::{Code, Problem};
use tooljig_config::{Config, Layer};
use tooljig_mcp_client::{Error, ServerEntry};

#[derive(Clone)]
pub struct Target {
    /// What messages call it. It holds no secret.
    pub name: String,
    pub entry: ServerEntry,
    /// The id of the named session that it is.
    pub session: Option<String>,
    /// Whether `name` can be typed again.
    is_named: bool,
}

impl Target {
    /// The server that `--stdio` gives.
    pub fn command_line(line: &str) -> Result<Self, Problem> {
        match split_words(line).as_deref() {
            Some([program, args @ ..]) => Ok(Self::unnamed(one_off(program, args))),
            _ => Err(Problem::new(Code::Usage, "--stdio needs a command")
                .because("it is empty, or a quote in it is never closed")
                .with_hint("write it as one word: --stdio 'npx -y some-server'")),
        }
    }

    /// A configured server, and never a URL, a file's or `self`.
    pub fn in_config(config: &Config, name: &str) -> Result<Self, Problem> {
        Self::in_layer(config.layer_of(name)?, name)
    }

    pub fn in_layer(layer: &Layer, name: &str) -> Result<Self, Problem> {
        Ok(Self::configured(name, layer.valid_entry(name)?))
    }

    pub fn configured(name: &str, entry: ServerEntry) -> Self {
        Self { name: name.to_owned(), entry, session: None, is_named: true }
    }

    pub(crate) fn unnamed(entry: ServerEntry) -> Self {
        Self { name: entry.target(), entry, session: None, is_named: false }
    }

    pub fn is_same_server(&self, other: &Self) -> bool {
        self.name == other.name && self.entry == other.entry
    }

    /// What stands for it in a command that a hint suggests.
    pub fn word(&self) -> &str {
        if self.is_named { &self.name } else { "SERVER" }
    }

    /// The command that signs in to it. A URL with a secret in it is not repeated.
    pub fn login_command(&self) -> String {
        let is_whole = self.entry.url.as_ref() == Some(&self.name);
        let server = if is_whole { &self.name } else { self.word() };
        let profile = self.entry.profile.iter().flat_map(|profile| ["--profile", profile]);
        shlex::try_join(["tooljig", "login", server].into_iter().chain(profile)).unwrap_or_default()
    }

    /// What to do when it turns the caller away.
    pub fn advice_on_credentials(&self) -> String {
        let login = self.login_command();
        match self.entry.own_credentials() {
            Some("header") => "correct the Authorization header of its entry".to_owned(),
            Some(_) => format!(
                "check what its `headersHelper` prints; if that is no Authorization, run `{login}`"
            ),
            None if self.entry.headers.is_empty() => format!("run `{login}`"),
            None => format!("run `{login}`, or correct the `headers` of its entry"),
        }
    }

    /// The error, with a hint in the words of the command line.
    pub fn problem(&self, error: Error) -> Problem {
        let server = self.word();
        let hint = match &error {
            Error::UnknownTool { .. } => Some(format!("run `tooljig tools {server}`")),
            // `FILE:NAME` tells where its entry is.
            Error::Config(_) if server.contains(':') => None,
            Error::Config(_) if self.entry.disabled => {
                Some(format!("run `tooljig edit {server} --enable`"))
            }
            Error::Config(_) if self.is_named => {
                Some(format!("correct its entry; `tooljig servers {server}` names the file"))
            }
            Error::Timeout { during_call: true, .. }
                if self.is_named && self.entry.url.is_none() =>
            {
                Some(format!(
                    "check whether it took effect; --timeout SECONDS allows more time, and `tooljig daemon stop {server}` ends a server that is stuck"
                ))
            }
            Error::Timeout { during_call: true, .. } => {
                Some("check whether it took effect; --timeout SECONDS allows more time".to_owned())
            }
            Error::NeedsAnswer(_) => {
                Some("send it again with --answer '{…}', or with --answer decline".to_owned())
            }
            Error::SignIn(_) => Some(self.advice_on_credentials()),
            Error::Login(_) => Some(format!(
                "run `{}` again; --manual works with a browser elsewhere",
                self.login_command()
            )),
            Error::NoWayIn(_) => Some(format!(
                "check its URL and the ways in `tooljig login --help`, or send a token: tooljig edit {server} --bearer-token-env-var VAR"
            )),
            Error::NoClient(_) => Some(format!(
                "register a client and run `{0} --client-id ID`, with --client-secret if it has one, and --callback-port PORT if it redirects to http://localhost:PORT/callback; if you have a token for it, run `{0} --token`",
                self.login_command()
            )),
            Error::Vault(_) => Some(format!(
                "if the keyring is locked, unlock it; else run `{}`",
                self.login_command()
            )),
            _ => None,
        };
        hint.into_iter().fold(error.into_problem(&self.name), Problem::with_hint)
    }
}

pub(crate) fn one_off(
    program: &str,
    args: impl IntoIterator<Item = impl Into<String>>,
) -> ServerEntry {
    let mut entry = ServerEntry::program(program, args);
    entry.is_one_off = true;
    entry
}

/// The words of a command, as a shell would split them.
pub fn split_words(line: &str) -> Option<Vec<String>> {
    // A backslash is part of a path on Windows.
    shlex::split(&if cfg!(windows) { line.replace('\\', "\\\\") } else { line.to_owned() })
}
