//! All that one caller has. Nothing in it can be reached through another's.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use axum::http::StatusCode;
use rmcp::model::InitializeRequestParams;
use tokio::{
    sync::{OnceCell, OwnedSemaphorePermit, Semaphore},
    time::Instant,
};
use tokio_util::sync::CancellationToken;

use super::{
    Settings, lock,
    reply::Refusal,
    service::{AnyService, CallerState, ObservedService, Services},
    session::Session,
};

const MINUTE: Duration = Duration::from_secs(60);
const RETRY_AFTER: Duration = Duration::from_secs(1);

pub(super) struct Account {
    pub(super) services: OnceCell<Services>,
    pub(super) caller_state: Arc<Mutex<CallerState>>,
    settings: Arc<Settings>,
    closed: CancellationToken,
    places: Arc<Semaphore>,
    usage: Mutex<Usage>,
}

struct Usage {
    last: Instant,
    /// When the requests so far would be over, had they come at the allowed rate.
    paid_until: Instant,
    /// By their ids, each with when it was last in use.
    sessions: HashMap<String, (Arc<Session>, Instant)>,
}

impl Account {
    pub(super) fn new(settings: Arc<Settings>) -> Self {
        let now = Instant::now();
        Self {
            services: OnceCell::new(),
            caller_state: Arc::default(),
            closed: CancellationToken::new(),
            places: Arc::new(Semaphore::new(settings.open_requests.min(Semaphore::MAX_PERMITS))),
            usage: Mutex::new(Usage { last: now, paid_until: now, sessions: HashMap::new() }),
            settings,
        }
    }

    /// Counts a request against the caller's rate.
    pub(super) fn count_request(&self) -> Result<(), Refusal> {
        let (mut usage, now) = (lock(&self.usage), Instant::now());
        usage.last = now;
        let Some(rate) = self.settings.requests_per_minute else { return Ok(()) };
        let paid_until = usage.paid_until.max(now) + MINUTE / rate.get();
        match (paid_until - now).saturating_sub(MINUTE) {
            Duration::ZERO => usage.paid_until = paid_until,
            wait => return Err(Refusal::over_limit(format!("{rate} requests a minute"), wait)),
        }
        Ok(())
    }

    /// A place among the caller's open requests.
    pub(super) fn place(&self) -> Result<OwnedSemaphorePermit, Refusal> {
        Arc::clone(&self.places).try_acquire_owned().map_err(|_| {
            Refusal::over_limit(
                format!("{} open requests", self.settings.open_requests),
                RETRY_AFTER,
            )
        })
    }

    pub(super) fn start(
        &self,
        service: Arc<AnyService>,
        client: Option<InitializeRequestParams>,
    ) -> Arc<Session> {
        let watched = ObservedService { service, caller_state: Arc::clone(&self.caller_state) };
        Session::start(watched, client, self.closed.child_token())
    }

    /// Keeps a session for later requests, and gives its id.
    pub(super) fn keep(&self, session: Arc<Session>) -> Result<String, Refusal> {
        let sessions = &mut lock(&self.usage).sessions;
        if sessions.len() >= self.settings.sessions {
            let idle = sessions.iter().filter(|(_, (session, _))| !is_in_use(session));
            let oldest = idle.min_by_key(|(_, (_, used))| *used).map(|(id, _)| id.clone());
            let full =
                || Refusal::over_limit(format!("{} sessions", self.settings.sessions), RETRY_AFTER);
            sessions.remove(&oldest.ok_or_else(full)?);
        }
        let id = uuid::Uuid::new_v4().to_string();
        sessions.insert(id.clone(), (session, Instant::now()));
        Ok(id)
    }

    pub(super) fn session(&self, id: &str) -> Result<Arc<Session>, Refusal> {
        let mut usage = lock(&self.usage);
        let (session, used) = usage.sessions.get_mut(id).ok_or_else(|| {
            Refusal::new(StatusCode::NOT_FOUND, "there is no such session; initialize a new one")
        })?;
        *used = Instant::now();
        Ok(Arc::clone(session))
    }

    pub(super) fn end_session(&self, id: &str) -> Result<(), Refusal> {
        self.session(id)?.end();
        lock(&self.usage).sessions.remove(id);
        Ok(())
    }

    /// Drops what has not been used for too long, and says whether anything is left.
    pub(super) fn expire(&self) -> bool {
        let (mut usage, mut caller_state, now) =
            (lock(&self.usage), lock(&self.caller_state), Instant::now());
        let lifetime = self.settings.session_lifetime;
        usage.sessions.retain(|_, (session, used)| {
            *used = if is_in_use(session) { now } else { *used };
            now - *used < lifetime
        });
        caller_state.tasks.expire(self.settings.task_lifetime);
        let has_open_requests = Arc::strong_count(&self.places) > 1;
        has_open_requests
            || now - usage.last < lifetime.max(MINUTE)
            || !usage.sessions.is_empty()
            || !caller_state.tasks.is_empty()
    }

    /// Ends the caller's sessions, calls and streams.
    pub(super) fn close(&self) {
        self.closed.cancel();
    }
}

/// Every open request and stream holds its session.
fn is_in_use(session: &Arc<Session>) -> bool {
    Arc::strong_count(session) > 1
}
