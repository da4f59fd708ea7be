//! The bus on HTTP: open to this machine, and to the holders of tokens, each within its tenant.

use std::{future::ready, net::SocketAddr, pin::pin, time::Duration};

use axum::http::{StatusCode, request::Parts};
use tokio::{net::TcpListener, time::timeout};
use tokio_util::sync::CancellationToken;
use tooljig_agent_bus::{
    Bus, Supervisor,
    http::{Front, Permission, Refusal},
};
use tooljig_argparse::{Code, Problem};
use tooljig_mcp_server::http::{Hosts, Settings, accept_until, bearer_token};
use tooljig_runtime::Runtime;

use super::address;
use crate::{tenant, tokens::TokenVerifier};

/// How long it may take to tell those whose requests are ended.
const NOTICE_TIMEOUT: Duration = Duration::from_secs(2);

/// A port that is bound, and not yet served.
pub struct BusListener {
    listener: TcpListener,
    address: SocketAddr,
    guard: Guard,
}

struct Guard {
    hosts: Hosts,
    verifier: TokenVerifier,
    owner: Runtime,
    needs_token: bool,
}

impl BusListener {
    pub async fn bind(
        address: &str,
        allowed_hosts: &[String],
        runtime: &Runtime,
    ) -> Result<Self, Problem> {
        let mut hosts = Hosts::default();
        allowed_hosts.iter().try_for_each(|name| hosts.allow(name))?;
        let (listener, address) = address::listen(address::resolve(address, false).await?).await?;
        // Behind a proxy, requests from anywhere come by way of loopback.
        let needs_token = !address.ip().is_loopback() || !allowed_hosts.is_empty();
        let (verifier, owner) = (TokenVerifier::of(runtime.home())?, runtime.clone());
        Ok(Self { listener, address, guard: Guard { hosts, verifier, owner, needs_token } })
    }

    /// Serves until `stop`, or until the supervisor gives up.
    pub async fn serve(
        self,
        services: Supervisor,
        stop: impl Future<Output = ()>,
    ) -> Result<(), Problem> {
        let Self { listener, address, guard } = self;
        let lacks_tokens = guard.needs_token && guard.verifier.tokens()?.is_empty();
        let (own, settings) = (guard.owner.bus().open()?, Settings::default());
        let front = Front::new(move |request| ready(guard.admit(request, &own)));

        address::announce(address, "", lacks_tokens);
        let (stopping, served) = (CancellationToken::new(), CancellationToken::new());
        let serving = async {
            let stop = async { stopping.run_until_cancelled(stop).await.unwrap_or_default() };
            let routes = axum::Router::new().fallback_service(front.routes());
            let closed = accept_until(stop, listener, routes, &settings).await;
            stopping.cancel();
            // The services stay until the requests that wait for them have their replies.
            tokio::join!(closed, front.stop());
            served.cancel();
        };
        let interrupter = services.interrupter();
        let supervising = async {
            let outcome = services.run(served.cancelled()).await;
            stopping.cancel();
            outcome
        };
        let mut both = pin!(async { tokio::join!(serving, supervising).1 });
        let outcome = match stopping.run_until_cancelled(&mut both).await {
            Some(outcome) => outcome,
            None => match timeout(settings.grace, &mut both).await {
                Ok(outcome) => outcome,
                Err(_) => {
                    tracing::warn!("ending the requests that are still running");
                    interrupter.interrupt();
                    front.give_up();
                    timeout(NOTICE_TIMEOUT, both).await.unwrap_or(Ok(()))
                }
            },
        };
        Ok(outcome?)
    }
}

impl Guard {
    fn admit(&self, request: &Parts, own: &Bus) -> Result<Permission, Refusal> {
        self.hosts
            .check(request)
            .map_err(|problem| Refusal::new(StatusCode::FORBIDDEN, &problem))?;
        let offered = bearer_token(&request.headers);
        if offered.is_none() && !self.needs_token {
            return Ok(Permission::new(own.clone()));
        }
        let failed = |problem: Problem| {
            tracing::error!(%problem, "cannot admit a request");
            let said = Problem::new(Code::Storage, "the server failed; its log says why");
            Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, &said)
        };
        let token = self.verifier.identify(offered).map_err(failed)?.ok_or_else(|| {
            let problem = Problem::new(Code::SignInNeeded, "the bus needs a valid bearer token");
            Refusal::new(StatusCode::UNAUTHORIZED, &problem)
        })?;
        let runtime = tenant::runtime_of(token.tenant.as_ref(), &self.owner);
        let bus = runtime.and_then(|runtime| runtime.bus().open()).map_err(failed)?;
        Ok(if token.grant().read_only {
            Permission::new(bus).read_only()
        } else {
            Permission::new(bus)
        })
    }
}
