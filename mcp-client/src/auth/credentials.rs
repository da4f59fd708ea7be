//! A link that proves who calls, and finds better credentials when a server turns a request away.

use std::{sync::Arc, time::Duration};

use futures::{FutureExt, future::BoxFuture};
use serde_json::{Value, json};
use tokio::sync::Mutex;

use super::{Account, Browser, Helper, account::CurrentToken, record::Grant};
use crate::{
    Challenge, Error, Host, Link, Request,
    endpoint::{
        Remote,
        auth_state::{AuthState, Headers, is_authorization},
        hash,
    },
};

/// Gives the headers for a URL.
pub(crate) type Supplier = dyn Fn(&str) -> BoxFuture<'static, Result<Headers, Error>> + Send + Sync;

/// One to sign in, and one for the scope that the request then turns out to need.
const MOST_LOGINS: usize = 2;

pub(crate) struct Credentials {
    remote: Remote,
    helper: Option<Helper>,
    supplier: Option<Arc<Supplier>>,
    account: Option<Account>,
    browser: Option<Arc<dyn Browser>>,
    /// Requests take turns here, so that several that are turned away cause one login.
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// What the helper has printed, once it has run.
    printed: Option<Headers>,
    supplied: Headers,
    current_token: Option<CurrentToken>,
}

impl State {
    fn headers(&self) -> impl Iterator<Item = &(String, String)> {
        self.printed.iter().flatten().chain(&self.supplied)
    }
}

/// What has been tried for one request.
#[derive(Default)]
struct Tried {
    renewal: bool,
    logins: Vec<Challenge>,
}

struct AuthenticatedLink {
    credentials: Credentials,
    link: Arc<dyn Link>,
}

impl Credentials {
    /// Finds out who calls, which keys the catalog. The helper and an account's token wait until a
    /// request needs them.
    pub(crate) async fn new(
        remote: &Remote,
        helper: Option<Helper>,
        supplier: Option<Arc<Supplier>>,
        account: Option<Account>,
        browser: Option<Arc<dyn Browser>>,
    ) -> Result<Self, Error> {
        let (remote, state) = (remote.clone(), Mutex::default());
        let credentials = Self { remote, helper, supplier, account, browser, state };
        let state = State { supplied: credentials.ask_supplier().await?, ..State::default() };
        let record = credentials.account(&state).map(Account::record).transpose()?;
        let grant = record.and_then(|record| record.grant);
        credentials.remote.auth.set(credentials.auth_state(&state, grant.as_ref(), None));
        Ok(Self { state: Mutex::new(state), ..credentials })
    }

    pub(crate) fn over(self, link: Arc<dyn Link>) -> Arc<dyn Link> {
        Arc::new(AuthenticatedLink { credentials: self, link })
    }

    async fn ask_supplier(&self) -> Result<Headers, Error> {
        match &self.supplier {
            Some(supplier) => supplier(&self.remote.url).await,
            None => Ok(Headers::new()),
        }
    }

    /// The account, unless there is another `Authorization`.
    fn account(&self, state: &State) -> Option<&Account> {
        let mut headers = self.remote.headers.iter().chain(state.headers());
        self.account.as_ref().filter(|_| !headers.any(|(name, _)| is_authorization(name)))
    }

    /// Puts the current credentials on the endpoint, and returns it.
    async fn present(&self, state: &mut State) -> Result<AuthState, Error> {
        if let Some(helper) = self.helper.as_ref().filter(|_| state.printed.is_none()) {
            state.printed = Some(helper.headers().await?);
        }
        state.current_token = match self.account(state) {
            Some(account) => account.current_token(state.current_token.take()).await?,
            None => None,
        };
        Ok(self.show(state))
    }

    fn show(&self, state: &State) -> AuthState {
        let (grant, token) =
            state.current_token.as_ref().map(|it| (&it.grant, it.token.as_str())).unzip();
        let auth_state = self.auth_state(state, grant, token);
        self.remote.auth.set(auth_state.clone());
        auth_state
    }

    fn auth_state(&self, state: &State, grant: Option<&Grant>, token: Option<&str>) -> AuthState {
        let login = grant.map(|grant| grant.holder.clone());
        let bearer = token.map(|token| ("Authorization".to_owned(), format!("Bearer {token}")));
        let headers: Headers = state.headers().cloned().collect();
        let is_anonymous = headers.is_empty() && login.is_none();
        let holder = if is_anonymous { String::new() } else { hash(&json!([headers, login])) };
        let audience = match &self.helper {
            Some(helper) => hash(&json!([helper.marks(), state.supplied, login])),
            None => holder.clone(),
        };
        AuthState {
            holder,
            audience,
            login,
            serial: grant.map_or(0, |grant| grant.serial),
            headers: headers.into_iter().chain(bearer).collect(),
        }
    }

    /// Presents other credentials than those which were `refused`, if any can be had.
    async fn reauthenticate(
        &self,
        refused: &AuthState,
        challenge: &Challenge,
        tried: &mut Tried,
    ) -> Result<Option<AuthState>, Error> {
        let state = &mut *self.state.lock().await;
        if !std::mem::replace(&mut tried.renewal, true) {
            if self.present(state).await? == *refused && challenge.status == 401 {
                state.supplied = self.ask_supplier().await?;
                if let Some(helper) = &self.helper {
                    state.printed = Some(helper.headers().await?);
                }
                if let Some((account, current_token)) =
                    self.account(state).zip(state.current_token.clone())
                {
                    state.current_token = account.renew(current_token.grant).await?;
                }
            }
            if let better = self.show(state)
                && better != *refused
            {
                return Ok(Some(better));
            }
        }
        let Some(account) = self.account(state) else { return Ok(None) };
        account.note_challenge(challenge).await?;
        if tried.logins.len() == MOST_LOGINS || tried.logins.contains(challenge) {
            return Ok(None);
        }
        tried.logins.push(challenge.clone());
        match &self.browser {
            _ if account.is_clients_own() => account.log_in_as_client().await?,
            Some(browser) => account.log_in(browser.as_ref()).await?,
            None => return Ok(None),
        };
        self.present(state).await.map(Some)
    }
}

impl Link for AuthenticatedLink {
    /// A request that got a 401 or a 403 was not taken, and so may be sent again.
    fn perform<'a>(
        &'a self,
        request: &'a Request,
        timeout: Duration,
        host: &'a dyn Host,
    ) -> BoxFuture<'a, Result<Value, Error>> {
        let (credentials, mut tried) = (&self.credentials, Tried::default());
        async move {
            let mut state = credentials.state.lock().await;
            let mut auth_state = credentials.present(&mut state).await?;
            let was_refused =
                state.current_token.as_ref().is_some_and(|current_token| current_token.was_refused);
            drop(state);
            loop {
                let challenge = match self.link.perform(request, timeout, host).await {
                    Err(Error::SignIn(challenge)) => challenge,
                    Ok(result) if request.is_call() && was_refused => {
                        if let Some(account) = &credentials.account {
                            account.note_acceptance().await;
                        }
                        return Ok(result);
                    }
                    outcome => return outcome,
                };
                let better =
                    credentials.reauthenticate(&auth_state, &challenge, &mut tried).await?;
                auth_state = better.ok_or(Error::SignIn(challenge))?;
            }
        }
        .boxed()
    }

    fn changes_of_tools(&self) -> u64 {
        self.link.changes_of_tools()
    }

    fn close(&self) -> BoxFuture<'_, ()> {
        self.link.close()
    }
}
