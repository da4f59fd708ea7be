//! What is kept of one account: a record that anyone who may call can read at once, and its
//! secrets, which may take a keyring's prompt.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use url::Url;

/// Of a record, and of its secrets wherever they are. Older versions pass over a field that they do
/// not know, and drop it when they write; a new variant, or a field that must last, needs a new format.
pub(super) const FORMAT: u32 = 1;

/// A token is renewed this many seconds early, or halfway through a shorter life.
const MARGIN: u64 = 30;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Record {
    pub(super) format: u32,
    /// The server's URL, without what looks secret.
    pub(super) url: String,
    pub(super) profile: String,
    /// The last `WWW-Authenticate` that the grant could not meet. It tells the next login where to go.
    pub(super) challenge: Option<String>,
    /// The scopes that calls have lacked since the last login.
    pub(super) missing_scopes: Vec<String>,
    pub(super) grant: Option<Grant>,
    /// It is apart from the secrets, so that a login that is never finished harms nothing.
    pub(super) pending: Option<Pending>,
    pub(super) kept: Option<SecretStorage>,
    /// The secrets, if they are kept in the file.
    pub(super) secrets: Option<Secrets>,
}

/// Times are Unix seconds.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Grant {
    /// Differs with each login.
    pub(super) holder: String,
    /// Counts the renewals, so that whoever waited for the lock sees that the work is done.
    pub(super) serial: u64,
    pub(super) issuer: String,
    pub(super) scopes: Vec<String>,
    pub(super) issued_at: u64,
    pub(super) expires_at: Option<u64>,
    pub(super) is_renewable: bool,
    /// Whether the client signed in as itself.
    pub(super) is_clients_own: bool,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Secrets {
    pub(super) own_client: Option<OwnClient>,
    pub(super) tokens: Option<Tokens>,
    /// A key that is no server's login.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) key: Option<String>,
}

/// A client that the user registered, which later logins use without being told again.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct OwnClient {
    pub(super) id: String,
    pub(super) secret: Option<String>,
    pub(super) redirect_uri: Option<String>,
    /// Where it has been used. Its secret goes to no other.
    pub(super) issuer: Option<String>,
}

/// A client at an authorization server: all that it takes to ask for tokens, with no discovery.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Registration {
    pub(super) issuer: String,
    pub(super) resource: String,
    pub(super) token_endpoint: Url,
    pub(super) revocation_endpoint: Option<Url>,
    pub(super) client_id: String,
    pub(super) client_secret: Option<String>,
    pub(super) posts_secret: bool,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Tokens {
    /// None for a token that the user has given.
    pub(super) registration: Option<Registration>,
    pub(super) access: String,
    pub(super) renewal: Option<Renewal>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Renewal {
    RefreshToken(String),
    ClientCredentials,
}

/// A login whose URL has been handed out.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Pending {
    pub(super) registration: Registration,
    pub(super) own_client: Option<OwnClient>,
    pub(super) redirect_uri: String,
    pub(super) state: String,
    pub(super) verifier: String,
    pub(super) must_name_issuer: bool,
    pub(super) scopes: Vec<String>,
}

/// Where an account's secrets are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SecretStorage {
    /// In the system's keyring.
    Keyring,
    /// In the [`Vault`](super::Vault).
    File,
}

/// How an account stands, as far as is known without asking a server.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum LoginState {
    /// There has been no login, and the server has not asked for one.
    SignedOut,
    /// Its token is valid, or will be renewed when it is next needed.
    SignedIn,
    /// Its token has run out, and cannot be renewed.
    Expired,
    /// The server has asked for a login.
    LoginNeeded,
    /// Its record cannot be read. A login replaces it.
    Damaged,
}

/// What can be shown of an account.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct LoginStatus {
    /// The server's URL, without what looks secret.
    pub url: String,
    /// The account's name among those for that URL.
    pub profile: String,
    /// How it stands.
    pub state: LoginState,
    /// When its token runs out, in Unix milliseconds.
    pub expires_at: Option<u64>,
    /// Whether a new token can be had without a person.
    pub renewable: bool,
    /// What was granted.
    pub scopes: Vec<String>,
    /// What calls have lacked, which the next login asks for too.
    pub missing_scopes: Vec<String>,
    /// The authorization server, or for a token that was given, the server itself.
    pub issuer: Option<String>,
    /// Where its secrets are.
    pub kept_in: Option<SecretStorage>,
    /// Tells it from an account whose URL is shown alike.
    #[serde(skip)]
    key: String,
}

impl Record {
    /// Whether the server has turned the caller away altogether, and not just for a scope.
    pub(super) fn is_refused(&self) -> bool {
        self.challenge.is_some() && self.missing_scopes.is_empty()
    }

    pub(super) fn status(&self, key: &str) -> LoginStatus {
        let grant = self.grant.as_ref();
        let state = match grant {
            Some(grant) if grant.has_expired() && !grant.is_renewable => LoginState::Expired,
            _ if self.is_refused() => LoginState::LoginNeeded,
            Some(_) => LoginState::SignedIn,
            None => LoginState::SignedOut,
        };
        LoginStatus {
            url: self.url.clone(),
            profile: self.profile.clone(),
            state,
            expires_at: grant.and_then(|grant| Some(grant.expires_at?.saturating_mul(1000))),
            renewable: grant.is_some_and(|grant| grant.is_renewable),
            scopes: grant.map(|grant| grant.scopes.clone()).unwrap_or_default(),
            issuer: grant.map(|grant| grant.issuer.clone()),
            missing_scopes: self.missing_scopes.clone(),
            kept_in: self.kept,
            key: key.to_owned(),
        }
    }
}

impl Grant {
    pub(super) fn has_expired(&self) -> bool {
        self.expires_at.is_some_and(|end| end <= now())
    }

    pub(super) fn is_due(&self) -> bool {
        let margin = |end: u64| MARGIN.min(end.saturating_sub(self.issued_at) / 2);
        self.is_renewable && self.expires_at.is_some_and(|end| end - margin(end) <= now())
    }
}

pub(super) fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()
}
