//! What connections are made with.

use std::sync::Arc;

use tooljig_argparse::Context;

#[cfg(feature = "http")]
use crate::auth::{self, Account, Browser, Credentials, Logins, Supplier};
use crate::{Cache, Connection, Direct, Endpoint, Error, Link, ServerEntry};

/// Makes connections for one caller.
#[derive(Clone)]
pub struct Client {
    context: Context,
    cache: Option<Arc<dyn Cache>>,
    #[cfg(feature = "http")]
    sources: Sources,
}

/// Where credentials come from, besides an entry.
#[cfg(feature = "http")]
#[derive(Clone, Default)]
struct Sources {
    supplier: Option<Arc<Supplier>>,
    logins: Option<Logins>,
    browser: Option<Arc<dyn Browser>>,
}

impl Client {
    /// A client whose servers get their variables and working directory from `context`.
    pub fn new(context: Context) -> Self {
        Self {
            context,
            cache: None,
            #[cfg(feature = "http")]
            sources: Sources::default(),
        }
    }

    /// Keeps servers' catalogs and eras in `cache`, beyond one connection.
    #[must_use]
    pub fn with_cache(self, cache: Arc<dyn Cache>) -> Self {
        Self { cache: Some(cache), ..self }
    }

    /// A connection from this process. The server is started or reached when it is first needed.
    /// `name` is what problems call it.
    pub async fn connect(&self, name: &str, entry: &ServerEntry) -> Result<Connection, Error> {
        self.connect_by(name, entry, |endpoint| Arc::new(Direct::new(endpoint, self.cache.clone())))
            .await
    }

    /// A connection through the link that `link` makes.
    pub async fn connect_by(
        &self,
        name: &str,
        entry: &ServerEntry,
        link: impl FnOnce(Endpoint) -> Arc<dyn Link>,
    ) -> Result<Connection, Error> {
        let endpoint = Endpoint::resolve(entry, &self.context)?;
        let link = link(endpoint.clone());
        #[cfg(feature = "http")]
        let link = self.authorize(link, name, entry, &endpoint).await?;
        Connection::new(name, entry, endpoint, link, self.cache.clone())
    }
}

#[cfg(feature = "http")]
impl Client {
    /// Asks `headers` for more to send to a URL: on connecting, and again when they are refused.
    #[must_use]
    pub fn with_credentials<F>(
        mut self,
        headers: impl Fn(&str) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<Vec<(String, String)>, Error>> + Send + 'static,
    {
        self.sources.supplier = Some(Arc::new(move |url| Box::pin(headers(url))));
        self
    }

    /// Sends the tokens of these accounts, and renews them, unless an entry has an
    /// `Authorization` of its own.
    #[must_use]
    pub fn with_logins(mut self, logins: Logins) -> Self {
        self.sources.logins = Some(logins);
        self
    }

    /// Signs in to one of its [logins](Self::with_logins) when a server asks for that, and goes on
    /// with the request.
    #[must_use]
    pub fn with_browser(mut self, browser: Arc<dyn Browser>) -> Self {
        self.sources.browser = Some(browser);
        self
    }

    /// Wraps a link to `endpoint` so that it has this client's credentials, as a connection's does.
    pub async fn authorize(
        &self,
        link: Arc<dyn Link>,
        name: &str,
        entry: &ServerEntry,
        endpoint: &Endpoint,
    ) -> Result<Arc<dyn Link>, Error> {
        let Some(remote) = endpoint.remote().filter(|_| !self.context.is_completing()) else {
            return Ok(link);
        };
        let Sources { supplier, logins, browser } = self.sources.clone();
        let helper =
            entry.headers_helper.iter().map(|line| auth::helper(line, name, &self.context));
        let account = logins.map(|logins| Account::new(&logins, endpoint.clone())).transpose()?;
        let credentials =
            Credentials::new(remote, helper.chain(supplier).collect(), account, browser);
        Ok(credentials.await?.over(link))
    }
}

impl std::fmt::Debug for Client {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Client").field("context", &self.context).finish_non_exhaustive()
    }
}
