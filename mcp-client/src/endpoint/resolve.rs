//! From an entry to an endpoint: references, paths, and the variables that a server gets.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use tooljig_argparse::Context;
use tooljig_schema_core::document;

use super::{
    Endpoint, Identity, Location, Program, Remote,
    auth_state::SharedAuth,
    env_file,
    secrets::{Secrets, is_secret_variable},
};
use crate::{Error, OAuth, ServerEntry, Transport};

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
    "TOOLJIG_BUS_DB",
    "TOOLJIG_DB",
    "TOOLJIG_CREDENTIALS",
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

impl Endpoint {
    /// Resolves an entry by the variables and the working directory of `context`.
    pub fn resolve(entry: &ServerEntry, context: &Context) -> Result<Self, Error> {
        if entry.disabled {
            return Err(Error::Config("it is disabled".to_owned()));
        }
        let mut resolver = Resolver {
            context,
            workspace: entry.workspace.as_deref().unwrap_or(context.cwd()),
            is_literal: entry.is_literal,
            secrets: Secrets::default(),
        };
        let location = match entry.kind()? {
            Transport::Stdio => Location::Program(resolver.program(entry)?),
            transport => Location::Remote(resolver.remote(entry, transport)?),
        };
        let roots =
            entry.roots.iter().map(|root| resolver.absolute(root)).collect::<Result<_, _>>()?;
        let identity = Identity::default();
        Ok(Self { location: Arc::new(location), roots, secrets: resolver.secrets, identity })
    }
}

struct Resolver<'c> {
    context: &'c Context,
    workspace: &'c Path,
    is_literal: bool,
    secrets: Secrets,
}

impl Resolver<'_> {
    fn program(&mut self, entry: &ServerEntry) -> Result<Program, Error> {
        let inherited =
            self.context.vars().filter_map(|(name, value)| name.to_str().zip(value.to_str()));
        let inherited = inherited.filter(|(name, _)| entry.inherit_env || is_harmless(name));
        let mut env: Vec<(String, String)> =
            inherited.map(|(name, value)| (name.into(), value.into())).collect();
        if let Some(file) = &entry.env_file {
            env.extend(env_file::parse(&self.read(file)?).map_err(|line| {
                Error::Config(format!("line {line} of its `envFile` is not NAME=VALUE"))
            })?);
        }
        for (name, value) in &entry.env {
            env.push((name.into(), self.expand(value)?));
        }
        for (name, value) in &env {
            if is_secret_variable(name) {
                self.secrets.add(value);
            }
            self.secrets.add_those_in(value);
        }
        let args: Vec<_> =
            entry.args.iter().map(|arg| self.expand(arg)).collect::<Result<_, _>>()?;
        args.iter().for_each(|arg| self.secrets.add_those_in(arg));
        let cwd = match &entry.cwd {
            Some(cwd) => self.absolute(cwd)?,
            None => self.context.cwd().components().collect(),
        };
        Ok(Program {
            command: self.path(entry.command.as_deref().unwrap_or_default())?,
            args,
            env,
            cwd_inode: inode(&cwd),
            cwd,
        })
    }

    fn remote(&mut self, entry: &ServerEntry, transport: Transport) -> Result<Remote, Error> {
        let url = url::Url::parse(&self.expand(entry.url.as_deref().unwrap_or_default())?);
        let url = url.map_err(|error| Error::Config(format!("its URL is not valid: {error}")))?;
        let (transport, proxy_variable) = match url.scheme() {
            "http" => (transport, "http_proxy"),
            "https" => (transport, "https_proxy"),
            "ws" => (Transport::Ws, "http_proxy"),
            "wss" => (Transport::Ws, "https_proxy"),
            _ => {
                return Err(Error::Config(
                    "its URL must start with http://, https://, ws:// or wss://".into(),
                ));
            }
        };
        url.query_pairs().for_each(|(_, value)| self.secrets.add(&value));
        self.secrets.add(url.password().unwrap_or_default());
        let mut headers = Vec::new();
        for (name, value) in &entry.headers {
            let value = self.expand(value)?;
            self.secrets.add(&value);
            // That is how an entry makes a header optional: `${VAR:-}`.
            headers.extend((!value.is_empty()).then(|| (name.clone(), value)));
        }
        let oauth = self.oauth(&entry.oauth)?;
        let own_ca = entry.ca_file.as_deref().map(|path| self.absolute(path)).transpose()?;
        let var = |name: &str| {
            self.context
                .var(name)
                .or_else(|| self.context.var(&name.to_uppercase()))
                .map(str::to_owned)
        };
        let named_cas = ["ssl_cert_file", "node_extra_ca_certs"]
            .into_iter()
            .filter_map(var)
            .map(|path| self.context.cwd().join(path));
        Ok(Remote {
            transport,
            url: url.into(),
            headers,
            auth: SharedAuth::default(),
            profile: entry.profile.as_deref().unwrap_or("default").to_owned(),
            oauth,
            proxy: var(proxy_variable).or_else(|| var("all_proxy")),
            no_proxy: var("no_proxy"),
            ca_files: own_ca.into_iter().chain(named_cas.filter(|path| path.is_file())).collect(),
        })
    }

    fn oauth(&mut self, written: &OAuth) -> Result<OAuth, Error> {
        let mut oauth = written.clone();
        let texts = [&mut oauth.client_id, &mut oauth.client_secret, &mut oauth.redirect_uri];
        for text in texts.into_iter().flatten() {
            *text = self.expand(text)?;
        }
        let by_port = oauth.callback_port.map(|port| format!("http://localhost:{port}/callback"));
        oauth.redirect_uri = oauth.redirect_uri.or(by_port);
        Ok(oauth)
    }

    fn absolute(&mut self, text: &str) -> Result<PathBuf, Error> {
        Ok(self.workspace.join(self.path(text)?).components().collect())
    }

    fn read(&mut self, file: &str) -> Result<String, Error> {
        let path = self.absolute(file)?;
        document::read_file(&path)
            .map_err(|error| Error::Config(format!("cannot read {}: {error}", path.display())))
    }

    fn path(&mut self, text: &str) -> Result<String, Error> {
        let path = self.expand(text)?;
        let in_home = path.strip_prefix("~/").or((path == "~").then_some(""));
        let in_home = in_home.zip(self.context.home()).filter(|_| !self.is_literal);
        Ok(in_home
            .map_or(path.clone(), |(rest, home)| home.join(rest).to_string_lossy().into_owned()))
    }

    /// Replaces each `${…}`, and `$${` by `${`. A value is never expanded again.
    fn expand(&mut self, text: &str) -> Result<String, Error> {
        let (mut expanded, mut unread) = (String::new(), text);
        while let Some((before, after)) = unread.split_once("${").filter(|_| !self.is_literal) {
            if before.ends_with('$') {
                expanded.extend([before, "{"]);
                unread = after;
                continue;
            }
            let Some((reference, after)) = after.split_once('}') else { break };
            expanded.extend([before, &self.value_of(reference)?]);
            unread = after;
        }
        Ok(expanded + unread)
    }

    fn value_of(&mut self, reference: &str) -> Result<String, Error> {
        let (name, default) =
            reference.split_once(":-").map_or((reference, None), |(n, d)| (n, Some(d)));
        if let Some(file) = name.strip_prefix("file:") {
            let content = self.read(file)?.trim().to_owned();
            self.secrets.add(&content);
            return Ok(content);
        }
        let name = name.strip_prefix("env:").unwrap_or(name);
        let even_if_empty = || self.context.var_os(name)?.to_str();
        let value = match name {
            "workspaceFolder" => self.workspace.to_str(),
            "workspaceFolderBasename" => self.workspace.file_name().and_then(|name| name.to_str()),
            "userHome" => self.context.home().and_then(Path::to_str),
            _ => self.context.var(name).or(default).or_else(even_if_empty),
        };
        let value = value.ok_or_else(|| Error::MissingVariable(name.to_owned()))?;
        if is_secret_variable(name) {
            self.secrets.add(value);
        }
        Ok(value.to_owned())
    }
}

#[cfg(unix)]
fn inode(folder: &Path) -> Option<u64> {
    folder.metadata().ok().map(|folder| std::os::unix::fs::MetadataExt::ino(&folder))
}

/// Windows does not let a folder be deleted while a process is in it.
#[cfg(not(unix))]
fn inode(_: &Path) -> Option<u64> {
    None
}

fn is_harmless(name: &str) -> bool {
    let initial = name.as_bytes().first().map(u8::to_ascii_uppercase);
    let mut candidates =
        HARMLESS.iter().filter(|known| known.as_bytes().first() == initial.as_ref());
    candidates.any(|known| match known.strip_suffix('*') {
        Some(start) => name.get(..start.len()).is_some_and(|name| name.eq_ignore_ascii_case(start)),
        None => name.eq_ignore_ascii_case(known),
    })
}
