//! The ways to sign in: in a browser, by a pasted redirect, on another device, as a client alone, or
//! with a token that the user has.

use std::time::Duration;

use futures::future::BoxFuture;
use serde_json::{Value, json};
use tokio::time::timeout;
use url::Url;

use super::{
    Account,
    callback::Callback,
    discovery::{Provider, parameter},
    record::{LoginStatus, OwnClient, Pending, Registration, Renewal},
    tokens::{self, Failure, Issued},
};
use crate::{Direct, Error, Link, Request, host::NoopHost};

const CONSENT_TIMEOUT: Duration = Duration::from_mins(5);
const CHALLENGE_TIMEOUT: Duration = Duration::from_secs(30);
const DEVICE_GRANT: &str = "urn:ietf:params:oauth:grant-type:device_code";

/// The seconds between polls for a device's token, and what `slow_down` adds to them.
const POLL_SECONDS: u64 = 5;

/// Shows a person the page on which they sign in.
pub trait Browser: Send + Sync {
    /// Opens `url`, which is http or https. An error, however late, ends the login.
    fn open<'a>(&'a self, url: &'a str) -> BoxFuture<'a, Result<(), Error>>;
}

/// What a person needs to sign in on another device.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceCode {
    /// The page to open there.
    pub url: String,
    /// The code to enter or confirm on it.
    pub code: String,
}

/// All that is known before a token is asked for.
struct Plan {
    provider: Provider,
    own: Option<OwnClient>,
    scopes: Vec<String>,
}

impl Account {
    /// Keeps the secret of the entry's `oauth.clientId`, for this login and later ones.
    pub async fn set_client_secret(&self, secret: &str) -> Result<(), Error> {
        let mut locked = self.hold().await?;
        let mut secrets = locked.secrets().await.unwrap_or_default();
        let own = self
            .own_client(secrets.own_client)
            .ok_or_else(|| no_client("a secret needs its id"))?;
        secrets.own_client =
            Some(OwnClient { secret: Some(secret.to_owned()), issuer: None, ..own });
        locked.record.grant.take_if(|_| secrets.tokens.is_none());
        locked.save_with(secrets).await
    }

    /// Signs in by a page that `browser` opens, and waits five minutes for it to come back.
    pub async fn log_in(&self, browser: &dyn Browser) -> Result<LoginStatus, Error> {
        let plan = self.plan().await?;
        let callback = Callback::listen(self.redirect_uri(&plan)).await?;
        let (page, pending) = self.authorization(plan, &callback.uri).await?;
        let came_back = async {
            tokio::select! {
                redirected = callback.wait_for_redirect(&pending.state) => Ok(redirected),
                Err(error) = browser.open(page.as_str()) => Err(error),
            }
        };
        let late = || Error::Login("the browser did not come back within 5 minutes".into());
        let redirected = timeout(CONSENT_TIMEOUT, came_back).await.map_err(|_| late())??;
        let outcome = self.redeem(pending, &redirected.url).await;
        redirected.respond(outcome.is_ok()).await;
        outcome
    }

    /// Gives the page for a browser anywhere. The address at which that ends up goes to
    /// [`finish_login`](Self::finish_login), in this process or a later one.
    pub async fn begin_login(&self) -> Result<String, Error> {
        let plan = self.plan().await?;
        let redirect_uri = match self.redirect_uri(&plan) {
            Some(registered) => registered.to_owned(),
            None => Callback::listen(None).await?.uri,
        };
        let (page, mut pending) = self.authorization(plan, &redirect_uri).await?;
        // The user's own secret stays where it is kept.
        if let Some(own) = &mut pending.own_client {
            (own.secret, pending.registration.client_secret) = (None, None);
        }
        let mut locked = self.hold().await?;
        locked.record.pending = Some(pending);
        locked.save().map(|()| page.into())
    }

    /// Ends the login that was last [begun](Self::begin_login).
    pub async fn finish_login(&self, redirect: &str) -> Result<LoginStatus, Error> {
        let refuse = |why: &str| Error::Login(why.to_owned());
        let mut pending =
            self.record()?.pending.ok_or_else(|| refuse("no login has been begun"))?;
        if let Some(own) = &mut pending.own_client {
            own.secret =
                self.stored_client().await?.filter(|it| it.id == own.id).and_then(|it| it.secret);
            pending.registration.client_secret = own.secret.clone();
        }
        let redirect = Url::parse(redirect.trim())
            .map_err(|_| refuse("the whole address from the browser is needed, from http:// on"))?;
        match parameter(&redirect, "state") {
            Some(state) if state == pending.state => self.redeem(pending, &redirect).await,
            Some(_) => Err(refuse("that address belongs to another login than the last one begun")),
            None => Err(refuse("that address has no `state`; copy all of it")),
        }
    }

    /// Signs in by a code that `show` gives to a person, and waits until they have used it.
    pub async fn log_in_on_device(
        &self,
        show: impl FnOnce(&DeviceCode) + Send,
    ) -> Result<LoginStatus, Error> {
        let (mut plan, web) = (self.plan().await?, self.web()?);
        let endpoint = plan.provider.endpoint("device_authorization_endpoint")?;
        let endpoint = endpoint.ok_or_else(|| Error::NoWayIn("it has no device flow".into()))?;
        let scopes = plan.provider.lasting(std::mem::take(&mut plan.scopes));
        let details = json!({"grant_types": [DEVICE_GRANT, "refresh_token"], "response_types": [], "redirect_uris": []});
        let client = self.client(&mut plan, &scopes, details).await?;
        let fields = [("scope", &*scopes.join(" ")), ("resource", &client.resource)];
        let answer = client.post(&web, &endpoint, &fields).await?;
        let word = |key: &str| answer[key].as_str();
        let page = ["verification_uri_complete", "verification_uri", "verification_url"];
        let (Some(page), Some(code), Some(device)) =
            (page.into_iter().find_map(word), word("user_code"), word("device_code"))
        else {
            return Err(Error::Login("its answer lacks the device's code or page".into()));
        };
        show(&DeviceCode { url: web.url(page)?.into(), code: code.to_owned() });
        let mut pause = tokens::seconds(&answer["interval"]).unwrap_or(POLL_SECONDS).max(1);
        let polls = async {
            loop {
                tokio::time::sleep(Duration::from_secs(pause)).await;
                match client.ask_for_tokens(&web, DEVICE_GRANT, &[("device_code", device)]).await {
                    Err(Failure::Denied { code, .. }) if code == "authorization_pending" => {}
                    Err(Failure::Denied { code, .. }) if code == "slow_down" => {
                        pause += POLL_SECONDS
                    }
                    Err(Failure::Other(Error::Unreachable(_))) => pause += POLL_SECONDS,
                    issued => break issued,
                }
            }
        };
        let life =
            tokens::seconds(&answer["expires_in"]).map_or(CONSENT_TIMEOUT, Duration::from_secs);
        let issued = timeout(life, polls).await;
        let issued = issued.map_err(|_| Error::Login("the code was not used in time".into()))??;
        self.keep(Some(client), plan.own, scopes, issued).await
    }

    /// Signs in as the client itself, by its id and secret, with no person.
    pub async fn log_in_as_client(&self) -> Result<LoginStatus, Error> {
        let mut plan = self.plan().await?;
        if plan.own.as_ref().is_none_or(|own| own.secret.is_none()) {
            return Err(no_client("client credentials are an id and a secret"));
        }
        let scopes = std::mem::take(&mut plan.scopes);
        let client = self.client(&mut plan, &scopes, json!({})).await?;
        let issued = client.renew(&self.web()?, &Renewal::ClientCredentials, &scopes).await?;
        self.keep(Some(client), plan.own, scopes, issued).await
    }

    /// Signs in with a bearer token that the user has, such as an API key. It is not tried here,
    /// and is never renewed.
    pub async fn log_in_with_token(&self, token: &str) -> Result<LoginStatus, Error> {
        self.require_room()?;
        let issued = Issued::given(token.trim())
            .ok_or_else(|| Error::Login("the token is empty, or is not one word".into()))?;
        self.keep(None, self.stored_client().await?, Vec::new(), issued).await
    }

    fn require_room(&self) -> Result<(), Error> {
        let why = "its own Authorization header leaves no room for a login";
        if self.remote.has_authorization() { Err(Error::Config(why.into())) } else { Ok(()) }
    }

    async fn plan(&self) -> Result<Plan, Error> {
        self.require_room()?;
        let (record, own) = (self.record()?, self.stored_client().await?);
        let challenge = match record.challenge {
            Some(noted) => Some(noted),
            None => self.provoke_challenge().await?,
        };
        let provider = Provider::discover(self.web()?, challenge.as_deref()).await?;
        let bound =
            own.as_ref().filter(|own| own.secret.is_some()).and_then(|own| own.issuer.as_ref());
        if let Some(issuer) = bound.filter(|issuer| *issuer != provider.issuer()) {
            return Err(Error::Login(format!(
                "it now names {} as its authorization server, but the client's secret is for {issuer}; log out to start afresh",
                provider.issuer()
            )));
        }
        let before = record.grant.filter(|grant| grant.issuer == provider.issuer());
        let granted = before.map(|grant| grant.scopes).unwrap_or_default();
        let scopes =
            provider.scopes(&self.remote.oauth.scopes, &granted, &record.missing_scopes).await;
        Ok(Plan { provider, own, scopes })
    }

    /// What the server says to a caller without a token, if it turns one away.
    async fn provoke_challenge(&self) -> Result<Option<String>, Error> {
        let link = Direct::new(self.endpoint.anonymous(), None);
        let list = Request::Send { method: "tools/list".to_owned(), params: json!({}) };
        let outcome = link.perform(&list, CHALLENGE_TIMEOUT, &NoopHost).await;
        link.close().await;
        match outcome {
            Err(Error::SignIn(challenge)) => Ok(Some(challenge.header)),
            Err(error @ Error::Unreachable(_)) => Err(error),
            _ => Ok(None),
        }
    }

    /// Secrets that cannot be read do not stand in the way of new ones.
    async fn stored_client(&self) -> Result<Option<OwnClient>, Error> {
        let secrets = self.hold().await?.secrets().await.unwrap_or_default();
        Ok(self.own_client(secrets.own_client))
    }

    fn redirect_uri<'a>(&'a self, plan: &'a Plan) -> Option<&'a str> {
        let remembered = plan.own.as_ref().and_then(|own| own.redirect_uri.as_deref());
        self.remote.oauth.redirect_uri.as_deref().or(remembered)
    }

    async fn client(
        &self,
        plan: &mut Plan,
        scopes: &[String],
        mut details: Value,
    ) -> Result<Registration, Error> {
        details["client_name"] = self.endpoint.identity.name.as_str().into();
        details["application_type"] = "native".into();
        if !scopes.is_empty() {
            details["scope"] = scopes.join(" ").into();
        }
        let document = self.remote.oauth.client_metadata_url.as_deref();
        plan.provider.client(plan.own.as_ref(), document, details).await
    }

    async fn authorization(
        &self,
        mut plan: Plan,
        redirect_uri: &str,
    ) -> Result<(Url, Pending), Error> {
        plan.provider.require_page()?;
        let scopes = plan.provider.lasting(std::mem::take(&mut plan.scopes));
        let details = json!({"grant_types": ["authorization_code", "refresh_token"], "response_types": ["code"], "redirect_uris": [redirect_uri]});
        let client = self.client(&mut plan, &scopes, details).await?;
        plan.provider.authorization(client, plan.own, redirect_uri, scopes).await
    }

    /// Trades the code in a redirect for tokens, unless another authorization server sent it.
    async fn redeem(&self, pending: Pending, redirect: &Url) -> Result<LoginStatus, Error> {
        let (client, said) = (pending.registration, |name| parameter(redirect, name));
        let code = match (said("iss"), said("error"), said("code")) {
            (Some(issuer), ..) if issuer != client.issuer => {
                Err(format!("the answer is from {issuer}, not from {}", client.issuer))
            }
            (None, ..) if pending.must_name_issuer => {
                Err(format!("the answer does not say that it is from {}", client.issuer))
            }
            (_, Some(error), _) => {
                // A scope that cannot be had must not block every later login.
                self.forget_required_scopes().await?;
                Err(tokens::refusal(&error, said("error_description").as_deref(), []))
            }
            (_, _, code) => {
                code.filter(|code| !code.is_empty()).ok_or("the answer has no code".into())
            }
        };
        let code = code.map_err(Error::Login)?;
        let fields = [
            ("code", &*code),
            ("code_verifier", &pending.verifier),
            ("redirect_uri", &pending.redirect_uri),
        ];
        let issued = client.ask_for_tokens(&self.web()?, "authorization_code", &fields).await?;
        self.keep(Some(client), pending.own_client, pending.scopes, issued).await
    }
}

fn no_client(why: &str) -> Error {
    Error::NoClient(why.to_owned())
}
