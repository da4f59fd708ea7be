//! A link that proves who calls, and finds better proof when a server turns a request away.

use std::{sync::Arc, time::Duration};

use futures::{FutureExt, future::BoxFuture};
use serde_json::{Value, json};
use tokio::sync::Mutex;

use super::{Account, Browser, account::Ticket, record::Grant};
use crate::{
    Challenge, Error, Host, Link, Request,
    endpoint::{
        Remote, hash,
        pass::{Headers, Proof, is_authorization},
    },
};

/// Gives the headers for a URL.
pub(crate) type Supplier = dyn Fn(&str) -> BoxFuture<'static, Result<Headers, Error>> + Send + Sync;

/// One to sign in, and one for the scope that the request then turns out to need.
const MOST_LOGINS: usize = 2;

pub(crate) struct Credentials {
    remote: Remote,
    suppliers: Vec<Arc<Supplier>>,
    account: Option<Account>,
    browser: Option<Arc<dyn Browser>>,
    /// Requests take turns here, so that several that are turned away cause one login.
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    supplied: Headers,
    ticket: Option<Ticket>,
}

/// What has been tried for one request.
#[derive(Default)]
struct Tried {
    renewal: bool,
    logins: Vec<Challenge>,
}

struct Proving {
    credentials: Credentials,
    link: Arc<dyn Link>,
}

impl Credentials {
    /// Finds out who calls, which keys the catalog. An account's token waits until it is needed.
    pub(crate) async fn new(
        remote: &Remote,
        suppliers: Vec<Arc<Supplier>>,
        account: Option<Account>,
        browser: Option<Arc<dyn Browser>>,
    ) -> Result<Self, Error> {
        let mut credentials =
            Self { remote: remote.clone(), suppliers, account, browser, state: Mutex::default() };
        let supplied = credentials.ask_suppliers().await?;
        if remote.has_authorization() || supplied.iter().any(|(name, _)| is_authorization(name)) {
            credentials.account = None;
        }
        let grant =
            credentials.account.as_ref().map(Account::record).transpose()?.and_then(|it| it.grant);
        remote.pass.set(proof(&supplied, grant.as_ref(), None));
        credentials.state.get_mut().supplied = supplied;
        Ok(credentials)
    }

    pub(crate) fn over(self, link: Arc<dyn Link>) -> Arc<dyn Link> {
        Arc::new(Proving { credentials: self, link })
    }

    async fn ask_suppliers(&self) -> Result<Headers, Error> {
        let asked = self.suppliers.iter().map(|supplier| supplier(&self.remote.url));
        Ok(futures::future::try_join_all(asked).await?.concat())
    }

    /// Puts the current proof on the endpoint, and returns it.
    async fn present(&self, state: &mut State) -> Result<Proof, Error> {
        if let Some(account) = &self.account {
            state.ticket = account.ticket(state.ticket.take()).await?;
        }
        Ok(self.show(state))
    }

    fn show(&self, State { supplied, ticket }: &State) -> Proof {
        let (grant, token) = ticket.as_ref().map(|it| (&it.grant, it.token.as_str())).unzip();
        let proof = proof(supplied, grant, token);
        self.remote.pass.set(proof.clone());
        proof
    }

    /// Presents other proof than that which was `refused`, if any can be had.
    async fn improve(
        &self,
        refused: &Proof,
        challenge: &Challenge,
        tried: &mut Tried,
    ) -> Result<Option<Proof>, Error> {
        let state = &mut *self.state.lock().await;
        if !std::mem::replace(&mut tried.renewal, true) {
            if self.present(state).await? == *refused && challenge.status == 401 {
                state.supplied = self.ask_suppliers().await?;
                if let Some((account, ticket)) = self.account.as_ref().zip(state.ticket.clone()) {
                    state.ticket = account.renew(ticket.grant).await?;
                }
            }
            if let better = self.show(state)
                && better != *refused
            {
                return Ok(Some(better));
            }
        }
        let Some(account) = &self.account else { return Ok(None) };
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

fn proof(supplied: &Headers, grant: Option<&Grant>, token: Option<&str>) -> Proof {
    let login = grant.map(|grant| grant.holder.clone());
    let bearer = token.map(|token| ("Authorization".to_owned(), format!("Bearer {token}")));
    let is_anonymous = supplied.is_empty() && login.is_none();
    Proof {
        holder: if is_anonymous { String::new() } else { hash(&json!([supplied, login])) },
        login,
        serial: grant.map_or(0, |grant| grant.serial),
        headers: supplied.iter().cloned().chain(bearer).collect(),
    }
}

impl Link for Proving {
    /// A request that got a 401 or a 403 was not taken, and so may be sent again.
    fn carry<'a>(
        &'a self,
        request: &'a Request,
        timeout: Duration,
        host: &'a dyn Host,
    ) -> BoxFuture<'a, Result<Value, Error>> {
        let (credentials, mut tried) = (&self.credentials, Tried::default());
        async move {
            let mut proof = credentials.present(&mut *credentials.state.lock().await).await?;
            loop {
                let challenge = match self.link.carry(request, timeout, host).await {
                    Err(Error::SignIn(challenge)) => challenge,
                    Ok(result) if request.is_call() => {
                        if let Some(account) =
                            credentials.account.as_ref().filter(|_| proof.login.is_some())
                        {
                            account.note_acceptance().await;
                        }
                        return Ok(result);
                    }
                    outcome => return outcome,
                };
                let better = credentials.improve(&proof, &challenge, &mut tried).await?;
                proof = better.ok_or(Error::SignIn(challenge))?;
            }
        }
        .boxed()
    }

    fn close(&self) -> BoxFuture<'_, ()> {
        self.link.close()
    }
}
