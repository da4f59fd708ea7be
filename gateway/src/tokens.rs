//! Bearer tokens. Only their hashes are kept.

use std::sync::{Arc, Mutex, PoisonError};

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD as BASE64};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;
use tooljig_argparse::{Code, Problem};
use tooljig_config::{Home, records::RecordFile};
use tooljig_runtime::Grant;

use crate::tenant::Tenant;

/// Lets a scanner for secrets know one.
const PREFIX: &str = "tooljig_";

// A field of a later version might be a restriction, which must not be passed over.
#[derive(PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Token {
    pub name: String,
    /// The secret is 256 random bits, so a slow hash would add nothing.
    sha256: String,
    pub tenant: Option<Tenant>,
    read_only: bool,
    servers: Option<Vec<String>>,
}

impl Token {
    /// A new token, and its secret.
    pub fn new(
        name: String,
        tenant: Option<Tenant>,
        Grant { read_only, servers }: Grant,
    ) -> Result<(Self, String), Problem> {
        let mut random = [0; 32];
        getrandom::fill(&mut random).map_err(|error| {
            Problem::new(Code::Internal, "the system has no random numbers").because(error)
        })?;
        let secret = format!("{PREFIX}{}", BASE64.encode(random));
        Ok((Self { name, sha256: hash(&secret), tenant, read_only, servers }, secret))
    }

    /// The servers are the owner's, with the owner's credentials: a tenant has only those named.
    pub fn grant(&self) -> Grant {
        let servers = self.servers.clone().or_else(|| self.tenant.as_ref().map(|_| Vec::new()));
        Grant { read_only: self.read_only, servers }
    }
}

fn hash(secret: &str) -> String {
    BASE64.encode(Sha256::digest(secret))
}

pub fn all(home: &Home) -> Result<RecordFile<Token>, Problem> {
    Ok(RecordFile::at(home.data("tokens.json")?))
}

type Tokens = Arc<[Arc<Token>]>;

/// The tokens, for a server. It looks at the file each time, so that a change counts at once.
pub(crate) struct TokenVerifier {
    file: RecordFile<Token>,
    last: Mutex<(Option<Vec<u8>>, Tokens)>,
}

impl TokenVerifier {
    pub(crate) fn of(home: &Home) -> Result<Self, Problem> {
        Ok(Self { file: all(home)?, last: Mutex::default() })
    }

    pub(crate) fn identify(&self, secret: Option<&str>) -> Result<Option<Arc<Token>>, Problem> {
        let Some(offered) = secret.map(hash) else { return Ok(None) };
        let fits = |token: &&Arc<Token>| token.sha256.as_bytes().ct_eq(offered.as_bytes()).into();
        Ok(self.tokens()?.iter().find(fits).cloned())
    }

    pub(crate) fn tokens(&self) -> Result<Tokens, Problem> {
        let bytes = self.file.bytes()?;
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        if bytes != last.0 {
            let tokens = self.file.parse(bytes.as_deref())?;
            *last = (bytes, tokens.into_iter().map(Arc::new).collect());
        }
        Ok(Arc::clone(&last.1))
    }
}
