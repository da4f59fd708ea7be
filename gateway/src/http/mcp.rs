//! MCP on HTTP.

use std::{convert::Infallible, fmt, num::NonZeroU32, sync::Arc, time::Duration};

use tooljig_argparse::Problem;
use tooljig_mcp_server::{
    Front,
    http::{Endpoint, PATH, Settings, bearer_token},
};
use tooljig_runtime::{Caller, Runtime, Via};

use super::address;
use crate::{
    tenant,
    tokens::{Token, TokenVerifier},
};

/// How soon the open streams of a removed token end. Its requests are refused at once.
const REVOCATION: Duration = Duration::from_millis(200);

pub struct HttpOptions {
    /// `HOST:PORT`, or a port on loopback.
    pub address: String,
    /// Without tokens only loopback may be served.
    pub needs_token: bool,
    /// More names to accept in `Host` and `Origin`.
    pub allowed_hosts: Vec<String>,
    /// Requests a minute for each token; 0 is no limit.
    pub rate_limit: Option<u32>,
}

/// The holder of a token, or anybody where none is needed.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Bearer(Option<Arc<Token>>);

/// Serves what `make` gives for a caller and its tenant's runtime, until `stop`.
pub async fn serve(
    options: &HttpOptions,
    via: Via,
    runtime: &Runtime,
    stop: impl Future<Output = ()>,
    make: impl Fn(Caller, Runtime) -> Result<Front, Problem> + Send + Sync + 'static,
) -> Result<(), Problem> {
    let address = address::resolve(&options.address, !options.needs_token).await?;
    let verifier =
        options.needs_token.then(|| TokenVerifier::of(runtime.home()).map(Arc::new)).transpose()?;
    let tokens = verifier.as_ref().map(|verifier| verifier.tokens()).transpose()?;
    let (identifier, owner) = (verifier.clone(), runtime.clone());
    let endpoint = Endpoint::of_services(
        options.settings()?,
        move |request| match &identifier {
            None => Ok(Some(Bearer(None))),
            Some(verifier) => {
                Ok(verifier.identify(bearer_token(&request.headers))?.map(Some).map(Bearer))
            }
        },
        move |Bearer(token)| {
            let grant = token.as_deref().map(Token::grant).unwrap_or_default();
            let caller =
                Caller { via, name: token.as_ref().map(|token| token.name.clone()), grant };
            let tenant = token.as_ref().and_then(|token| token.tenant.as_ref());
            std::future::ready(tenant::runtime_of(tenant, &owner).and_then(|it| make(caller, it)))
        },
    );
    let (listener, address) = address::listen(address).await?;
    address::announce(address, PATH, tokens.is_some_and(|all| all.is_empty()));
    tokio::select! {
        () = endpoint.serve(listener, stop) => Ok(()),
        never = revoke(&endpoint, verifier.as_deref()) => match never {},
    }
}

impl HttpOptions {
    fn settings(&self) -> Result<Settings, Problem> {
        let mut settings = Settings::default();
        self.allowed_hosts.iter().try_for_each(|name| settings.hosts.allow(name))?;
        // Without tokens there is nobody else to be fair to.
        if let Some(limit) = self.rate_limit.or((!self.needs_token).then_some(0)) {
            settings.requests_per_minute = NonZeroU32::new(limit);
        }
        Ok(settings)
    }
}

async fn revoke(endpoint: &Endpoint<Bearer>, verifier: Option<&TokenVerifier>) -> Infallible {
    let Some(verifier) = verifier else { return std::future::pending().await };
    loop {
        tokio::time::sleep(REVOCATION).await;
        // While the file cannot be read, no request gets in, and each says why in the log.
        if let Ok(tokens) = verifier.tokens() {
            endpoint.retain(|Bearer(held)| held.as_ref().is_some_and(|held| tokens.contains(held)));
        }
    }
}

impl fmt::Display for Bearer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.as_ref().map_or("-", |token| &token.name))
    }
}
