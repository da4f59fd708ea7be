//! A server's process group, from its start to its end.

use std::{
    collections::VecDeque,
    path::PathBuf,
    process::{ExitStatus, Stdio},
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use process_wrap::tokio::{ChildWrapper, CommandWrap};
use tokio::{
    io::AsyncReadExt,
    process::{ChildStderr, Command},
    sync::{Notify, watch},
    task::JoinHandle,
    time::timeout,
};

use super::pipes::Pipes;
use crate::{Error, endpoint::Program};

/// How long a server gets to end by itself once its stdin is closed, and again after SIGTERM.
const GRACE: Duration = Duration::from_millis(500);

const STDERR_BYTES_KEPT: usize = 4_000;
const STDERR_LINES_SHOWN: usize = 15;

type Tail = Arc<Mutex<VecDeque<u8>>>;

pub(crate) struct Process {
    supervisor: JoinHandle<()>,
    stop: Arc<Notify>,
    /// Its sender goes once the process has ended and its stderr has been read.
    status: watch::Receiver<Option<ExitStatus>>,
    stderr: Tail,
}

impl Process {
    pub(super) fn start(program: &Program) -> Result<(Self, Pipes), Error> {
        let cannot =
            |why: &dyn std::fmt::Display| Error::CannotStart(format!("{}: {why}", program.command));
        if !program.cwd.is_dir() {
            return Err(Error::Config(format!(
                "its `cwd` is not a folder: {}",
                program.cwd.display()
            )));
        }
        let mut command = Command::new(executable(program));
        command
            .args(&program.args)
            .env_clear()
            .envs(program.env.iter().cloned())
            .current_dir(&program.cwd);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut command = CommandWrap::from(command);
        #[cfg(unix)]
        command.wrap(process_wrap::tokio::ProcessGroup::leader());
        #[cfg(windows)]
        command.wrap(process_wrap::tokio::JobObject);
        let mut group = Group(command.spawn().map_err(|error| cannot(&error))?);
        let streams = (group.0.stdin().take(), group.0.stdout().take(), group.0.stderr().take());
        let (Some(stdin), Some(stdout), Some(errors)) = streams else {
            return Err(cannot(&"it has no pipes"));
        };

        let (stop, stderr, (ended, status)) =
            (Arc::<Notify>::default(), Tail::default(), watch::channel(None));
        let (reader, asked_to_stop) =
            (tokio::spawn(keep_tail(errors, stderr.clone())), stop.clone());
        let supervisor = tokio::spawn(async move {
            ended.send_replace(group.supervise(&asked_to_stop).await);
            let _ = timeout(GRACE, reader).await;
        });
        Ok((Self { supervisor, stop, status, stderr }, Pipes::new(stdin, stdout)))
    }

    pub(crate) async fn stop(&self) {
        self.stop.notify_one();
        self.ended().await;
    }

    /// Adds what the process can tell about an error: how it ended, and what it last wrote.
    pub(crate) async fn elaborate(&self, error: Error) -> Error {
        match error {
            Error::Gone { during_call, .. } => {
                let status = timeout(GRACE, self.ended()).await.ok().flatten();
                let ending = status.map_or("it closed its output".to_owned(), |status| {
                    format!("it ended with {status}")
                });
                Error::Gone {
                    during_call,
                    last_words: format!("{ending}\n{}", self.last_lines()).trim_end().to_owned(),
                }
            }
            Error::Timeout { limit, during_call, .. } => {
                Error::Timeout { limit, during_call, last_words: self.last_lines() }
            }
            other => other,
        }
    }

    async fn ended(&self) -> Option<ExitStatus> {
        let mut status = self.status.clone();
        while status.changed().await.is_ok() {}
        *status.borrow()
    }

    fn last_lines(&self) -> String {
        let mut tail = self.stderr.lock().unwrap_or_else(PoisonError::into_inner);
        let is_cut = tail.len() == STDERR_BYTES_KEPT;
        let text = String::from_utf8_lossy(tail.make_contiguous());
        // Half a line could be half a secret, which would not be recognised as one.
        let lines: Vec<_> =
            text.lines().skip(usize::from(is_cut)).filter(|line| !line.trim().is_empty()).collect();
        let shown = &lines[lines.len().saturating_sub(STDERR_LINES_SHOWN)..];
        shown.iter().map(|line| format!("stderr: {line}")).collect::<Vec<_>>().join("\n")
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.supervisor.abort();
    }
}

/// Kills the whole group when dropped, which also ends what the server left behind.
struct Group(Box<dyn ChildWrapper>);

impl Group {
    async fn supervise(mut self, stop: &Notify) -> Option<ExitStatus> {
        tokio::select! {
            status = self.0.inner_mut().wait() => return status.ok(),
            () = stop.notified() => {}
        }
        if let Ok(status) = timeout(GRACE, self.0.inner_mut().wait()).await {
            return status.ok();
        }
        #[cfg(unix)]
        {
            const SIGTERM: i32 = 15;
            let _ = self.0.signal(SIGTERM);
            if let Ok(status) = timeout(GRACE, self.0.inner_mut().wait()).await {
                return status.ok();
            }
        }
        let _ = self.0.start_kill();
        self.0.inner_mut().wait().await.ok()
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        let _ = self.0.start_kill();
    }
}

async fn keep_tail(mut stderr: ChildStderr, tail: Tail) {
    let mut chunk = vec![0; STDERR_BYTES_KEPT];
    while let Ok(len @ 1..) = stderr.read(&mut chunk).await {
        let mut tail = tail.lock().unwrap_or_else(PoisonError::into_inner);
        tail.extend(&chunk[..len]);
        let excess = tail.len().saturating_sub(STDERR_BYTES_KEPT);
        tail.drain(..excess);
    }
}

/// On Windows `npx` is `npx.cmd`, which only a search by `PATHEXT` finds.
#[cfg(windows)]
fn executable(program: &Program) -> PathBuf {
    let path = program
        .env
        .iter()
        .rev()
        .find(|(name, _)| name.eq_ignore_ascii_case("PATH"))
        .map(|(_, value)| value);
    which::which_in(&program.command, path, &program.cwd)
        .unwrap_or_else(|_| program.command.clone().into())
}

#[cfg(not(windows))]
fn executable(program: &Program) -> PathBuf {
    program.command.clone().into()
}
