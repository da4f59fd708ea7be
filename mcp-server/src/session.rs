//! What lasts from one request of a client to the next.

use std::{collections::HashMap, sync::Mutex};

use rmcp::ErrorData;
use tokio_util::sync::{CancellationToken, DropGuard};

use crate::lock;

const MOST_WATCHES: usize = 1_000;

#[derive(Debug)]
pub(crate) struct Session {
    pub(crate) id: String,
    /// Triggered by `notifications/initialized`.
    pub(crate) ready: CancellationToken,
    pub(crate) ended: CancellationToken,
    log_level: Mutex<Option<String>>,
    /// By the resource's URI; `None` is for the lists.
    watches: Mutex<HashMap<Option<String>, DropGuard>>,
}

impl Session {
    pub(crate) fn new() -> Self {
        Self {
            id: uuid::Uuid::new_v4().to_string(),
            ready: CancellationToken::new(),
            ended: CancellationToken::new(),
            log_level: Mutex::default(),
            watches: Mutex::default(),
        }
    }

    pub(crate) fn log_level(&self) -> Option<String> {
        lock(&self.log_level).clone()
    }

    pub(crate) fn set_log_level(&self, level: &str) {
        *lock(&self.log_level) = Some(level.to_owned());
    }

    /// Runs `watch` in place of any other for `uri`, until the session ends.
    pub(crate) fn keep_watch(
        &self,
        uri: Option<String>,
        watch: impl Future<Output = ()> + Send + 'static,
    ) -> Result<(), ErrorData> {
        let mut watches = lock(&self.watches);
        if watches.len() > MOST_WATCHES && !watches.contains_key(&uri) {
            let why = format!("a session may subscribe to at most {MOST_WATCHES} resources");
            return Err(ErrorData::invalid_request(why, None));
        }
        let stop = self.ended.child_token();
        tokio::spawn(stop.clone().run_until_cancelled_owned(watch));
        watches.insert(uri, stop.drop_guard());
        Ok(())
    }

    pub(crate) fn end_watch(&self, uri: &str) {
        lock(&self.watches).remove(&Some(uri.to_owned()));
    }
}
