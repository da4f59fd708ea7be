//! `--http`: serving to the holders of tokens, each within its tenant and its grant.

mod address;
pub(crate) mod bus;
mod tenants;
pub(crate) mod tokens;

use std::{convert::Infallible, fmt, net::SocketAddr, num::NonZeroU32, sync::Arc, time::Duration};

use schemars::JsonSchema;
use serde::Deserialize;
use tooljig_argparse::{Code, Context, Problem};
use tooljig_mcp_server::{
    Front,
    http::{Endpoint, PATH, Settings, bearer_token},
};

use self::{
    tenants::Tenants,
    tokens::{Gate, Token},
};
use crate::signals;

pub(crate) use self::{tenants::Tenant, tokens::Grant};

/// How soon the open streams of a removed token end. Its requests are refused at once.
const REVOCATION: Duration = Duration::from_millis(200);

#[derive(Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Http {
    /// Serve over HTTP, at /mcp on this HOST:PORT; a port alone is on loopback
    #[schemars(extend("x-value-name" = "ADDR"))]
    http: Option<String>,
    /// Ask for no token; on loopback only
    no_auth: bool,
    /// Also accept this name in Host and Origin, such as that of a reverse proxy
    #[schemars(extend("x-value-name" = "NAME"))]
    allow_host: Vec<String>,
    /// Requests a minute for each token; 0 is no limit [default: 60000]
    #[schemars(extend("x-value-name" = "N"))]
    rate_limit: Option<u32>,
}

/// The holder of a token, or with `--no-auth` anybody.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Caller(Option<Arc<Token>>);

impl Http {
    pub(crate) fn is_asked_for(&self) -> bool {
        *self != Self::default()
    }

    /// Serves what `make` gives for a caller's grant and its tenant's context, until a signal.
    pub(crate) async fn serve(
        &self,
        context: &Context,
        make: impl Fn(Grant, Context) -> Result<Front, Problem> + Send + Sync + 'static,
    ) -> Result<(), Problem> {
        let address = address::resolve(self.address()?, self.no_auth).await?;
        let gate = (!self.no_auth).then(|| Gate::of(context).map(Arc::new)).transpose()?;
        let is_shut =
            gate.as_ref().map(|gate| gate.tokens()).transpose()?.is_some_and(|all| all.is_empty());
        let (asked, tenants) = (gate.clone(), Tenants::of(context)?);
        let endpoint = Endpoint::of_services(
            self.settings()?,
            move |request| match &asked {
                None => Ok(Some(Caller(None))),
                Some(gate) => {
                    Ok(gate.identify(bearer_token(&request.headers))?.map(Some).map(Caller))
                }
            },
            move |Caller(token)| {
                let grant = token.as_deref().map(Token::grant).unwrap_or_default();
                let tenant = token.as_ref().and_then(|token| token.tenant.as_ref());
                std::future::ready(make(grant, tenants.context(tenant)))
            },
        );

        let _log = crate::log::start(context)?;
        let stop = signals::request_to_stop();
        let (listener, address) = address::listen(address).await?;
        announce(address, PATH, is_shut);
        tokio::select! {
            () = endpoint.serve(listener, stop) => Ok(()),
            never = revoke(&endpoint, gate.as_deref()) => match never {},
        }
    }

    fn address(&self) -> Result<&str, Problem> {
        self.http.as_deref().ok_or_else(|| {
            Problem::new(Code::Usage, "--no-auth, --allow-host and --rate-limit need --http")
                .with_hint("add --http 127.0.0.1:8080, or leave them out to serve on stdio")
        })
    }

    fn settings(&self) -> Result<Settings, Problem> {
        let mut settings = Settings::default();
        self.allow_host.iter().try_for_each(|name| settings.hosts.allow(name))?;
        // Without tokens there is nobody else to be fair to.
        if let Some(limit) = self.rate_limit.or(self.no_auth.then_some(0)) {
            settings.requests_per_minute = NonZeroU32::new(limit);
        }
        Ok(settings)
    }
}

/// `is_shut` is whether a token is needed, and there is none.
fn announce(address: SocketAddr, path: &str, is_shut: bool) {
    tracing::info!(url = format!("http://{address}{path}"), "listening");
    if is_shut {
        tracing::warn!("there is no token yet; run `tooljig token add NAME`");
    }
    if !address.ip().is_loopback() {
        tracing::warn!("tokens cross the network in the clear, unless a proxy in front adds TLS");
    }
}

async fn revoke(endpoint: &Endpoint<Caller>, gate: Option<&Gate>) -> Infallible {
    let Some(gate) = gate else { return std::future::pending().await };
    loop {
        tokio::time::sleep(REVOCATION).await;
        // While the file cannot be read, no request gets in, and each says why in the log.
        if let Ok(tokens) = gate.tokens() {
            endpoint.retain(|Caller(held)| held.as_ref().is_some_and(|held| tokens.contains(held)));
        }
    }
}

impl fmt::Display for Caller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.as_ref().map_or("-", |token| &token.name))
    }
}
