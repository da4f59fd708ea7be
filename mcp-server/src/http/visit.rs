//! The way of a request: host, caller, limits, session, service.

use std::sync::Arc;

use axum::{
    body::Body,
    http::{Method, StatusCode, header, request::Parts},
};
use futures::TryFutureExt;
use rmcp::{
    ErrorData,
    model::{
        ClientRequest, ErrorCode, GetExtensions, InitializeRequestParams, JsonRpcMessage,
        JsonRpcRequest,
    },
    transport::common::http_header::HEADER_SESSION_ID,
};

use super::{
    Caller,
    account::Account,
    endpoint::Shared,
    headers, lock,
    post::{self, Envelope},
    record::Record,
    reply::{Refusal, Reply},
};

/// A caller's request, once it is let in.
pub(super) struct Visit<'v, C> {
    shared: &'v Shared<C>,
    caller: C,
    account: Arc<Account>,
    request: Parts,
    record: &'v mut Record,
}

impl<'v, C: Caller> Visit<'v, C> {
    pub(super) fn admit(
        shared: &'v Shared<C>,
        mut request: Parts,
        record: &'v mut Record,
    ) -> Result<Self, Refusal> {
        shared.settings.hosts.check(&request).map_err(|problem| {
            let why = format!("{}: {}", problem.what, problem.why.unwrap_or_default());
            Refusal::new(StatusCode::FORBIDDEN, why)
        })?;
        let caller = (shared.identify)(&request)?;
        let had_token = request.headers.remove(header::AUTHORIZATION).is_some();
        let caller = caller.ok_or_else(|| {
            let (why, challenge) = match had_token {
                true => ("the token is not valid", r#"Bearer error="invalid_token""#),
                false => ("the request needs `Authorization: Bearer TOKEN`", "Bearer"),
            };
            Refusal::new(StatusCode::UNAUTHORIZED, why)
                .with_header(header::WWW_AUTHENTICATE, challenge)
        })?;
        record.caller = Some(caller.to_string());
        let new = || Arc::new(Account::new(Arc::clone(&shared.settings)));
        let account = Arc::clone(lock(&shared.accounts).entry(caller.clone()).or_insert_with(new));
        account.charge()?;
        Ok(Self { shared, caller, account, request, record })
    }

    pub(super) async fn reply(self, body: &mut Body) -> Result<Reply, Refusal> {
        let session = headers::only(&self.request.headers, HEADER_SESSION_ID)?.map(str::to_owned);
        match (&self.request.method, session) {
            (&Method::POST, session) => match post::read(&self.request.headers, body).await? {
                JsonRpcMessage::Request(request) => {
                    let id = request.id.clone();
                    self.answer(request, session).await.map_err(|refusal| refusal.of(Some(id)))
                }
                // Without a session there is nothing that it could refer to.
                message => {
                    let session = session.map(|id| self.account.session(&id)).transpose()?;
                    session.inspect(|session| session.tell(message));
                    Ok(Reply::Empty(StatusCode::ACCEPTED))
                }
            },
            (&Method::GET, Some(id)) => {
                let until = Some(self.shared.streams_ended.clone());
                Ok(Reply::Events { first: None, rest: self.account.session(&id)?.listen(), until })
            }
            (&Method::DELETE, Some(id)) => {
                self.account.end_session(&id).map(|()| Reply::Empty(StatusCode::NO_CONTENT))
            }
            _ => Err(Refusal::new(StatusCode::METHOD_NOT_ALLOWED, "MCP requests are sent by POST")
                .with_header(header::ALLOW, "POST")),
        }
    }

    async fn answer(
        self,
        mut request: JsonRpcRequest<ClientRequest>,
        session: Option<String>,
    ) -> Result<Reply, Refusal> {
        let Self { shared, caller, account, request: parts, record } = self;
        let envelope = Envelope::of(&request.request);
        record.asked(&envelope.method, envelope.name());
        let version = envelope.check(&request.request, &parts.headers)?;
        let Envelope { method, params, client } = envelope;
        let (is_modern, takes_events) =
            (!version.has_initialize(), headers::accepts_events(&parts.headers));
        if is_modern && method == "tools/call" {
            lock(&account.told).mirrors.check(&params, &parts.headers)?;
        }
        let allowed = match method.as_str() {
            "initialize" if is_modern => {
                let why = format!("{version} has no initialize");
                Err(ErrorData::new(ErrorCode::METHOD_NOT_FOUND, why, None))
            }
            _ => lock(&account.told).tasks.check(&method, &params),
        };
        if let Err(error) = allowed {
            return Ok(Reply::answer(JsonRpcMessage::error(error, Some(request.id)), is_modern));
        }
        drop(params);
        request.request.extensions_mut().insert(parts);
        request.request.extensions_mut().insert(caller.clone());

        let place = account.place()?;
        let make = || (shared.make)(caller).map_err(Refusal::from);
        let services = account.services.get_or_try_init(make).await?;
        let session = match session.filter(|_| !is_modern) {
            _ if method == "initialize" => {
                let session = account.start((services.for_session)(), None);
                return match Reply::whole(Arc::clone(&session).ask(request, place)?, false).await {
                    Reply::Answer(_, answer) if matches!(*answer, JsonRpcMessage::Response(_)) => {
                        Ok(Reply::Welcome(account.keep(session)?, answer))
                    }
                    failure => Ok(failure),
                };
            }
            Some(id) => account.session(&id)?,
            None => {
                let unknown = || InitializeRequestParams::default().with_protocol_version(version);
                account.start(Arc::clone(&services.shared), Some(client.unwrap_or_else(unknown)))
            }
        };
        let messages = session.ask(request, place)?;
        let until = (method == "subscriptions/listen").then(|| shared.streams_ended.clone());
        Ok(match takes_events || until.is_some() {
            true => Reply::streamed(messages, is_modern, until).await,
            false => Reply::whole(messages, is_modern).await,
        })
    }
}
