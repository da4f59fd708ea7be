//! Getting entries into the history without making a call wait for the disk.

use std::{
    collections::VecDeque,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, Once, PoisonError},
    time::{Duration, Instant},
};

use tooljig_argparse::Problem;
use tooljig_config::Home;
use tooljig_daemon::Daemon;

use super::{
    database::{self, Filter, MOST_CALLS},
    entry::Entry,
};

/// A lone call is written at once. While more keep coming, the time between two writes doubles
/// from the first of these to the second.
const WRITE_INTERVALS: (Duration, Duration) =
    (Duration::from_millis(50), Duration::from_millis(500));

/// Beyond either of these, a call that waits for its caller's answer counts as given up.
const MOST_PAUSED: usize = 256;
const LONGEST_PAUSE: Duration = Duration::from_mins(10);

/// Clones share the entries that wait to be written.
#[derive(Clone)]
pub struct History(Arc<Writer>);

struct Writer {
    file: Result<PathBuf, Problem>,
    daemon: Option<Daemon>,
    queue: Mutex<Queue>,
    /// Held from taking entries until they are written, so that a flush can wait for another.
    writing: tokio::sync::Mutex<()>,
    warn: Box<dyn Fn(Problem) + Send + Sync>,
    warning: Once,
}

#[derive(Default)]
struct Queue {
    entries: VecDeque<Entry>,
    /// Calls whose server has asked a question, each with when it did. The oldest is first.
    paused: VecDeque<(Instant, Entry)>,
    has_writer: bool,
    needs_folder: bool,
}

impl History {
    /// A call does not fail for its history's sake: `warn` is told of the first failure to write.
    pub(crate) fn new(
        home: &Home,
        daemon: Option<Daemon>,
        warn: impl Fn(Problem) + Send + Sync + 'static,
    ) -> Self {
        Self(Arc::new(Writer {
            file: home.data("history.db"),
            daemon,
            queue: Mutex::default(),
            writing: tokio::sync::Mutex::default(),
            warn: Box::new(warn),
            warning: Once::new(),
        }))
    }

    /// From now on nothing is written once the user has deleted the folder, which a process in the
    /// background must not bring back.
    pub(crate) fn never_create_folder(&self) {
        self.0.queue().needs_folder = true;
    }

    /// Holds back the entry of a call that its caller is to send again with an answer, so that it is
    /// recorded once. If that does not come, the entry is recorded as it is.
    pub(crate) fn pause(&self, entry: Entry) {
        self.0.queue().paused.push_back((Instant::now(), entry));
        self.schedule();
    }

    /// Takes back the paused entry of the call that `entry` goes on with, and gives its start.
    pub(crate) fn resume(&self, entry: &Entry) -> Option<f64> {
        let mut queue = self.0.queue();
        let at = queue.paused.iter().position(|(_, paused)| paused.is_same_call(entry))?;
        queue.paused.remove(at).map(|(_, paused)| paused.at)
    }

    pub(crate) fn record(&self, entry: Entry) {
        let mut queue = self.0.queue();
        // The file would not keep it either.
        if queue.entries.len() >= MOST_CALLS.into() {
            queue.entries.pop_front();
        }
        queue.entries.push_back(entry);
        drop(queue);
        self.schedule();
    }

    fn schedule(&self) {
        let needs_writer = !std::mem::replace(&mut self.0.queue().has_writer, true);
        if let (true, Ok(executor)) = (needs_writer, tokio::runtime::Handle::try_current()) {
            executor.spawn(self.clone().write_until_idle());
        }
    }

    async fn write_until_idle(self) {
        let mut interval = WRITE_INTERVALS.0;
        loop {
            self.flush().await;
            tokio::time::sleep(interval).await;
            interval = WRITE_INTERVALS.1.min(interval * 2);
            let mut queue = self.0.queue();
            if queue.entries.is_empty() && queue.paused.is_empty() {
                queue.has_writer = false;
                return;
            }
        }
    }

    /// Writes what has been recorded, or leaves that to a daemon that is at hand.
    pub(crate) async fn flush(&self) {
        let _alone = self.0.writing.lock().await;
        let mut entries = self.0.take();
        while let Some((daemon, entry)) = self.0.daemon.as_ref().zip(entries.front())
            && daemon.record(entry).await
        {
            entries.pop_front();
        }
        if !entries.is_empty() {
            let writer = self.0.clone();
            let _ = tokio::task::spawn_blocking(move || writer.write(entries)).await;
        }
    }

    /// The newest calls first.
    pub async fn list(&self, filter: Filter) -> Result<Vec<Entry<String>>, Problem> {
        self.flushed_file().await?.map_or(Ok(Vec::new()), |path| database::list(path, filter))
    }

    /// Forgets every call, and says how many there were.
    pub async fn clear(&self) -> Result<usize, Problem> {
        self.flushed_file().await?.map_or(Ok(0), database::clear)
    }

    /// The file, if there is one, once this process and the daemon have written all that they hold.
    async fn flushed_file(&self) -> Result<Option<&Path>, Problem> {
        self.flush().await;
        if let Some(daemon) = &self.0.daemon {
            daemon.flush_history().await;
        }
        Ok(Some(self.0.file()?).filter(|path| path.exists()))
    }
}

impl Writer {
    fn take(&self) -> VecDeque<Entry> {
        let mut queue = self.queue();
        let mut entries = std::mem::take(&mut queue.entries);
        while let Some((since, _)) = queue.paused.front()
            && (queue.paused.len() > MOST_PAUSED || since.elapsed() > LONGEST_PAUSE)
        {
            entries.extend(queue.paused.pop_front().map(|(_, entry)| entry));
        }
        let has_folder = || self.file().is_ok_and(|file| file.parent().is_some_and(Path::exists));
        if queue.needs_folder && !has_folder() { VecDeque::new() } else { entries }
    }

    fn write(&self, mut entries: VecDeque<Entry>) {
        if let Err(problem) =
            self.file().and_then(|file| database::append(file, entries.make_contiguous()))
        {
            self.warning.call_once(|| (self.warn)(problem));
        }
    }

    fn file(&self) -> Result<&Path, Problem> {
        self.file.as_deref().map_err(Problem::clone)
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The calls that a process's end interrupts are recorded after its last flush.
impl Drop for Writer {
    fn drop(&mut self) {
        let queue = self.queue.get_mut().unwrap_or_else(PoisonError::into_inner);
        queue.entries.extend(queue.paused.drain(..).map(|(_, entry)| entry));
        let entries = self.take();
        if !entries.is_empty() {
            self.write(entries);
        }
    }
}
