//! One account with one server: its token, renewed by one process at a time.

use std::time::SystemTime;

use serde_json::json;

use super::{
    Logins,
    record::{
        self, Grant, LoginState, LoginStatus, OwnClient, Record, Registration, Renewal, Secrets,
        Tokens,
    },
    tokens::{Failure, Issued, UNKNOWN_CLIENT, split_scopes},
    vault::{LockedAccount, RENEWALS},
    web::Web,
};
use crate::{
    Challenge, Endpoint, Error,
    endpoint::{Remote, hash},
    entry::hide_in_url,
};

/// A user's account with a server, whether or not they have signed in. It belongs to the server's
/// URL and a profile, so its tokens never go to another URL. [`Client::account`](crate::Client::account)
/// makes one.
///
/// Any method fails with [`Error::Vault`] if the account's record cannot be read or written, or is
/// of a later format. A login also fails with [`Error::NoWayIn`], [`Error::NoClient`] or
/// [`Error::Login`].
#[derive(Clone)]
pub struct Account {
    logins: Logins,
    key: String,
    pub(super) endpoint: Endpoint,
    pub(super) remote: Remote,
}

/// An access token, and the grant as it was when the token was read.
#[derive(Clone)]
pub(super) struct CurrentToken {
    pub(super) grant: Grant,
    pub(super) token: String,
    /// Whether the record said that the server had turned the caller away.
    pub(super) was_refused: bool,
}

impl Account {
    /// The account for an endpoint's URL and profile.
    pub(crate) fn new(logins: &Logins, endpoint: Endpoint) -> Result<Self, Error> {
        let remote = endpoint.remote().cloned().ok_or_else(|| {
            Error::NoWayIn("it is a program, which takes its credentials from its `env`".into())
        })?;
        let key =
            format!("{}-{}.json", hash(&json!(remote.url)), &hash(&json!(remote.profile))[..12]);
        Ok(Self { logins: logins.clone(), key, endpoint, remote })
    }

    /// How it stands. This asks neither a server nor the keyring.
    pub fn status(&self) -> Result<LoginStatus, Error> {
        let record = self.logins.record(&self.key)?;
        let mut status = self.labelled(record.clone().unwrap_or_default()).status(&self.key);
        if record.is_none() {
            status.state = LoginState::Damaged;
        }
        Ok(status)
    }

    /// How each account for its URL stands, of whatever profile, if it has a record.
    pub fn profiles(&self) -> Result<Vec<LoginStatus>, Error> {
        self.logins.starting_with(&hash(&json!(self.remote.url)))
    }

    /// Whether it is the client's own and no person's, by its entry or by its last login.
    #[doc(hidden)]
    pub fn is_clients_own(&self) -> bool {
        let grant = || self.record().ok()?.grant;
        self.remote.oauth.client_credentials || grant().is_some_and(|grant| grant.is_clients_own)
    }

    /// Gets a new token without a person, and says whether that was enough to be signed in.
    pub async fn refresh(&self) -> Result<bool, Error> {
        let Record { grant: Some(grant), challenge: None, .. } = self.record()? else {
            return Ok(false);
        };
        let renewed = self.renew(grant.clone()).await?;
        Ok(renewed.is_some_and(|current_token| {
            current_token.grant != grant && !current_token.grant.has_expired()
        }))
    }

    /// Forgets what the server has asked for, so that the next login does not ask for it.
    #[doc(hidden)]
    pub async fn forget_required_scopes(&self) -> Result<(), Error> {
        self.note(|record| (record.challenge, record.missing_scopes) = (None, Vec::new())).await
    }

    /// Forgets the login, and says whether the authorization server has revoked its tokens. The
    /// secret of a client that the entry names is kept.
    pub async fn log_out(&self) -> Result<bool, Error> {
        self.end(self.remote.oauth.client_id.as_deref()).await
    }

    /// [Logs out](Self::log_out), and keeps nothing.
    #[doc(hidden)]
    pub async fn erase(&self) -> Result<bool, Error> {
        self.end(None).await
    }

    /// A damaged record counts as none.
    pub(super) fn record(&self) -> Result<Record, Error> {
        self.logins.record(&self.key).map(Option::unwrap_or_default)
    }

    pub(super) async fn hold(&self) -> Result<LockedAccount, Error> {
        let mut locked = self.logins.hold(&self.key).await?;
        locked.record = self.labelled(std::mem::take(&mut locked.record));
        Ok(locked)
    }

    pub(super) fn web(&self) -> Result<Web, Error> {
        Web::new(&self.remote)
    }

    /// The token to send now. `known` spares the keyring, unless another process has replaced it.
    pub(super) async fn current_token(
        &self,
        known: Option<CurrentToken>,
    ) -> Result<Option<CurrentToken>, Error> {
        let record = self.record()?;
        let Some(grant) = record.grant.clone() else { return Ok(None) };
        if grant.is_due() {
            match self.renew(grant.clone()).await {
                Err(_) if !grant.has_expired() => {}
                renewed => return renewed,
            }
        }
        match known.filter(|known| known.grant == grant) {
            Some(known) => Ok(Some(CurrentToken { was_refused: record.is_refused(), ..known })),
            None => Ok(current_token(&record, self.logins.secrets(&self.key, &record).await?)),
        }
    }

    /// The token that follows that of `seen`, or the same if there is no other to be had.
    pub(super) async fn renew(&self, seen: Grant) -> Result<Option<CurrentToken>, Error> {
        // It goes on if its caller is cancelled, since the old refresh token may be spent by then.
        let account = self.clone();
        let renewal = tokio::spawn(async move { account.renew_under_lock(seen).await });
        renewal.await.map_err(|error| Error::Vault(error.to_string()))?
    }

    /// Notes what the server wants, for the next login.
    pub(super) async fn note_challenge(&self, challenge: &Challenge) -> Result<(), Error> {
        let lacking = split_scopes(challenge.parameter("scope").unwrap_or_default());
        self.note(|record| {
            record.challenge = Some(challenge.header.clone());
            record
                .missing_scopes
                .retain(|scope| challenge.status != 401 && !lacking.contains(scope));
            record
                .missing_scopes
                .extend(lacking.iter().filter(|_| challenge.status != 401).cloned());
        })
        .await
    }

    /// Notes that the server takes the token after all. A call's result must not depend on this.
    pub(super) async fn note_acceptance(&self) {
        let withdraw = |record: &mut Record| {
            if record.is_refused() {
                record.challenge = None;
            }
        };
        let _ = self.note(withdraw).await;
    }

    /// Keeps the tokens of a new login. Secrets that cannot be read do not stand in their way.
    pub(super) async fn keep(
        &self,
        registration: Option<Registration>,
        own_client: Option<OwnClient>,
        asked: Vec<String>,
        issued: Issued,
    ) -> Result<LoginStatus, Error> {
        let (mut locked, now) = (self.hold().await?, record::now());
        let issuer = match &registration {
            Some(registration) => registration.issuer.clone(),
            None => self.web()?.server.origin().ascii_serialization(),
        };
        let grant = Grant {
            holder: hash(&json!([self.key, std::process::id(), SystemTime::now()])),
            serial: 0,
            issuer,
            scopes: issued.granted(asked),
            issued_at: now,
            expires_at: issued.life.map(|life| now.saturating_add(life)),
            is_renewable: issued.renewal.is_some(),
            is_clients_own: issued.renewal == Some(Renewal::ClientCredentials),
        };
        let used_at = registration.as_ref().map(|registration| registration.issuer.clone());
        let secrets = Secrets {
            key: None,
            own_client: own_client.map(|own| OwnClient { issuer: used_at.or(own.issuer), ..own }),
            tokens: Some(Tokens { registration, access: issued.access, renewal: issued.renewal }),
        };
        locked.record = Record { grant: Some(grant), ..self.blank(&locked) };
        locked.save_with(secrets).await.map(|()| locked.record.status(&self.key))
    }

    /// Changes what the server has asked for, and takes the lock only if that is news.
    async fn note(&self, change: impl Fn(&mut Record)) -> Result<(), Error> {
        let (before, mut after) = self.record().map(|record| (record.clone(), record))?;
        change(&mut after);
        if (before.challenge, before.missing_scopes) == (after.challenge, after.missing_scopes) {
            return Ok(());
        }
        let mut locked = self.hold().await?;
        change(&mut locked.record);
        locked.save()
    }

    async fn renew_under_lock(&self, seen: Grant) -> Result<Option<CurrentToken>, Error> {
        let mut locked = self.hold().await?;
        let mut secrets = locked.secrets().await?;
        let own = self.own_client(secrets.own_client.clone());
        if let Some(grant) = locked.record.grant.as_mut().filter(|grant| **grant == seen)
            && let Some(Tokens { registration: Some(registration), access, renewal: slot }) =
                &mut secrets.tokens
            && let Some(renewal) = slot.clone()
        {
            // The user may have changed their client's secret since the login.
            let own = own.filter(|own| own.id == registration.client_id);
            if let Some(own) = &own {
                registration.client_secret = own.secret.clone();
            }
            let (_under_way, now) = (RENEWALS.read().await, record::now());
            match registration.renew(&self.web()?, &renewal, &grant.scopes).await {
                Ok(issued) => {
                    (grant.serial, grant.issued_at) = (grant.serial + 1, now);
                    grant.expires_at = issued.life.map(|life| now.saturating_add(life));
                    (*access, *slot) = (issued.access, issued.renewal.or(Some(renewal)));
                }
                // Sending it again could make the server take it for stolen.
                Err(Failure::Denied { code, .. }) if code != UNKNOWN_CLIENT || own.is_none() => {
                    (*slot, grant.is_renewable, grant.expires_at) = (None, false, Some(now));
                }
                Err(failure) => return Err(failure.into()),
            }
            locked.save_with(secrets.clone()).await?;
        }
        Ok(current_token(&locked.record, secrets))
    }

    /// The client that the entry names, with what is `stored` of it; or else the stored one.
    pub(super) fn own_client(&self, stored: Option<OwnClient>) -> Option<OwnClient> {
        let settings = &self.remote.oauth;
        let own = match &settings.client_id {
            Some(id) => stored
                .filter(|own| own.id == *id)
                .unwrap_or_else(|| OwnClient { id: id.clone(), ..OwnClient::default() }),
            None => stored?,
        };
        Some(OwnClient {
            secret: settings.client_secret.clone().or(own.secret),
            redirect_uri: settings.redirect_uri.clone().or(own.redirect_uri),
            ..own
        })
    }

    async fn end(&self, spared_client: Option<&str>) -> Result<bool, Error> {
        let mut locked = self.hold().await?;
        let Secrets { own_client, tokens, .. } = locked.secrets().await?;
        let is_revoked = match tokens {
            Some(tokens) => self.revoke(&tokens).await,
            None => false,
        };
        let is_only_here =
            |own: &OwnClient| own.secret.is_some() && self.remote.oauth.client_secret.is_none();
        match own_client.filter(|own| Some(own.id.as_str()) == spared_client && is_only_here(own)) {
            Some(own) => {
                locked.record = self.blank(&locked);
                let own_client = Some(OwnClient { issuer: None, ..own });
                locked.save_with(Secrets { own_client, ..Secrets::default() }).await?
            }
            None => locked.erase().await?,
        }
        Ok(is_revoked)
    }

    /// A record that knows only where its secrets have been.
    fn blank(&self, locked: &LockedAccount) -> Record {
        self.labelled(Record { kept: locked.record.kept, ..Record::default() })
    }

    async fn revoke(&self, tokens: &Tokens) -> bool {
        let Some(registration) = &tokens.registration else { return false };
        let mut is_revoked = true;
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

fn current_token(record: &Record, secrets: Secrets) -> Option<CurrentToken> {
    let (grant, token) = (record.grant.clone()?, secrets.tokens?.access);
    Some(CurrentToken { grant, token, was_refused: record.is_refused() })
}

impl std::fmt::Debug for Account {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Account").field(&self.key).finish()
    }
}
