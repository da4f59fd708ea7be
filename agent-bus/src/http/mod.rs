//! The REST routes and the WebSocket.
//!
//! Who may come in, and to which bus, is for the program to say: a [`Front`] asks its guard about
//! each request. A guard must at least refuse foreign `Host` and `Origin` headers, or any web page
//! could use the bus.

mod lease;
mod routes;
mod socket;

use std::{fmt, sync::Arc};

use axum::{
    Json, Router,
    body::Bytes,
    extract::{DefaultBodyLimit, FromRequest, Request, State},
    http::{Method, StatusCode, Uri, header, request::Parts},
    response::{IntoResponse, Response},
    routing::any,
};
use futures::{FutureExt, future::BoxFuture};
use percent_encoding::percent_decode_str;
use serde_json::Value;
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;
use tooljig_schema_core::{Code, Object, Problem, document};

pub use self::routes::Routes;
use crate::{Bus, Error, Route, envelope::MESSAGE_BYTES};

/// What a guard lets a request do.
#[derive(Debug, Clone)]
pub struct Permission {
    bus: Bus,
    is_read_only: bool,
}

impl Permission {
    /// It may do anything on this bus that the addresses' own tokens allow.
    pub fn new(bus: Bus) -> Self {
        Self { bus, is_read_only: false }
    }

    /// It has only the routes that change nothing, and no WebSocket.
    #[must_use]
    pub fn read_only(self) -> Self {
        Self { is_read_only: true, ..self }
    }
}

/// The earlier name of [`Permission`].
#[deprecated = "renamed to `Permission`"]
pub type Pass = Permission;

/// An answer that is an error.
#[derive(Debug, Clone)]
pub struct Refusal {
    status: StatusCode,
    body: Value,
}

impl Refusal {
    /// A refusal with this status, and the problem as its body.
    pub fn new(status: StatusCode, problem: &Problem) -> Self {
        Self { status, body: problem.to_json() }
    }

    fn plain(status: StatusCode, code: Code, what: impl Into<String>) -> Self {
        Self::new(status, &Problem::new(code, what))
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::NoAddress { .. } | Error::NoMessage { .. } | Error::NoRequest(_) => {
                StatusCode::NOT_FOUND
            }
            Error::TooLarge(_) => StatusCode::PAYLOAD_TOO_LARGE,
            Error::Full { .. } => StatusCode::TOO_MANY_REQUESTS,
            Error::NoReply { .. } => StatusCode::GATEWAY_TIMEOUT,
            Error::Storage(_) | Error::NewerFormat(_) => StatusCode::INTERNAL_SERVER_ERROR,
            _ => StatusCode::BAD_REQUEST,
        };
        Self { status, body: error.to_json() }
    }
}

#[doc(hidden)]
impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let challenge = (self.status == StatusCode::UNAUTHORIZED)
            .then_some([(header::WWW_AUTHENTICATE, "Bearer")]);
        (self.status, challenge, Json(self.body)).into_response()
    }
}

type Guard = dyn Fn(&Parts) -> BoxFuture<'static, Result<Permission, Refusal>> + Send + Sync;

/// A bus's face on HTTP. Clones are cheap.
#[derive(Clone)]
pub struct Front {
    guard: Arc<Guard>,
    stopping: CancellationToken,
    giving_up: CancellationToken,
    joined_sockets: socket::JoinedSockets,
    /// Each open socket holds a receiver.
    sockets: watch::Sender<()>,
}

impl Front {
    /// `guard` is asked about each request, and again whenever a socket is used.
    pub fn new<F>(guard: impl Fn(&Parts) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Permission, Refusal>> + Send + 'static,
    {
        let guard = Arc::new(move |request: &Parts| guard(request).boxed());
        let (stopping, giving_up, joined_sockets, sockets) = Default::default();
        Self { guard, stopping, giving_up, joined_sockets, sockets }
    }

    /// Its routes, for a server whose connections can be upgraded.
    pub fn routes(&self) -> Routes {
        let router = Router::new().route("/bus", any(socket::upgrade)).fallback(rest);
        Routes(router.layer(DefaultBodyLimit::max(MESSAGE_BYTES)).with_state(self.clone()))
    }

    /// Ends the requests that only wait for mail, and waits until the sockets are closed.
    pub async fn stop(&self) {
        self.stopping.cancel();
        self.sockets.closed().await;
    }

    /// Ends the requests that wait for a reply too.
    pub fn give_up(&self) {
        self.giving_up.cancel();
    }
}

async fn rest(State(front): State<Front>, request: Request) -> Result<Json<Value>, Refusal> {
    let (head, body) = request.into_parts();
    let permission = (front.guard)(&head).await?;
    let route = route_of(&head)?;
    if !route.only_reads() {
        may_write(&permission)?;
    }
    let asked_again = matches!(route, Route::Receive | Route::Await).then(|| head.clone());
    let body = match head.method {
        Method::POST => read(Request::from_parts(head, body)).await?,
        _ => query(&head.uri),
    };
    let answer = permission.bus.answer(route, body);
    let Some(head) = asked_again else {
        let answer = front.giving_up.run_until_cancelled(answer).await.ok_or_else(|| {
            let problem = Problem::new(Code::NoConnection, "the bus stopped before a reply came")
                .with_hint("do not send it again: if it had a `from`, the reply goes there");
            Refusal::new(StatusCode::SERVICE_UNAVAILABLE, &problem)
        })?;
        return Ok(Json(answer?));
    };
    tokio::select! {
        biased;
        answer = answer => Ok(Json(answer?)),
        refusal = front.until_refused(&head) => Err(refusal),
    }
}

impl Front {
    /// Ready once a caller that waits has to go: the server stops, or the guard now refuses it.
    async fn until_refused(&self, head: &Parts) -> Refusal {
        let refused = async {
            loop {
                tokio::time::sleep(std::time::Duration::from_secs(1)).await;
                if let Err(refusal) = (self.guard)(head).await {
                    return refusal;
                }
            }
        };
        self.stopping.run_until_cancelled(refused).await.unwrap_or_else(|| {
            Refusal::plain(
                StatusCode::SERVICE_UNAVAILABLE,
                Code::NoConnection,
                "the bus is stopping",
            )
        })
    }
}

fn route_of(Parts { method, uri, .. }: &Parts) -> Result<Route, Refusal> {
    let path = uri.path().trim_matches('/');
    let name = if path.starts_with("directory/") { "directory" } else { path };
    let route = Route::named(name).ok_or_else(|| {
        Refusal::plain(StatusCode::NOT_FOUND, Code::NotFound, format!("there is no route /{name}"))
    })?;
    let takes_get = matches!(route, Route::Health | Route::Directory);
    if *method == Method::POST || takes_get && matches!(*method, Method::GET | Method::HEAD) {
        return Ok(route);
    }
    let what = format!("/{name} takes {}", if takes_get { "GET" } else { "POST" });
    Err(Refusal::plain(StatusCode::METHOD_NOT_ALLOWED, Code::Usage, what))
}

fn may_write(permission: &Permission) -> Result<(), Refusal> {
    let refusal =
        || Refusal::plain(StatusCode::FORBIDDEN, Code::Usage, "this caller may only read");
    if permission.is_read_only { Err(refusal()) } else { Ok(()) }
}

fn query(uri: &Uri) -> Object {
    let pairs = url::form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes());
    let given = pairs.filter(|(_, value)| !value.is_empty());
    // Of several filters, only the first of these counts.
    let counted = ["address", "q", "tag", "kind"].into_iter();
    let given = counted.filter_map(|name| given.clone().find(|pair| pair.0 == name)).take(1);
    let address = uri.path().strip_prefix("/directory/").map(percent_decode_str);
    let all = given.chain(address.map(|address| ("address".into(), address.decode_utf8_lossy())));
    all.map(|(name, value)| (name.into(), value.into())).collect()
}

async fn read(request: Request) -> Result<Object, Refusal> {
    let bytes =
        Bytes::from_request(request, &()).await.map_err(|refused| match refused.status() {
            StatusCode::PAYLOAD_TOO_LARGE => Error::TooLarge(format!(
                "the request is over the limit of {} MiB",
                MESSAGE_BYTES >> 20
            )),
            _ => Error::Invalid("the request's body broke off".to_owned()),
        })?;
    Ok(object_in(&bytes)?)
}

fn object_in(bytes: &[u8]) -> Result<Object, Error> {
    let invalid = |why: &dyn fmt::Display| Error::Invalid(format!("expected a JSON object: {why}"));
    let text = str::from_utf8(bytes).map_err(|error| invalid(&error))?;
    match document::parse_json(text).map_err(|error| invalid(&error))? {
        Value::Object(fields) => Ok(fields),
        _ => Err(invalid(&"this is another kind of value")),
    }
}

impl fmt::Debug for Front {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Front").finish_non_exhaustive()
    }
}
