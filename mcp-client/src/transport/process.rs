//! A server's process group, from its start to its end.

use std::{
    collections::VecDeque,
    path::PathBuf,
    process::{ExitStatus, Stdio},
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use futures::{Stream, StreamExt, stream};
use process_wrap::tokio::{ChildWrapper, CommandWrap};
use tokio::{
    io::{AsyncBufReadExt, AsyncRead, AsyncWriteExt, BufReader},
    process::{ChildStderr, ChildStdin, ChildStdout, Command},
    sync::{Notify, watch},
    task::JoinHandle,
    time::timeout,
};
use tokio_util::{
    bytes::Bytes,
    codec::{AnyDelimiterCodec, FramedRead},
};
use tooljig_schema_core::limits;

use super::{Frames, frames::TooLong};
use crate::{Error, endpoint::Program};

pub(crate) type StderrSink = Arc<dyn Fn(&str) + Send + Sync>;

/// How long a server gets to end by itself once its stdin is closed, and again after SIGTERM.
const GRACE: Duration = Duration::from_millis(500);

const LONGEST_STDERR_LINE: usize = 1_000;
const STDERR_LINES_KEPT: usize = 15;

/// The last lines of stderr.
#[derive(Default)]
struct Tail {
    lines: VecDeque<String>,
    /// Such as a prompt, which tells why a server is silent.
    unfinished: Vec<u8>,
}

pub(crate) struct Process {
    pub(crate) pid: Option<u32>,
    supervisor: JoinHandle<()>,
    stop: Arc<Notify>,
    /// Its sender goes once the process has ended and its stderr has been read.
    status: watch::Receiver<Option<ExitStatus>>,
    stderr: Arc<Mutex<Tail>>,
}

impl Process {
    pub(crate) fn start(
        program: &Program,
        sink: Option<StderrSink>,
    ) -> Result<(Self, Frames), Error> {
        let cannot = |why: &dyn std::fmt::Display| {
            Error::CannotStart(format!("{}: {why}{}", program.command, program.advice()))
        };
        program.require_folder()?;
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
            (Arc::<Notify>::default(), Arc::<Mutex<Tail>>::default(), watch::channel(None));
        let (reader, asked_to_stop) =
            (tokio::spawn(keep_tail(errors, stderr.clone(), sink)), stop.clone());
        let pid = group.0.id();
        #[cfg(unix)]
        let guard = pid.and_then(guard);
        let supervisor = tokio::spawn(async move {
            #[cfg(unix)]
            let _guard = guard;
            ended.send_replace(group.supervise(&asked_to_stop).await);
            let _ = timeout(GRACE, reader).await;
        });
        Ok((Self { pid, supervisor, stop, status, stderr }, frames(stdin, stdout)))
    }

    pub(crate) fn is_running(&self) -> bool {
        self.status.borrow().is_none() && !self.supervisor.is_finished()
    }

    pub(crate) async fn stop(&self) {
        self.stop.notify_one();
        self.ended().await;
    }

    /// Adds what the process can tell about an error: how it ended, and what it last wrote.
    pub(crate) async fn with_exit_details(&self, error: Error) -> Error {
        match error {
            Error::Gone { during_call, .. } => {
                let status = timeout(GRACE, self.ended()).await.ok().flatten();
                let ending = status.map_or("it closed its output".to_owned(), |status| {
                    format!("it ended with {status}")
                });
                Error::gone(during_call, format!("{ending}\n{}", self.last_lines()).trim_end())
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
        let tail = self.stderr.lock().unwrap_or_else(PoisonError::into_inner);
        let unfinished = Some(shown(&tail.unfinished, true)).filter(|line| !line.is_empty());
        tail.lines
            .iter()
            .chain(&unfinished)
            .map(|line| format!("stderr: {line}"))
            .collect::<Vec<_>>()
            .join("\n")
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.supervisor.abort();
    }
}

/// A member of the group that kills it once the result is gone, as it is even if this process is
/// killed outright.
#[cfg(unix)]
fn guard(group: u32) -> Option<tokio::process::Child> {
    let mut command = Command::new("/bin/sh");
    command
        .args(["-c", "trap '' TERM; read -r _; sleep 1; kill -s KILL 0"])
        .env_clear()
        .current_dir("/");
    command
        .process_group(group.try_into().ok()?)
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    command.spawn().ok()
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

fn frames(mut stdin: ChildStdin, stdout: ChildStdout) -> Frames {
    // One writer keeps messages whole and in order, and closes stdin when it ends.
    Frames::new(lines(stdout), |mut outgoing| async move {
        while let Some((message, done)) = outgoing.recv().await {
            // A message without its line end has not been acted on.
            let _ = done.send(
                stdin
                    .write_all((message + "\n").as_bytes())
                    .await
                    .map_err(|error| Error::gone(false, error)),
            );
        }
    })
}

pub(super) fn lines(stdout: impl AsyncRead + Unpin) -> impl Stream<Item = Result<Bytes, TooLong>> {
    const BUFFER_BYTES: usize = 1 << 16;
    let codec =
        AnyDelimiterCodec::new_with_max_length(b"\n".into(), Vec::new(), limits::MESSAGE_BYTES);
    stream::unfold(FramedRead::with_capacity(stdout, codec, BUFFER_BYTES), |mut reader| async {
        let line = reader.next().await?.map_err(|_| TooLong);
        // The buffer would otherwise stay as large as the largest message ever was.
        if line.as_ref().is_ok_and(|line| line.len() > BUFFER_BYTES) {
            *reader.read_buffer_mut() = reader.read_buffer()[..].into();
        }
        Some((line, reader))
    })
    .fuse()
}

async fn keep_tail(stderr: ChildStderr, tail: Arc<Mutex<Tail>>, sink: Option<StderrSink>) {
    let mut stderr = BufReader::new(stderr);
    loop {
        let bytes = stderr.fill_buf().await.unwrap_or_default();
        let mut tail = tail.lock().unwrap_or_else(PoisonError::into_inner);
        if bytes.is_empty() {
            return tail.end_line(sink.as_ref());
        }
        for piece in bytes.split_inclusive(|byte| *byte == b'\n') {
            let room = LONGEST_STDERR_LINE - tail.unfinished.len();
            tail.unfinished.extend(&piece[..piece.len().min(room)]);
            if piece.ends_with(b"\n") {
                tail.end_line(sink.as_ref());
            }
        }
        let read = bytes.len();
        stderr.consume(read);
    }
}

impl Tail {
    fn end_line(&mut self, sink: Option<&StderrSink>) {
        let line = shown(&self.unfinished, self.unfinished.len() == LONGEST_STDERR_LINE);
        self.unfinished.clear();
        if !line.is_empty() {
            sink.iter().for_each(|sink| sink(&line));
            if self.lines.len() == STDERR_LINES_KEPT {
                self.lines.pop_front();
            }
            self.lines.push_back(line);
        }
    }
}

/// Half a word could be half a secret, which would not be recognised as one.
fn shown(line: &[u8], may_go_on: bool) -> String {
    let line = String::from_utf8_lossy(line);
    let whole_words = line.trim_end_matches(|c: char| !c.is_whitespace() && c != '"');
    match may_go_on && whole_words != line {
        true => format!("{whole_words}…"),
        false => line.trim_end().to_owned(),
    }
}

/// On Windows `npx` is `npx.cmd`, which only a search by `PATHEXT` finds.
#[cfg(windows)]
fn executable(program: &Program) -> PathBuf {
    program.locate().unwrap_or_else(|_| program.command.clone().into())
}

#[cfg(not(windows))]
fn executable(program: &Program) -> PathBuf {
    program.command.clone().into()
}
