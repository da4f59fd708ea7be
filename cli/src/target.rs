//! What a `SERVER` argument means.

use tooljig_argparse::{Code, Context, Problem};
use tooljig_config::{Config, ConfigSources, Layer, servers::SELF};
use tooljig_mcp_client::{Error, ServerEntry};
use tooljig_schema_core::names;

use crate::{app::Options, handles::Handles, home, sessions};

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
        let mut target = match Self::server(name, context) {
            Err(unknown) if unknown.code == Code::NotFound => {
                let sessions = sessions::all(context)?.read()?;
                let session = sessions.iter().find(|session| session.name == name);
                return session.ok_or(unknown)?.target(context);
            }
            found => found?,
        };
        target.entry.profile = Options::of(context.options()).profile.or(target.entry.profile);
        Ok(target)
    }

    /// A configured name, a URL, `FILE:NAME` or `self`.
    pub(crate) fn server(name: &str, context: &Context) -> Result<Self, Problem> {
        Self::seen_from(home::sources(context), name, context)
    }

    /// What [`server`](Self::server) is for a caller who stands elsewhere.
    pub(crate) fn seen_from(
        sources: ConfigSources,
        name: &str,
        context: &Context,
    ) -> Result<Self, Problem> {
        if name.contains("://") {
            return Ok(Self::unnamed(ServerEntry::at_url(name)));
        }
        if name == SELF {
            let program = tooljig_config::home::program()?;
            let store = home::store_file(context)?;
            let args = ["serve", "--db", &store.to_string_lossy()];
            let entry = one_off(&program.to_string_lossy(), args);
            return Ok(Self::configured(SELF, entry));
        }
        let config = Handles::of(context).config_from(sources.clone(), context);
        match config.as_ref().map(|config| (config, config.layer_of(name))) {
            Ok((config, Ok(layer))) => {
                Handles::of(context)
                    .once(name, || home::warn_of_untrusted(&config, Some(name), context));
                Target::in_layer(layer, name)
            }
            Ok((_, Err(unknown))) => Self::in_file(name, &sources, context).unwrap_or(Err(unknown)),
            Err(problem) => Self::in_file(name, &sources, context).unwrap_or(Err(problem.clone())),
        }
    }

    /// The server of `FILE:NAME`, if that is what `word` is meant as. Both parts may have colons.
    fn in_file(
        word: &str,
        sources: &ConfigSources,
        context: &Context,
    ) -> Option<Result<Self, Problem>> {
        let mut splits = word.match_indices(':').map(|(at, _)| (&word[..at], &word[at + 1..]));
        let exists = |file: &str| sources.locate(file, &home::environment(context)).is_file();
        let (file, name) = splits
            .clone()
            .find(|(file, _)| exists(file))
            .or_else(|| splits.next_back().filter(|(file, _)| file.contains(['/', '\\', '.'])))
            .or_else(|| (word.contains('.') && exists(word)).then_some((word, "")))?;
        let find = |layer: Layer| {
            let known = layer.names().find(|known| *known == name);
            let known = known.or_else(|| {
                layer.names().find(|it| tooljig_config::servers::valid_name(it) == name)
            });
            let unknown = || {
                let advice = names::advice(name, layer.names(), |it| format!("`{file}:{it}`"));
                Problem::new(Code::NotFound, format!("there is no server `{word}`"))
                    .because(advice.unwrap_or_else(|| "that file has no servers".to_owned()))
                    .with_hint(format!("run `tooljig servers --config {file}`"))
            };
            Ok(Self::configured(word, layer.valid_entry(known.ok_or_else(unknown)?)?))
        };
        Some(
            Layer::of_file(
                sources.locate(file, &home::environment(context)),
                &home::environment(context),
            )
            .and_then(find),
        )
    }

    /// The two parts of `SERVER/TOOL`. A URL is never split, and neither is a file's path.
    pub(crate) fn split<'w>(word: &'w str, context: &Context) -> Option<(&'w str, &'w str)> {
        let sources = home::sources(context);
        let is_file =
            |end: &usize| sources.locate(&word[..*end], &home::environment(context)).is_file();
        let Some(colon) = word.match_indices(':').map(|(at, _)| at).find(is_file) else {
            let is_a_name = |start: &str| {
                !start.is_empty() && !start.ends_with(':') && !start.starts_with(['.', '~'])
            };
            return word.split_once('/').filter(|(start, _)| is_a_name(start));
        };
        // Other clients allow a slash in a name.
        let is_unknown = || Self::server(word, context).is_err_and(|it| it.code == Code::NotFound);
        word.rsplit_once('/').filter(|(server, _)| server.len() > colon && is_unknown())
    }

    /// The server that `--stdio` gives.
    pub(crate) fn command_line(line: &str) -> Result<Self, Problem> {
        match split_words(line).as_deref() {
            Some([program, args @ ..]) => Ok(Self::unnamed(one_off(program, args))),
            _ => Err(Problem::new(Code::Usage, "--stdio needs a command")
                .because("it is empty, or a quote in it is never closed")
                .with_hint("write it as one word: --stdio 'npx -y some-server'")),
        }
    }

    /// A configured server, and never a URL, a file's or `self`.
    pub(crate) fn in_config(config: &Config, name: &str) -> Result<Self, Problem> {
        Self::in_layer(config.layer_of(name)?, name)
    }

    pub(crate) fn in_layer(layer: &Layer, name: &str) -> Result<Self, Problem> {
        Ok(Self::configured(name, layer.valid_entry(name)?))
    }

    pub(crate) fn configured(name: &str, entry: ServerEntry) -> Self {
        Self { name: name.to_owned(), entry, session: None, is_named: true }
    }

    fn unnamed(entry: ServerEntry) -> Self {
        Self { name: entry.target(), entry, session: None, is_named: false }
    }

    pub(crate) fn is_same_server(&self, other: &Self) -> bool {
        self.name == other.name && self.entry == other.entry
    }

    /// What stands for it in a command that a hint suggests.
    pub(crate) fn word(&self) -> &str {
        if self.is_named { &self.name } else { "SERVER" }
    }

    /// The command that signs in to it. A URL with a secret in it is not repeated.
    pub(crate) fn login_command(&self) -> String {
        let is_whole = self.entry.url.as_ref() == Some(&self.name);
        let server = if is_whole { &self.name } else { self.word() };
        let profile = self.entry.profile.iter().flat_map(|profile| ["--profile", profile]);
        shlex::try_join(["tooljig", "login", server].into_iter().chain(profile)).unwrap_or_default()
    }

    /// What to do when it turns the caller away.
    pub(crate) fn advice_on_credentials(&self) -> String {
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
    pub(crate) fn problem(&self, error: Error) -> Problem {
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

fn one_off(program: &str, args: impl IntoIterator<Item = impl Into<String>>) -> ServerEntry {
    let mut entry = ServerEntry::program(program, args);
    entry.is_one_off = true;
    entry
}

/// The words of a command, as a shell would split them.
pub(crate) fn split_words(line: &str) -> Option<Vec<String>> {
    // A backslash is part of a path on Windows.
    shlex::split(&if cfg!(windows) { line.replace('\\', "\\\\") } else { line.to_owned() })
}
