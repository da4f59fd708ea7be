//! Requests that wait between two rounds, while a 2026 client answers their questions.
//!
//! The work stays alive here, so that it goes on where it stopped and nothing is done twice. The
//! `requestState` is only a random name for it.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
    time::Duration,
};

use rmcp::ErrorData;
use serde_json::{Value, json};
use tokio_util::sync::{CancellationToken, DropGuard};
use tooljig_argparse::Object;

use crate::{downstream::Question, exchange::Exchange, lock};

/// The requests that may be answered with questions.
pub(crate) const MAY_ASK: [&str; 3] = ["tools/call", "prompts/get", "resources/read"];

/// A client that gives up says nothing, so this is how long its user gets to answer.
const ANSWER_TIMEOUT: Duration = Duration::from_mins(15);
const MOST_WAITING: usize = 256;

/// Oldest first.
#[derive(Default)]
pub(crate) struct Rounds(Arc<Mutex<VecDeque<Waiting>>>);

struct Waiting {
    state: String,
    round: Round,
    _timer: DropGuard,
}

/// A request's work, and the questions of it that have no answer yet.
pub(crate) struct Round {
    pub(crate) exchange: Exchange,
    subject: Value,
    open: Vec<(String, Question)>,
    asked: usize,
}

impl Round {
    pub(crate) fn first(subject: Value, exchange: Exchange) -> Self {
        Self { exchange, subject, open: Vec::new(), asked: 0 }
    }

    pub(crate) fn add(&mut self, question: Question) {
        self.asked += 1;
        self.open.push((format!("q{}", self.asked), question));
    }

    pub(crate) fn has_questions(&self) -> bool {
        !self.open.is_empty()
    }
}

/// What all rounds of one request have in common.
pub(crate) fn subject(method: &str, params: &Value) -> Value {
    json!([method, params["name"], params["uri"]])
}

/// The error for a `requestState` that names no waiting request.
pub fn expired_state() -> ErrorData {
    let why = "this requestState is unknown, used up or expired; the request that it came from has \
               ended, and may have taken effect in part";
    ErrorData::invalid_params(why, None)
}

impl Rounds {
    /// Keeps the round, and gives the result that asks its questions.
    pub(crate) fn pause(&self, round: Round) -> Value {
        let request = |(key, question): &(String, Question)| {
            let params = question.params.as_object().cloned().unwrap_or_default();
            (key.clone(), json!({"method": question.method, "params": params}))
        };
        let requests: Object = round.open.iter().map(request).collect();
        let (state, timer) = (uuid::Uuid::new_v4().to_string(), CancellationToken::new());
        let result = json!({"resultType": "input_required", "inputRequests": requests, "requestState": state});

        let (all, expiring) = (Arc::downgrade(&self.0), state.clone());
        tokio::spawn(timer.clone().run_until_cancelled_owned(async move {
            tokio::time::sleep(ANSWER_TIMEOUT).await;
            all.upgrade().inspect(|all| lock(all).retain(|waiting| waiting.state != expiring));
        }));
        let mut all = lock(&self.0);
        if all.len() == MOST_WAITING {
            all.pop_front();
        }
        all.push_back(Waiting { state, round, _timer: timer.drop_guard() });
        result
    }

    /// The round that `params` go on with, once it has been given their answers.
    pub(crate) fn resume(&self, subject: &Value, params: &Value) -> Option<Round> {
        let state = params["requestState"].as_str()?;
        let mut all = lock(&self.0);
        let at = all.iter().position(|it| it.state == state && it.round.subject == *subject)?;
        let mut round = all.remove(at)?.round;
        let answers = &params["inputResponses"];
        for (key, question) in round.open.extract_if(.., |(key, _)| answers[&*key].is_object()) {
            let _ = question.answer.send(Ok(answers[key].clone()));
        }
        Some(round)
    }
}
