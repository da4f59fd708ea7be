//! What connections are made with.

use std::sync::Arc;

use futures::{FutureExt, future::BoxFuture};
use tooljig_argparse::Context;

use crate::{Cache, Connection, Direct, Endpoint, Error, Link, ServerEntry};

type Headers = Vec<(String, String)>;
type Credentials = dyn Fn(&str) -> BoxFuture<'static, Result<Headers, Error>> + Send + Sync;

/// Makes connections for one caller.
#[derive(Clone)]
pub struct Client {
    context: Context,
    cache: Option<Arc<dyn Cache>>,
    credentials: Option<Arc<Credentials>>,
}

impl Client {
    /// A client whose servers get their variables and working directory from `context`.
    pub fn new(context: Context) -> Self {
        Self { context, cache: None, credentials: None }
    }

    /// Keeps servers' catalogs and eras in `cache`, beyond one connection.
    #[must_use]
    pub fn with_cache(self, cache: Arc<dyn Cache>) -> Self {
        Self { cache: Some(cache), ..self }
    }

    /// Asks `headers`, on connecting to a URL, for headers to send besides the entry's.
    #[must_use]
    pub fn with_credentials<F>(self, headers: impl Fn(&str) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Headers, Error>> + Send + 'static,
    {
        Self { credentials: Some(Arc::new(move |url| headers(url).boxed())), ..self }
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
        let mut endpoint = Endpoint::resolve(entry, &self.context)?;
        if let Some((credentials, url)) = self.credentials.as_ref().zip(endpoint.url()) {
            let headers = credentials(url);
            endpoint.add_headers(headers.await?);
        }
        Connection::new(name, entry, endpoint.clone(), link(endpoint), self.cache.clone())
    }
}

impl std::fmt::Debug for Client {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Client").field("context", &self.context).finish_non_exhaustive()
    }
}
