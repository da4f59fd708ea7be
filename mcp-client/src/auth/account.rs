//! One account with one server: its token, renewed by one process at a time.

use std::time::SystemTime;

use serde_json::json;

use super::{
    Logins,
    record::{
        self, Grant, LoginState, LoginStatus, Record, Registration, Renewal, Secrets, Tokens,
    },
    tokens::{Failure, Issued},
    vault::Held,
    web::Web,
};
use crate::{
    Endpoint, Error,
    endpoint::{Remote, hash},
    entry::hide_in_url,
};

/// A user's account with a server, whether or not they have signed in. It belongs to the server's
/// URL and a profile, so its tokens never go to another URL.
#[derive(Clone)]
pub struct Account {
    logins: Logins,
    key: String,
    pub(super) endpoint: Endpoint,
    pub(super) remote: Remote,
}

/// An access token, and the grant as it was when the token was read.
#[derive(Clone, PartialEq)]
pub(super) struct Ticket {
    pub(super) grant: Grant,
    pub(super) token: String,
}

impl Account {
    /// The account for an endpoint's URL and profile.
    pub fn new(logins: &Logins, endpoint: Endpoint) -> Result<Self, Error> {
        let remote = endpoint.remote().cloned().ok_or_else(|| {
            Error::Login("it is a program, which takes its credentials from its `env`".into())
        })?;
        let key = format!("{}.json", hash(&json!([remote.url, remote.profile])));
        Ok(Self { logins: logins.clone(), key, endpoint, remote })
    }

    /// How it stands. This asks neither a server nor the keyring.
    pub fn status(&self) -> Result<LoginStatus, Error> {
        let record = self.logins.record(&self.key)?;
        let status = self.labelled(record.clone().unwrap_or_default()).status();
        Ok(if record.is_some() {
            status
        } else {
            LoginStatus { state: LoginState::Damaged, ..status }
        })
    }

    /// Gets a new token without a person, and says whether that was enough to be signed in.
    pub async fn refresh(&self) -> Result<bool, Error> {
        let Record { grant: Some(grant), challenge: None, .. } = self.record()? else {
            return Ok(false);
        };
        let renewed = self.renew(grant.clone()).await?;
        Ok(renewed.is_some_and(|ticket| ticket.grant != grant && !ticket.grant.has_expired()))
    }

    /// Forgets the account, and says whether the authorization server has revoked its tokens.
    pub async fn log_out(&self) -> Result<bool, Error> {
        let held = self.hold().await?;
        let is_revoked = match held.secrets().await?.tokens {
            Some(tokens) => self.revoke(&tokens).await,
            None => false,
        };
        held.erase().await.map(|()| is_revoked)
    }

    /// Forgets the account, and tells no server.
    pub async fn forget(&self) -> Result<(), Error> {
        self.hold().await?.erase().await
    }

    /// A damaged record counts as none.
    pub(super) fn record(&self) -> Result<Record, Error> {
        self.logins.record(&self.key).map(Option::unwrap_or_default)
    }

    pub(super) async fn hold(&self) -> Result<Held, Error> {
        let mut held = self.logins.hold(&self.key).await?;
        held.record = self.labelled(std::mem::take(&mut held.record));
        Ok(held)
    }

    pub(super) fn web(&self) -> Result<Web, Error> {
        Web::new(&self.remote)
    }

    /// The token to send now. `known` spares the keyring, unless another process has replaced it.
    pub(super) async fn ticket(&self, known: Option<Ticket>) -> Result<Option<Ticket>, Error> {
        let record = self.record()?;
        let Some(grant) = record.grant.clone() else { return Ok(None) };
        if grant.is_due() {
            match self.renew(grant.clone()).await {
                Err(Error::Unreachable(_)) if !grant.has_expired() => {}
                renewed => return renewed,
            }
        }
        match known.filter(|known| known.grant == grant) {
            Some(known) => Ok(Some(known)),
            None => Ok(ticket(&record, self.logins.secrets(&self.key, &record).await?)),
        }
    }

    /// The token that follows that of `seen`, or the same if there is no other to be had.
    pub(super) async fn renew(&self, seen: Grant) -> Result<Option<Ticket>, Error> {
        // It goes on if its caller is cancelled, since the old refresh token may be spent by then.
        let account = self.clone();
        let renewal = tokio::spawn(async move { account.renew_under_lock(seen).await });
        renewal.await.map_err(|error| Error::Vault(error.to_string()))?
    }

    /// Notes what the server wants, for the next login.
    pub(super) async fn note_challenge(&self, challenge: &str) -> Result<(), Error> {
        if self.record()?.challenge.as_deref() == Some(challenge) {
            return Ok(());
        }
        let mut held = self.hold().await?;
        held.record.challenge = Some(challenge.to_owned());
        held.save()
    }

    /// Keeps the tokens of a new login.
    pub(super) async fn keep(
        &self,
        mut held: Held,
        mut secrets: Secrets,
        registration: Registration,
        asked: Vec<String>,
        issued: Issued,
    ) -> Result<LoginStatus, Error> {
        let now = record::now();
        held.record.challenge = None;
        held.record.grant = Some(Grant {
            holder: hash(&json!([self.key, std::process::id(), SystemTime::now()])),
            serial: 0,
            issuer: registration.issuer.clone(),
            scopes: issued.scopes.unwrap_or(asked),
            issued_at: now,
            expires_at: issued.life.map(|life| now.saturating_add(life)),
            is_renewable: issued.renewal.is_some(),
        });
        if let Some(own) =
            secrets.own_client.as_mut().filter(|own| own.id == registration.client_id)
        {
            own.issuer = Some(registration.issuer.clone());
        }
        secrets.pending = None;
        secrets.tokens =
            Some(Tokens { registration, access: issued.access, renewal: issued.renewal });
        held.save_with(secrets).await.map(|()| held.record.status())
    }

    async fn renew_under_lock(&self, seen: Grant) -> Result<Option<Ticket>, Error> {
        let mut held = self.hold().await?;
        let mut secrets = held.secrets().await?;
        if let Some(grant) = held.record.grant.as_mut().filter(|grant| **grant == seen)
            && let Some(tokens) = &mut secrets.tokens
            && let Some(renewal) = &tokens.renewal
        {
            let now = record::now();
            match tokens.registration.renew(&self.web()?, renewal, &grant.scopes).await {
                Ok(issued) => {
                    (grant.serial, grant.issued_at) = (grant.serial + 1, now);
                    grant.expires_at = issued.life.map(|life| now.saturating_add(life));
                    tokens.access = issued.access;
                    tokens.renewal = issued.renewal.or(tokens.renewal.take());
                }
                // Sending it again could make the server take it for stolen.
                Err(Failure::Denied { .. }) => {
                    (tokens.renewal, grant.is_renewable, grant.expires_at) =
                        (None, false, Some(now));
                }
                Err(Failure::Other(error)) => return Err(error),
            }
            held.save_with(secrets.clone()).await?;
        }
        Ok(ticket(&held.record, secrets))
    }

    async fn revoke(&self, tokens: &Tokens) -> bool {
        let (registration, mut is_revoked) = (&tokens.registration, true);
        let (Some(url), Ok(web)) = (&registration.revocation_endpoint, self.web()) else {
            return false;
        };
        let refresh = match &tokens.renewal {
            Some(Renewal::RefreshToken(token)) => Some(("refresh_token", token)),
            _ => None,
        };
        for (kind, token) in refresh.into_iter().chain([("access_token", &tokens.access)]) {
            let fields = [("token", token.as_str()), ("token_type_hint", kind)];
            is_revoked &= registration.post(&web, url, &fields).await.is_ok();
        }
        is_revoked
    }

    fn labelled(&self, record: Record) -> Record {
        Record {
            url: hide_in_url(&self.remote.url),
            profile: self.remote.profile.clone(),
            ..record
        }
    }
}

fn ticket(record: &Record, secrets: Secrets) -> Option<Ticket> {
    Some(Ticket { grant: record.grant.clone()?, token: secrets.tokens?.access })
}

impl std::fmt::Debug for Account {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Account").field(&self.key).finish()
    }
}
