//! The thread that owns the storage.
//!
//! It does all the jobs that have gathered in one transaction, so that many senders share one sync
//! of the disk, and answers none of them before the commit.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, mpsc},
    time::{Duration, Instant},
};

use tokio::sync::{oneshot, watch};

use crate::{Error, Result, lock, state::BusState, storage::Access};

/// Other processes wait while a transaction lasts.
const MOST_JOBS_AT_ONCE: usize = 256;

/// What to do once it is known whether the transaction was committed.
type Completion = Box<dyn FnOnce(Result<()>)>;

/// Without the state, the transaction has failed. An error that it gives fails the transaction.
type Work = Box<dyn FnOnce(Option<&mut BusState>) -> (Result<()>, Completion) + Send>;

enum Message {
    Job(Access, Work),
    /// Somebody has begun to wait, or another process may have written.
    Poll,
    Stop,
}

/// Who waits for a change, by mailbox.
type Waiters = Arc<Mutex<HashMap<String, watch::Sender<()>>>>;

/// Sends jobs to the worker. It does not keep the worker running.
#[derive(Clone)]
pub(crate) struct WorkerHandle {
    messages: mpsc::Sender<Message>,
    waiters: Waiters,
}

impl WorkerHandle {
    /// Queues `work` at once. It is skipped if the future is dropped before its turn.
    ///
    /// `work` must make its checks before its first change: only a storage error is rolled back.
    pub(crate) fn submit<T, Work>(&self, access: Access, work: Work) -> JobResult<T>
    where
        T: Send + 'static,
        Work: FnOnce(&mut BusState) -> Result<T> + Send + 'static,
    {
        self.submit_then(access, work, |value| value)
    }

    /// The same, and `committed` gets the value even if nobody waits for it any more.
    pub(crate) fn submit_then<T: 'static, U: Send + 'static>(
        &self,
        access: Access,
        work: impl FnOnce(&mut BusState) -> Result<T> + Send + 'static,
        committed: impl FnOnce(T) -> U + Send + 'static,
    ) -> JobResult<U> {
        let (answer, answered) = oneshot::channel();
        let job = move |state: Option<&mut BusState>| -> (Result<()>, Completion) {
            let outcome = state.filter(|_| !answer.is_closed()).map(work);
            let status = match &outcome {
                Some(Err(error @ Error::Storage(_))) => Err(error.clone()),
                _ => Ok(()),
            };
            let complete = |commit: Result<()>| {
                let _ =
                    answer.send(commit.and_then(|()| outcome.ok_or_else(closed)?).map(committed));
            };
            (status, Box::new(complete))
        };
        let _ = self.messages.send(Message::Job(access, Box::new(job)));
        JobResult(answered)
    }

    /// Queues `work`, for which nobody waits.
    pub(crate) fn submit_detached(
        &self,
        work: impl FnOnce(&mut BusState) -> Result<()> + Send + 'static,
    ) {
        let job = |state: Option<&mut BusState>| -> (Result<()>, Completion) {
            (state.map_or(Ok(()), work), Box::new(drop))
        };
        let _ = self.messages.send(Message::Job(Access::Write, Box::new(job)));
    }

    /// Changes whenever the mailbox may have, from now on.
    pub(crate) fn watch(&self, mailbox: &str) -> watch::Receiver<()> {
        let changes = lock(&self.waiters).entry(mailbox.to_owned()).or_default().subscribe();
        let _ = self.messages.send(Message::Poll);
        changes
    }

    /// Stops the worker, once the jobs so far are done.
    pub(crate) fn close(&self) {
        let _ = self.messages.send(Message::Stop);
    }
}

/// The outcome of a job, to come.
pub(crate) struct JobResult<T>(oneshot::Receiver<Result<T>>);

impl<T> Future for JobResult<T> {
    type Output = Result<T>;

    fn poll(
        mut self: std::pin::Pin<&mut Self>,
        context: &mut std::task::Context<'_>,
    ) -> std::task::Poll<Result<T>> {
        std::pin::Pin::new(&mut self.0).poll(context).map(|sent| sent.map_err(|_| closed())?)
    }
}

fn closed() -> Error {
    Error::storage("the bus is closed")
}

pub(crate) struct Worker {
    state: BusState,
    handle: WorkerHandle,
    messages: mpsc::Receiver<Message>,
    /// How often to look for others' changes; unknown until somebody first waits.
    poll_interval: Option<Duration>,
}

impl Worker {
    pub(crate) fn new(state: BusState) -> (Self, WorkerHandle) {
        let (sender, messages) = mpsc::channel();
        let handle = WorkerHandle { messages: sender, waiters: Waiters::default() };
        (Self { state, handle: handle.clone(), messages, poll_interval: None }, handle)
    }

    pub(crate) fn run(mut self) {
        let (mut is_stopping, mut polled, mut poll_interval) =
            (false, Instant::now(), Duration::MAX);
        loop {
            let idle = if is_stopping {
                Duration::ZERO
            } else {
                poll_interval.saturating_sub(polled.elapsed())
            };
            let first = match self.messages.recv_timeout(idle) {
                Ok(message) => message,
                Err(_) if is_stopping => return,
                Err(_) => Message::Poll,
            };
            let (mut jobs, mut should_poll) = (Vec::new(), polled.elapsed() >= poll_interval);
            for message in
                [first].into_iter().chain(self.messages.try_iter()).take(MOST_JOBS_AT_ONCE)
            {
                match message {
                    Message::Job(access, work) => jobs.push((access, work)),
                    Message::Poll => should_poll = true,
                    Message::Stop => is_stopping = true,
                }
            }
            if !jobs.is_empty() {
                self.transact(jobs);
            }
            if should_poll {
                (polled, poll_interval) = (Instant::now(), self.poll_changes());
            }
        }
    }

    fn transact(&mut self, jobs: Vec<(Access, Work)>) {
        let state = &mut self.state;
        let writes = jobs.iter().any(|(access, _)| *access == Access::Write);
        let mut status = state.begin(if writes { Access::Write } else { Access::Read });
        let mut answers = Vec::with_capacity(jobs.len());
        for (_, work) in jobs {
            let (outcome, answer) = work(status.is_ok().then_some(state));
            status = status.and(outcome);
            answers.push(answer);
        }
        let committed = status.and_then(|()| state.storage.commit());
        match committed {
            Ok(()) => {
                let touched = state.announce();
                let waiters = lock(&self.handle.waiters);
                touched.iter().filter_map(|mailbox| waiters.get(mailbox)).for_each(wake);
            }
            Err(_) => state.roll_back(),
        }
        answers.into_iter().for_each(|answer| answer(committed.clone()));
    }

    /// Wakes all waiters if another process has written, and says when to look again.
    fn poll_changes(&mut self) -> Duration {
        let mut waiters = lock(&self.handle.waiters);
        waiters.retain(|_, waiter| !waiter.is_closed());
        if waiters.is_empty() {
            return Duration::MAX;
        }
        drop(waiters);
        // One of them may wait for the reply to an asker that was killed.
        if self.state.needs_sweeping() {
            self.handle.submit_detached(|_| Ok(()));
        }
        let (storage, messages) = (&mut self.state.storage, self.handle.messages.clone());
        let notify = move || drop(messages.send(Message::Poll));
        let poll_interval =
            *self.poll_interval.get_or_insert_with(|| storage.watch(Box::new(notify)));
        // After an error the waiters meet it themselves.
        if storage.has_changed().unwrap_or(true) {
            lock(&self.handle.waiters).values().for_each(wake);
        }
        poll_interval
    }
}

fn wake(waiter: &watch::Sender<()>) {
    waiter.send_replace(());
}
