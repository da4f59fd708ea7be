//! An entry with its variables resolved: exactly what is started or requested.

pub(crate) mod auth_state;
mod env_file;
mod resolve;
mod secrets;

use std::{path::PathBuf, sync::Arc};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use self::{
    auth_state::{AuthState, Headers, SharedAuth},
    secrets::{Secrets, is_secret_variable},
};
use crate::{Error, OAuth, Transport};

/// Variables that differ between two commands of one shell, and mean nothing to a server.
pub(crate) const VOLATILE_VARIABLES: [&str; 4] = ["_", "OLDPWD", "PWD", "SHLVL"];

/// An entry with its variables resolved: exactly what is started or requested. It holds secrets.
#[derive(Clone, Serialize, Deserialize)]
pub struct Endpoint {
    pub(crate) location: Arc<Location>,
    pub(crate) roots: Vec<PathBuf>,
    secrets: Secrets,
    /// A daemon speaks as itself.
    #[serde(skip)]
    pub(crate) identity: Identity,
}

/// What the client calls itself.
#[derive(Clone)]
pub(crate) struct Identity {
    pub(crate) name: String,
    pub(crate) version: String,
}

impl Default for Identity {
    fn default() -> Self {
        Self { name: "tooljig".to_owned(), version: env!("CARGO_PKG_VERSION").to_owned() }
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Location {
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
    pub(crate) auth: SharedAuth,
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
        self.headers.iter().any(|(name, _)| auth_state::is_authorization(name))
    }
}

impl Endpoint {
    /// A hash that differs if the command, the environment, the working directory or the
    /// credentials do, so that what one was given never goes to another.
    pub fn key(&self) -> String {
        self.key_by(|auth_state| auth_state.holder)
    }

    /// The [key](Self::key) of its tools, which is known without running a `headersHelper`.
    pub(crate) fn catalog_key(&self) -> String {
        self.key_by(|auth_state| auth_state.audience)
    }

    fn key_by(&self, caller: fn(AuthState) -> String) -> String {
        hash(&match self.location.as_ref() {
            Location::Program(Program { command, args, env, cwd, cwd_inode }) => {
                let env: Vec<_> = env
                    .iter()
                    .filter(|(name, _)| !VOLATILE_VARIABLES.contains(&name.as_str()))
                    .collect();
                json!([
                    command,
                    args,
                    env,
                    cwd.to_string_lossy(),
                    cwd_inode,
                    format!("{:?}", self.roots)
                ])
            }
            Location::Remote(remote) => json!([
                remote.transport,
                remote.url,
                remote.headers,
                caller(remote.auth.auth_state()),
                remote.proxy,
                remote.no_proxy,
                format!("{:?}", (&remote.ca_files, &self.roots))
            ]),
        })
    }

    /// Looks for the program, the folder and the files that it needs. Nothing is started or sent.
    pub fn check(&self) -> Result<(), Error> {
        match self.location.as_ref() {
            Location::Program(program) => program.require_folder().and(program.locate()).map(drop),
            Location::Remote(remote) => match remote.ca_files.iter().find(|file| !file.is_file()) {
                Some(file) => Err(Error::Config(format!("there is no {}", file.display()))),
                None => Ok(()),
            },
        }
    }

    /// An HTTP client with the proxy and the certificates that its URL is reached by.
    #[cfg(feature = "http")]
    pub fn http_client(&self) -> Result<reqwest::ClientBuilder, Error> {
        let remote = self.remote().ok_or_else(|| Error::Config("it has no URL".to_owned()))?;
        crate::transport::http_client(remote, &crate::transport::http_url(remote)?)
    }

    /// A hash of the command, or of the URL and the profile, alone.
    pub(crate) fn persistent_key(&self) -> String {
        hash(&match self.location.as_ref() {
            Location::Program(program) => json!([program.command, program.args]),
            Location::Remote(remote) => json!([remote.transport, remote.url, remote.profile]),
        })
    }

    pub(crate) fn remote(&self) -> Option<&Remote> {
        match self.location.as_ref() {
            Location::Remote(remote) => Some(remote),
            Location::Program(_) => None,
        }
    }

    /// Takes the credentials of a later form of the same endpoint, such as a renewed token, and says
    /// whether they are of another login than before.
    pub(crate) fn renew(&self, later: &Self) -> bool {
        let both = self.remote().zip(later.remote());
        both.filter(|_| self.persistent_key() == later.persistent_key())
            .is_some_and(|(own, later)| own.auth.adopt(later.auth.auth_state()))
    }

    /// The secrets, apart from those that count only for being in a header or a query of any name.
    pub(crate) fn credentials(&self) -> Vec<String> {
        self.credentials_among(Headers::new())
    }

    /// The same, where a header of the moment counts by its name too. A schema may well have a
    /// value that is also sent as a region or an organisation.
    pub(crate) fn certain_credentials(&self) -> Vec<String> {
        self.credentials_among(
            self.remote().map(|it| it.auth.auth_state().headers).unwrap_or_default(),
        )
    }

    fn credentials_among(&self, more_headers: Headers) -> Vec<String> {
        let mut plain = Secrets::default();
        if let Location::Remote(remote) = self.location.as_ref() {
            let url = url::Url::parse(&remote.url).ok();
            let query = url.iter().flat_map(|url| url.query_pairs().into_owned());
            let pairs = remote.headers.iter().cloned().chain(more_headers).chain(query);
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
        if let Location::Remote(remote) = Arc::make_mut(&mut copy.location) {
            remote.auth = SharedAuth::default();
        }
        copy
    }

    /// The answer to `roots/list`. A program that asks although none were set is told where it runs.
    pub(crate) fn roots(&self) -> Value {
        let folders = match self.location.as_ref() {
            Location::Program(program) if self.roots.is_empty() => {
                std::slice::from_ref(&program.cwd)
            }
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
        for (_, value) in self.remote().iter().flat_map(|remote| remote.auth.auth_state().headers) {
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
        which::which_in(&self.command, path.map(|(_, folders)| folders), &self.cwd).map_err(|_| {
            Error::CannotStart(format!("there is no program `{}`{}", self.command, self.advice()))
        })
    }

    /// What to add to the news that it does not start.
    pub(crate) fn advice(&self) -> &str {
        let is_a_line = self.command.contains(' ') && !self.cwd.join(&self.command).exists();
        if is_a_line {
            "; `command` is the program alone, and its arguments go in `args`"
        } else {
            ""
        }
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
