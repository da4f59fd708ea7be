//! What a `SERVER` argument means.

use tooljig_argparse::{Code, Context, Problem};
use tooljig_mcp_client::{Error, ServerEntry};
use tooljig_schema_core::names;

use crate::{handles::Handles, home, sessions};

/// The name of tooljig's own server.
pub(crate) const SELF: &str = "self";

#[derive(Clone)]
pub(crate) struct Target {
    /// What messages call it. It holds no secret.
    pub(crate) name: String,
    pub(crate) entry: ServerEntry,
    /// The id of the named session that it is.
    pub(crate) session: Option<String>,
    /// Whether `name` can be typed again.
    is_named: bool,
}

impl Target {
    /// A [server](Self::server), or else an open session.
    pub(crate) fn named(name: &str, context: &Context) -> Result<Self, Problem> {
        match Self::server(name, context) {
            Err(unknown) if unknown.code == Code::NotFound => {
                let sessions = sessions::all(context)?.read()?;
                sessions.iter().find(|session| session.name == name).ok_or(unknown)?.target(context)
            }
            found => found,
        }
    }

    /// A configured name, a URL or `self`.
    pub(crate) fn server(name: &str, context: &Context) -> Result<Self, Problem> {
        if name.contains("://") {
            return Ok(Self::unnamed(ServerEntry::at_url(name)));
        }
        if name == SELF {
            let program = std::env::current_exe().map_err(|error| {
                Problem::new(Code::Internal, "cannot find this program").because(error)
            })?;
            let store = home::store_file(context)?;
            let entry = ServerEntry::program(
                program.to_string_lossy(),
                ["serve", "--db", &store.to_string_lossy()],
            );
            return Ok(Self::configured(SELF, entry));
        }
        Handles::of(context).config(context)?.target(name)
    }

    /// The server that `--stdio` gives.
    pub(crate) fn command_line(line: &str) -> Result<Self, Problem> {
        // A backslash is part of a path on Windows.
        let words =
            shlex::split(&if cfg!(windows) { line.replace('\\', "\\\\") } else { line.to_owned() });
        match words.as_deref() {
            Some([program, args @ ..]) => Ok(Self::unnamed(ServerEntry::program(program, args))),
            _ => Err(Problem::new(Code::Usage, "--stdio needs a command")
                .because("it is empty, or a quote in it is never closed")
                .with_hint("write it as one word: --stdio 'npx -y some-server'")),
        }
    }

    pub(crate) fn configured(name: &str, entry: ServerEntry) -> Self {
        Self { name: name.to_owned(), entry, session: None, is_named: true }
    }

    fn unnamed(entry: ServerEntry) -> Self {
        Self { name: entry.target(), entry, session: None, is_named: false }
    }

    pub(crate) fn is_same_server(&self, other: &Self) -> bool {
        self.name == other.name
            && self.entry.url == other.entry.url
            && self.entry.args == other.entry.args
    }

    /// What stands for it in a command that a hint suggests.
    pub(crate) fn word(&self) -> &str {
        if self.is_named { &self.name } else { "SERVER" }
    }

    /// The error, with a hint in the words of the command line.
    pub(crate) fn problem(&self, error: Error) -> Problem {
        let server = self.word();
        let hint = match &error {
            Error::UnknownTool { .. } => Some(format!("run `tooljig tools {server}`")),
            Error::Config(_) if self.is_named => {
                Some(format!("correct its entry; `tooljig servers {server}` names the file"))
            }
            Error::Timeout { during_call: true, .. } => {
                Some("check whether it took effect; --timeout SECONDS allows more time".to_owned())
            }
            Error::NeedsAnswer(_) => {
                Some("send it again with --answer '{…}', or with --answer decline".to_owned())
            }
            Error::SignIn(_) if !self.is_named => Some(
                "add it with a token: tooljig add NAME URL -H 'Authorization: Bearer ${TOKEN}'"
                    .to_owned(),
            ),
            _ => None,
        };
        hint.into_iter().fold(error.into_problem(&self.name), Problem::with_hint)
    }
}

pub(crate) fn unknown_server<'n>(name: &str, known: impl IntoIterator<Item = &'n str>) -> Problem {
    let advice = names::advice(name, known.into_iter().chain([SELF]), |known| format!("`{known}`"));
    Problem::new(Code::NotFound, format!("there is no server `{name}`"))
        .because(advice.unwrap_or_default())
        .with_hint("run `tooljig servers`, or add it: tooljig add NAME -- COMMAND")
}
