//! An entry with its variables resolved: exactly what is started or requested.

use std::{ffi::OsString, path::PathBuf};

use tooljig_argparse::Context;
use tooljig_schema_core::names;

use crate::{Error, ServerEntry, Transport};

/// The caller's variables that a configured server gets, in any case. `*` stands for any ending.
const HARMLESS: &[&str] = &[
    "PATH",
    "HOME",
    "USER",
    "LOGNAME",
    "SHELL",
    "TERM",
    "TZ",
    "LANG",
    "LANGUAGE",
    "LC_*",
    "TMPDIR",
    "TEMP",
    "TMP",
    "XDG_*",
    "HTTP_PROXY",
    "HTTPS_PROXY",
    "ALL_PROXY",
    "NO_PROXY",
    "SSL_CERT_FILE",
    "SSL_CERT_DIR",
    "NODE_EXTRA_CA_CERTS",
    "REQUESTS_CA_BUNDLE",
    "CURL_CA_BUNDLE",
    "TOOLJIG_HOME",
    "TOOLJIG_DB",
    // Without these, programs do not start on Windows.
    "APPDATA",
    "LOCALAPPDATA",
    "COMSPEC",
    "HOMEDRIVE",
    "HOMEPATH",
    "PATHEXT",
    "PROGRAMFILES*",
    "SYSTEMDRIVE",
    "SYSTEMROOT",
    "USERNAME",
    "USERPROFILE",
];

/// Shorter values are too common in ordinary text to be blanked out of it.
const SHORTEST_SECRET: usize = 6;

pub(crate) struct Program {
    pub(crate) command: String,
    pub(crate) args: Vec<String>,
    pub(crate) env: Vec<(OsString, OsString)>,
    pub(crate) cwd: PathBuf,
}

#[cfg_attr(not(feature = "http"), expect(dead_code))]
pub(crate) struct Remote {
    pub(crate) url: url::Url,
    pub(crate) headers: Vec<(String, String)>,
}

pub(crate) enum Endpoint {
    Program(Program),
    Remote(Remote),
}

/// Values that must not show in messages, where a server may well echo them.
#[derive(Default)]
pub(crate) struct Secrets(Vec<String>);

impl Secrets {
    pub(crate) fn redact(&self, text: &str) -> String {
        self.0.iter().fold(text.to_owned(), |text, secret| text.replace(secret, "***"))
    }

    fn add(&mut self, value: &str) {
        // `Bearer abc` may come back without its first word.
        let forms = [value, value.rsplit(' ').next().unwrap_or(value)];
        self.0.extend(
            forms.into_iter().filter(|form| form.len() >= SHORTEST_SECRET).map(str::to_owned),
        );
    }
}

pub(crate) fn resolve(
    entry: &ServerEntry,
    context: &Context,
) -> Result<(Endpoint, Secrets), Error> {
    let mut resolver =
        Resolver { context, is_literal: entry.is_literal, secrets: Secrets::default() };
    let endpoint = match entry.kind()? {
        Transport::Stdio => Endpoint::Program(resolver.program(entry)?),
        Transport::Http => Endpoint::Remote(resolver.remote(entry)?),
    };
    Ok((endpoint, resolver.secrets))
}

struct Resolver<'c> {
    context: &'c Context,
    is_literal: bool,
    secrets: Secrets,
}

impl Resolver<'_> {
    fn program(&mut self, entry: &ServerEntry) -> Result<Program, Error> {
        let inherited = self
            .context
            .vars()
            .filter(|(name, _)| entry.inherit_env || is_harmless(&name.to_string_lossy()));
        let mut env: Vec<(OsString, OsString)> =
            inherited.map(|(name, value)| (name.into(), value.into())).collect();
        for (name, value) in &entry.env {
            env.push((name.into(), self.expand(value)?.into()));
        }
        for (_, value) in env.iter().filter(|(name, _)| is_secret_variable(&name.to_string_lossy()))
        {
            self.secrets.add(&value.to_string_lossy());
        }
        let cwd = self.path(entry.cwd.as_deref().unwrap_or_default())?;
        Ok(Program {
            command: self.path(entry.command.as_deref().unwrap_or_default())?,
            args: entry.args.iter().map(|arg| self.expand(arg)).collect::<Result<_, _>>()?,
            env,
            cwd: if cwd.is_empty() {
                self.context.cwd().to_owned()
            } else {
                self.context.cwd().join(cwd)
            },
        })
    }

    fn remote(&mut self, entry: &ServerEntry) -> Result<Remote, Error> {
        let url = url::Url::parse(&self.expand(entry.url.as_deref().unwrap_or_default())?);
        let url = url.map_err(|error| Error::Config(format!("its URL is not valid: {error}")))?;
        if !matches!(url.scheme(), "http" | "https") {
            return Err(Error::Config("its URL must start with http:// or https://".into()));
        }
        url.query_pairs().for_each(|(_, value)| self.secrets.add(&value));
        self.secrets.add(url.password().unwrap_or_default());
        let mut headers = Vec::new();
        for (name, value) in &entry.headers {
            let value = self.expand(value)?;
            self.secrets.add(&value);
            headers.push((name.clone(), value));
        }
        Ok(Remote { url, headers })
    }

    fn path(&mut self, text: &str) -> Result<String, Error> {
        let path = self.expand(text)?;
        let in_home = path.strip_prefix("~/").zip(self.context.home()).filter(|_| !self.is_literal);
        Ok(in_home
            .map_or(path.clone(), |(rest, home)| home.join(rest).to_string_lossy().into_owned()))
    }

    /// Replaces `${VAR}` and `${VAR:-default}`. A value is never expanded again.
    fn expand(&mut self, text: &str) -> Result<String, Error> {
        let (mut expanded, mut unread) = (String::new(), text);
        while let Some((before, after)) = unread.split_once("${").filter(|_| !self.is_literal) {
            let Some((reference, after)) = after.split_once('}') else { break };
            let (name, default) =
                reference.split_once(":-").map_or((reference, None), |(n, d)| (n, Some(d)));
            let even_if_empty = || self.context.var_os(name)?.to_str();
            let value = self.context.var(name).or(default).or_else(even_if_empty);
            let value = value.ok_or_else(|| Error::MissingVariable(name.to_owned()))?;
            if is_secret_variable(name) {
                self.secrets.add(value);
            }
            expanded.extend([before, value]);
            unread = after;
        }
        Ok(expanded + unread)
    }
}

fn is_harmless(name: &str) -> bool {
    let name = name.to_ascii_uppercase();
    HARMLESS.iter().any(|known| {
        known.strip_suffix('*').map_or(name == *known, |start| name.starts_with(start))
    })
}

fn is_secret_variable(name: &str) -> bool {
    names::is_secret(name)
        || names::words(name)
            .iter()
            .any(|word| ["key", "pat", "pass", "token", "secret"].contains(&word.as_str()))
}
