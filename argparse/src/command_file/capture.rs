//! Running a process with a time limit, and keeping what it prints.

use std::{
    io::Read,
    process::{self, ExitStatus, Stdio},
    sync::{Arc, Mutex, PoisonError},
    thread,
    time::{Duration, Instant},
};

use process_wrap::std::{ChildWrapper, CommandWrap};
use tooljig_schema_core::{Code, Problem, limits, text};

use crate::Context;

/// How long output may still arrive once the process has ended. Something that it left running in
/// the background may hold the pipes open for good.
const DRAIN_TIMEOUT: Duration = Duration::from_millis(200);
const LONGEST_PAUSE: Duration = Duration::from_millis(10);
const SHOWN_OF_A_FAILURE: usize = 8_000;

pub(super) fn output(
    mut process: process::Command,
    limit: Duration,
    context: &Context,
) -> Result<String, Problem> {
    let program = process.get_program().to_string_lossy().into_owned();
    process.stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = spawn_group(process).map_err(|error| {
        Problem::new(Code::ToolFailed, format!("cannot start {program}")).because(error)
    })?;
    let streams = [Stream::collect(child.stdout().take()), Stream::collect(child.stderr().take())];
    let ended = watch(child.as_mut(), &streams, limit, context);
    if ended.is_err() {
        let _ = child.kill();
    }
    poll(DRAIN_TIMEOUT, || streams.iter().all(|stream| stream.reader.is_finished()).then_some(()));
    let too_large = streams.iter().any(Stream::is_over_the_limit);
    let [stdout, stderr] = streams.map(|stream| stream.text());
    let problem = match ended {
        _ if too_large => return Err(too_much_output()),
        Ok(status) if status.success() => {
            return Ok(if stdout.is_empty() { stderr } else { stdout });
        }
        Ok(status) => Problem::new(Code::ToolFailed, format!("the command failed ({status})")),
        Err(problem) => problem,
    };
    let printed =
        [stdout, stderr].map(|all| text::shorten(all.trim_end(), SHOWN_OF_A_FAILURE).into_owned());
    Err(problem.because(printed.join("\n").trim()))
}

/// Starts it so that its own children can be ended with it.
fn spawn_group(process: process::Command) -> std::io::Result<Box<dyn ChildWrapper>> {
    let mut process = CommandWrap::from(process);
    #[cfg(unix)]
    process.wrap(process_wrap::std::ProcessGroup::leader());
    #[cfg(windows)]
    process.wrap(process_wrap::std::JobObject);
    process.spawn()
}

fn watch(
    child: &mut dyn ChildWrapper,
    streams: &[Stream],
    limit: Duration,
    context: &Context,
) -> Result<ExitStatus, Problem> {
    let outcome = poll(limit, || match child.inner_mut().try_wait() {
        Ok(Some(status)) => Some(Ok(status)),
        Err(error) => {
            Some(Err(Problem::new(Code::Internal, "lost track of the command").because(error)))
        }
        _ if context.is_cancelled() => {
            Some(Err(Problem::new(Code::Interrupted, "the command was cancelled")))
        }
        _ => streams.iter().any(Stream::is_over_the_limit).then(|| Err(too_much_output())),
    });
    outcome.unwrap_or_else(|| {
        Err(Problem::new(Code::Timeout, format!("the command was stopped after {limit:?}"))
            .with_hint("its `x-timeout` sets the limit, in seconds"))
    })
}

fn poll<T>(limit: Duration, mut check: impl FnMut() -> Option<T>) -> Option<T> {
    let began = Instant::now();
    loop {
        match (check(), began.elapsed()) {
            (None, waited) if waited < limit => thread::sleep((waited / 4).min(LONGEST_PAUSE)),
            (outcome, _) => return outcome,
        }
    }
}

fn too_much_output() -> Problem {
    let what =
        format!("the command printed more than the limit of {} MiB", limits::VALUE_BYTES >> 20);
    Problem::new(Code::TooLarge, what)
}

struct Stream {
    bytes: Arc<Mutex<Vec<u8>>>,
    reader: thread::JoinHandle<()>,
}

impl Stream {
    fn collect(pipe: Option<impl Read + Send + 'static>) -> Self {
        let bytes = Arc::<Mutex<Vec<u8>>>::default();
        let collected = bytes.clone();
        let reader = thread::spawn(move || {
            let Some(mut pipe) = pipe.map(|pipe| pipe.take(limits::VALUE_BYTES as u64 + 1)) else {
                return;
            };
            let mut chunk = [0; 1 << 16];
            while let Ok(len @ 1..) = pipe.read(&mut chunk) {
                collected.lock().unwrap_or_else(PoisonError::into_inner).extend(&chunk[..len]);
            }
        });
        Self { bytes, reader }
    }

    fn is_over_the_limit(&self) -> bool {
        self.bytes.lock().unwrap_or_else(PoisonError::into_inner).len() > limits::VALUE_BYTES
    }

    fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes.lock().unwrap_or_else(PoisonError::into_inner))
            .into_owned()
    }
}
