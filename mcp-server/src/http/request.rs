//! The way of a request: host, caller, limits, session, service.

use std::sync::Arc;

use axum::{
    body::Body,
    http::{Method, StatusCode, header, request::Parts},
};
use rmcp::{
    ErrorData,
    model::{ClientRequest, ErrorCode, JsonRpcMessage, JsonRpcRequest},
    transport::common::http_header::HEADER_SESSION_ID,
};

use super::{
    Caller,
    account::Account,
    headers, lock,
    post::{self, Envelope},
    record::Record,
    reply::{Refusal, Reply},
    shared::Shared,
};

/// A caller's request, once it is let in.
pub(super) struct AdmittedRequest<'v, C> {
    shared: &'v Shared<C>,
    caller: C,
    account: Arc<Account>,
    request: Parts,
    record: &'v mut Record,
}

impl<'v, C: Caller> AdmittedRequest<'v, C> {
    pub(super) fn admit(
        shared: &'v Shared<C>,
        request: Parts,
        record: &'v mut Record,
    ) -> Result<Self, Refusal> {
        shared.settings.hosts.check(&request).map_err(|problem| {
            let why = format!("{}: {}", problem.what, problem.why.unwrap_or_default());
            Refusal::new(StatusCode::FORBIDDEN, why)
        })?;
        let caller = (shared.identify)(&request)?;
        let had_token = request.headers.contains_key(header::AUTHORIZATION);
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
        account.count_request()?;
        Ok(Self { shared, caller, account, request, record })
    }

    pub(super) async fn reply(self, body: &mut Body) -> Result<Reply, Refusal> {
        let session = headers::only(&self.request.headers, HEADER_SESSION_ID)?.map(str::to_owned);
        let (sent, most_bytes) = (&self.request.headers, self.shared.settings.request_bytes);
        match (&self.request.method, session) {
            (&Method::POST, session) => match post::read(sent, body, most_bytes).await? {
                JsonRpcMessage::Request(request) => {
                    let id = request.id.clone();
                    self.answer(request, session).await.map_err(|refusal| refusal.of(Some(id)))
                }
                // Without a session there is nothing that it could refer to.
                message => {
                    if let JsonRpcMessage::Notification(note) = &message {
                        self.record.set_method(note.notification.method());
                    }
                    let session = session.map(|id| self.account.session(&id)).transpose()?;
                    session.inspect(|session| session.send_notification(message));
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
        request: JsonRpcRequest<ClientRequest>,
        session: Option<String>,
    ) -> Result<Reply, Refusal> {
        let Self { shared, caller, account, request: parts, record } = self;
        let envelope = Envelope::of(&request.request);
        let Envelope { method, params, .. } = envelope;
        record.asked(method, envelope.name());
        let version = envelope.check(&parts.headers)?;
        let is_modern = !version.has_initialize();
        if is_modern && method == "tools/call" {
            lock(&account.caller_state).param_headers.check(params, &parts.headers)?;
        }
        let allowed = match method {
            "initialize" if is_modern => {
                let why = format!("{version} has no initialize");
                Err(ErrorData::new(ErrorCode::METHOD_NOT_FOUND, why, None))
            }
            _ => lock(&account.caller_state).tasks.check(method, params),
        };
        if let Err(error) = allowed {
            return Ok(Reply::answer(JsonRpcMessage::error(error, Some(request.id)), is_modern));
        }
        let place = account.place()?;
        let make = || (shared.make)(caller.clone());
        let services = account.services.get_or_try_init(make).await?;
        let is_opening = method == "initialize";
        let session = match session.filter(|_| !is_modern) {
            _ if is_opening => account.start((services.for_session)(), None),
            Some(id) => account.session(&id)?,
            None => account.start(Arc::clone(&services.shared), Some(envelope.client(version))),
        };
        let until = (method == "subscriptions/listen").then(|| shared.streams_ended.clone());
        let may_stream =
            until.is_some() || (headers::accepts_events(&parts.headers) && !is_opening);

        let messages = Arc::clone(&session).ask(request, place)?;
        if may_stream {
            return Ok(Reply::streamed(messages, is_modern, until).await);
        }
        Ok(match Reply::whole(messages, is_modern).await {
            Reply::Answer(_, answer)
                if is_opening && matches!(*answer, JsonRpcMessage::Response(_)) =>
            {
                Reply::Welcome(account.keep(session)?, answer)
            }
            reply => reply,
        })
    }
}
