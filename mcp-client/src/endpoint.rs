//! An entry with its variables resolved: exactly what is started or requested.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use tooljig_argparse::Context;
use tooljig_schema_core::{document, names};

use crate::{
    Error, OAuth, ServerEntry, Transport, env_file,
    pass::{Headers, Pass},
};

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

/// Shorter values are too common in ordinary text to be blanked out of it.
const SHORTEST_SECRET: usize = 6;

/// Variables that differ between two commands of one shell, and mean nothing to a server.
const FLEETING: [&str; 4] = ["_", "OLDPWD", "PWD", "SHLVL"];

/// An entry with its variables resolved: exactly what is started or requested. It holds secrets.
#[derive(Clone, Serialize, Deserialize)]
pub struct Endpoint {
    pub(crate) place: Arc<Place>,
    pub(crate) roots: Vec<PathBuf>,
    secrets: Secrets,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Place {
    Program(Program),
    Remote(Remote),
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Program {
    pub(crate) command: String,
    pub(crate) args: Vec<String>,
    pub(crate) env: Vec<(String, String)>,
    pub(crate) cwd: PathBuf,
    /// A server in a folder that was deleted is of no use in a new one of the same name.
    cwd_inode: Option<u64>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Remote {
    pub(crate) transport: Transport,
    pub(crate) url: String,
    pub(crate) headers: Headers,
    pub(crate) pass: Pass,
    pub(crate) profile: String,
    /// Only the process that signs in needs it.
    #[serde(skip)]
    #[cfg_attr(not(feature = "http"), expect(dead_code))]
    pub(crate) oauth: OAuth,
    pub(crate) proxy: Option<String>,
    pub(crate) no_proxy: Option<String>,
    pub(crate) ca_files: Vec<PathBuf>,
}

#[cfg(feature = "http")]
impl Remote {
    pub(crate) fn has_authorization(&self) -> bool {
        self.headers.iter().any(|(name, _)| crate::pass::is_authorization(name))
    }
}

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
        let place = match entry.kind()? {
            Transport::Stdio => Place::Program(resolver.program(entry)?),
            transport => Place::Remote(resolver.remote(entry, transport)?),
        };
        let roots =
            entry.roots.iter().map(|root| resolver.absolute(root)).collect::<Result<_, _>>()?;
        Ok(Self { place: Arc::new(place), roots, secrets: resolver.secrets })
    }

    /// A hash that differs if the command, the environment, the working directory or the
    /// credentials do, so that what one was given never goes to another.
    pub fn key(&self) -> String {
        hash(&match self.place.as_ref() {
            Place::Program(Program { command, args, env, cwd, cwd_inode }) => {
                let env: Vec<_> =
                    env.iter().filter(|(name, _)| !FLEETING.contains(&name.as_str())).collect();
                json!([
                    command,
                    args,
                    env,
                    cwd.to_string_lossy(),
                    cwd_inode,
                    format!("{:?}", self.roots)
                ])
            }
            Place::Remote(remote) => json!([
                remote.transport,
                remote.url,
                remote.headers,
                remote.pass.proof().holder,
                remote.proxy,
                remote.no_proxy,
                format!("{:?}", (&remote.ca_files, &self.roots))
            ]),
        })
    }

    /// Looks for the program, the folder and the files that it needs. Nothing is started or sent.
    pub fn check(&self) -> Result<(), Error> {
        match self.place.as_ref() {
            Place::Program(program) => program.require_folder().and(program.locate()).map(drop),
            Place::Remote(remote) => match remote.ca_files.iter().find(|file| !file.is_file()) {
                Some(file) => Err(Error::Config(format!("there is no {}", file.display()))),
                None => Ok(()),
            },
        }
    }

    /// A hash of the command, or of the URL and the profile, alone.
    pub(crate) fn lasting_key(&self) -> String {
        hash(&match self.place.as_ref() {
            Place::Program(program) => json!([program.command, program.args]),
            Place::Remote(remote) => json!([remote.transport, remote.url, remote.profile]),
        })
    }

    pub(crate) fn remote(&self) -> Option<&Remote> {
        match self.place.as_ref() {
            Place::Remote(remote) => Some(remote),
            Place::Program(_) => None,
        }
    }

    /// Takes the credentials of a later form of the same endpoint, such as a renewed token, and says
    /// whether they are of another login than before.
    pub(crate) fn renew(&self, later: &Self) -> bool {
        let both = self.remote().zip(later.remote());
        both.filter(|_| self.lasting_key() == later.lasting_key()).is_some_and(|(own, later)| {
            let proof = later.pass.proof();
            own.pass.set(proof.clone()).login != proof.login
        })
    }

    /// The secrets, apart from those that count only for being in a header or a query of any name.
    pub(crate) fn credentials(&self) -> Vec<String> {
        let mut plain = Secrets::default();
        if let Place::Remote(remote) = self.place.as_ref() {
            let url = url::Url::parse(&remote.url).ok();
            let query = url.iter().flat_map(|url| url.query_pairs().into_owned());
            let pairs = remote.headers.iter().cloned().chain(query);
            let plainly_named = pairs.filter(|(name, _)| {
                !is_secret_variable(name) && !name.eq_ignore_ascii_case("cookie")
            });
            plainly_named.for_each(|(_, value)| plain.add(&value));
        }
        // One that came from a variable is there a second time.
        let mut credentials = self.current_secrets().0;
        for value in plain.0 {
            credentials.extract_if(.., |secret| *secret == value).next();
        }
        credentials
    }

    /// A copy that has no credentials but its entry's headers, now or later.
    #[cfg(feature = "http")]
    pub(crate) fn anonymous(&self) -> Self {
        let mut copy = self.clone();
        if let Place::Remote(remote) = Arc::make_mut(&mut copy.place) {
            remote.pass = Pass::default();
        }
        copy
    }

    /// The answer to `roots/list`. A program that asks although none were set is told where it runs.
    pub(crate) fn roots(&self) -> Value {
        let folders = match self.place.as_ref() {
            Place::Program(program) if self.roots.is_empty() => std::slice::from_ref(&program.cwd),
            _ => &self.roots,
        };
        let roots = folders.iter().filter_map(|folder| {
            Some(json!({"uri": url::Url::from_file_path(folder).ok()?.as_str()}))
        });
        json!({"roots": Value::from_iter(roots)})
    }

    pub(crate) fn redact(&self, text: &str) -> String {
        self.current_secrets().redact(text)
    }

    /// The entry's, and the credentials of the moment.
    fn current_secrets(&self) -> Secrets {
        let mut secrets = self.secrets.clone();
        for (_, value) in self.remote().iter().flat_map(|remote| remote.pass.proof().headers) {
            secrets.add(&value);
        }
        secrets
    }
}

impl Program {
    pub(crate) fn require_folder(&self) -> Result<(), Error> {
        let missing = || format!("its `cwd` is not a folder: {}", self.cwd.display());
        if self.cwd.is_dir() { Ok(()) } else { Err(Error::Config(missing())) }
    }

    /// The file that the command means, by the server's own PATH.
    pub(crate) fn locate(&self) -> Result<PathBuf, Error> {
        let path = self.env.iter().rfind(|(name, _)| name.eq_ignore_ascii_case("PATH"));
        which::which_in(&self.command, path.map(|(_, folders)| folders), &self.cwd)
            .map_err(|_| Error::CannotStart(format!("there is no program `{}`", self.command)))
    }
}

impl std::fmt::Debug for Endpoint {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Endpoint").field(&self.key()).finish()
    }
}

pub(crate) fn hash(value: &Value) -> String {
    Sha256::digest(value.to_string()).iter().take(16).map(|byte| format!("{byte:02x}")).collect()
}

/// Values that must not show in messages, where a server may well echo them.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Secrets(Vec<String>);

impl Secrets {
    fn redact(&self, text: &str) -> String {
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
        env.iter()
            .filter(|(name, _)| is_secret_variable(name))
            .for_each(|(_, value)| self.secrets.add(value));
        let cwd = match &entry.cwd {
            Some(cwd) => self.absolute(cwd)?,
            None => self.context.cwd().components().collect(),
        };
        Ok(Program {
            command: self.path(entry.command.as_deref().unwrap_or_default())?,
            args: entry.args.iter().map(|arg| self.expand(arg)).collect::<Result<_, _>>()?,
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
            headers.push((name.clone(), value));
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
            pass: Pass::default(),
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
        let in_home = path.strip_prefix("~/").zip(self.context.home()).filter(|_| !self.is_literal);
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

fn is_secret_variable(name: &str) -> bool {
    names::is_secret(name)
        || names::words(name)
            .iter()
            .any(|word| ["key", "pat", "pass", "token", "secret"].contains(&word.as_str()))
}
