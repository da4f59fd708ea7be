//! A request's way from rmcp to a backend and back, in either era.

use std::sync::{Arc, OnceLock};

use rmcp::{
    ErrorData, RoleServer,
    model::{
        ClientNotification, ClientRequest, CustomResult, InitializeRequestParams, ServerResult,
    },
    service::{NotificationContext, RequestContext},
};
use serde_json::{Value, json};

use crate::{
    Answer, Backend, Downstream,
    backend::internal_error,
    downstream::{self, ACKNOWLEDGED, Event, Profile},
    era,
    exchange::{self, Exchange, Step},
    lines::Verbatim,
    rounds::{self, MAY_ASK, Round, Rounds},
    session::Session,
    watch,
};

type Request = RequestContext<RoleServer>;

#[derive(Default)]
pub(crate) struct RequestHandler {
    /// Without one, each request may be another client's.
    session: OnceLock<Arc<Session>>,
    rounds: Rounds,
}

impl Drop for RequestHandler {
    fn drop(&mut self) {
        self.session.get().inspect(|session| session.ended.cancel());
    }
}

impl RequestHandler {
    /// From now on all requests are one client's.
    pub(crate) fn begin_session(&self) {
        self.session.get_or_init(|| Arc::new(Session::new()));
    }

    pub(crate) async fn answer(
        &self,
        backend: Arc<dyn Backend>,
        asked: ClientRequest,
        mut request: Request,
    ) -> Result<ServerResult, ErrorData> {
        let method = asked.method().to_owned();
        let is_modern = era::is_modern(&method, &request.meta)?;
        let verbatim = request.extensions.remove::<Verbatim>();
        let answered = async {
            if let ClientRequest::InitializeRequest(hello) = asked {
                return self.initialize(backend, hello.params, &request).await;
            }
            let params = verbatim.map_or_else(|| json!(asked)["params"].take(), |params| params.0);
            drop(asked);
            let answer = self.dispatch(backend, &method, params, is_modern, &request).await;
            era::shape(&method, answer, is_modern).map(|result| CustomResult(result).into())
        };
        let cancelled = || Err(ErrorData::internal_error("the request was cancelled", None));
        request.ct.run_until_cancelled(answered).await.unwrap_or_else(cancelled)
    }

    pub(crate) async fn on_notification(
        &self,
        backend: &dyn Backend,
        notification: ClientNotification,
        context: NotificationContext<RoleServer>,
    ) {
        let Some((session, client)) = self.session.get().zip(context.peer.peer_info()) else {
            return;
        };
        match notification {
            ClientNotification::InitializedNotification(_) => session.ready.cancel(),
            // They refer to ids and tokens that mean something only here.
            ClientNotification::CancelledNotification(_)
            | ClientNotification::ProgressNotification(_) => {}
            other => {
                let profile = Arc::new(Profile {
                    is_modern: false,
                    name: Some(client.client_info.name.clone()),
                    capabilities: json!(client.capabilities),
                    log_level: None,
                    session: Some(session.clone()),
                });
                let client = Downstream { profile, events: tokio::sync::mpsc::channel(1).0 };
                backend
                    .on_notification(other.method(), json!(other)["params"].take(), &client)
                    .await;
            }
        }
    }

    async fn initialize(
        &self,
        backend: Arc<dyn Backend>,
        mut hello: InitializeRequestParams,
        request: &Request,
    ) -> Result<ServerResult, ErrorData> {
        // Later answers take the shape of the version that was agreed, not the one asked for.
        let version = era::agreed_version(&hello.protocol_version);
        hello.protocol_version = version.clone();
        request.peer.set_peer_info(hello);
        self.begin_session();
        let profile = self.profile(false, request);
        let mut about = self.describe(backend.clone(), profile.clone(), request).await?;
        // A server with nothing to tell unasked is a server all the same.
        let _ = watch::subscribe(backend, profile, None, request.peer.clone()).await;
        tooljig_schema_core::merge(&mut about, json!({"protocolVersion": version}));
        serde_json::from_value(about)
            .map(ServerResult::InitializeResult)
            .map_err(|_| internal_error())
    }

    async fn dispatch(
        &self,
        backend: Arc<dyn Backend>,
        method: &str,
        params: Value,
        is_modern: bool,
        request: &Request,
    ) -> Answer {
        let profile = self.profile(is_modern, request);
        match method {
            "initialize" => return Err(lacks("protocolVersion`, `capabilities` or `clientInfo")),
            "server/discover" => {
                return self.describe(backend, profile, request).await.map(era::discovery);
            }
            "subscriptions/listen" => {
                let about = self.describe(backend.clone(), profile.clone(), request).await?;
                return watch::listen(backend, profile, &params, &about["capabilities"], request)
                    .await;
            }
            "resources/subscribe" => {
                let uri = Some(text_in(&params, "uri")?.to_owned());
                let subscribed = watch::subscribe(backend, profile, uri, request.peer.clone());
                return subscribed.await.map(|()| json!({}));
            }
            "resources/unsubscribe" => {
                let uri = text_in(&params, "uri")?;
                self.session.get().inspect(|session| session.end_watch(uri));
                return Ok(json!({}));
            }
            "logging/setLevel" => {
                downstream::severity(&params["level"]).ok_or_else(|| lacks("level"))?;
                let level = text_in(&params, "level")?;
                self.session.get().inspect(|session| session.set_log_level(level));
            }
            _ => {}
        }
        let subject = rounds::subject(method, &params);
        let round = self.rounds.resume(&subject, &params).unwrap_or_else(|| {
            let method = method.to_owned();
            let work = |client| async move { backend.answer(&method, params, &client).await };
            Round::first(subject, Exchange::start(profile.clone(), work))
        });
        self.follow(round, &profile, MAY_ASK.contains(&method), request).await
    }

    async fn describe(
        &self,
        backend: Arc<dyn Backend>,
        profile: Arc<Profile>,
        request: &Request,
    ) -> Answer {
        let work = |client| async move { backend.describe(&client).await };
        let round = Round::first(Value::Null, Exchange::start(profile.clone(), work));
        self.follow(round, &profile, false, request).await
    }

    /// Passes on what the work has to say, until it is over or waits for another round.
    async fn follow(
        &self,
        mut round: Round,
        profile: &Profile,
        may_pause: bool,
        request: &Request,
    ) -> Answer {
        loop {
            let step = match round.has_questions() {
                // Questions that were asked together go out together.
                true => match round.exchange.waiting() {
                    Some(event) => Step::Event(event),
                    None => return Ok(self.rounds.pause(round)),
                },
                false => round.exchange.next().await,
            };
            match step {
                Step::Done(answer) => return answer,
                Step::Event(Event::Notice { method, params }) => {
                    if let Some(params) = wanted(&method, params, profile, request) {
                        exchange::notify(&request.peer, &method, params).await;
                    }
                }
                Step::Event(Event::Question(question)) if !profile.is_modern => {
                    exchange::put(&request.peer, question).await;
                }
                Step::Event(Event::Question(question)) if may_pause => round.add(question),
                Step::Event(Event::Question(_)) => {}
            }
        }
    }

    fn profile(&self, is_modern: bool, request: &Request) -> Arc<Profile> {
        let log_level = request.meta.get("io.modelcontextprotocol/logLevel");
        Arc::new(Profile {
            is_modern,
            name: request.client_info().map(|client| client.name),
            capabilities: json!(request.client_capabilities().unwrap_or_default()),
            log_level: log_level.and_then(Value::as_str).map(str::to_owned),
            session: self.session.get().cloned(),
        })
    }
}

/// The parameters of a notice during `request`, if its client is to get it.
fn wanted(method: &str, mut params: Value, profile: &Profile, request: &Request) -> Option<Value> {
    match method {
        "notifications/progress" => {
            let token = json!(request.meta.get_progress_token()?);
            params.as_object_mut()?.insert("progressToken".into(), token);
            Some(params)
        }
        "notifications/message" => profile.wants_log(&params["level"]).then_some(params),
        _ => (method != ACKNOWLEDGED && !exchange::is_change(method)).then_some(params),
    }
}

/// The parameter called `name`, which must be text.
pub(crate) fn text_in<'p>(params: &'p Value, name: &str) -> Result<&'p str, ErrorData> {
    params[name].as_str().ok_or_else(|| lacks(name))
}

fn lacks(name: &str) -> ErrorData {
    ErrorData::invalid_params(format!("the request lacks a valid `{name}`"), None)
}
