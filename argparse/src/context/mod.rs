//! Everything that a command may know of its surroundings.

mod output;
mod stdin;

use std::{
    any::Any,
    collections::BTreeMap,
    ffi::{OsStr, OsString},
    fmt,
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
};

use tooljig_schema_core::{Code, Object, Problem};

use self::{output::Sink, stdin::Stdin};

/// The working directory, environment and streams of one caller, and any values that a program
/// adds for its handlers. Clones are cheap and share the streams.
#[derive(Clone)]
pub struct Context {
    cwd: Arc<Path>,
    env: Arc<BTreeMap<OsString, OsString>>,
    stdin: Stdin,
    stdout: Sink,
    stderr: Sink,
    extensions: Vec<Arc<dyn Any + Send + Sync>>,
}

/// Tells a blocking handler that nobody waits for its result any more.
#[derive(Debug, Clone, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    /// Makes [`Context::is_cancelled`] true in every context that holds this.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Cancels when the result is dropped. A blocking handler cannot be dropped with the future
    /// that waits for it, so it is told instead.
    pub fn on_drop(self) -> impl Send + Sync {
        struct Guard(Cancellation);
        impl Drop for Guard {
            fn drop(&mut self) {
                self.0.cancel();
            }
        }
        Guard(self)
    }
}

pub(crate) struct Options(pub(crate) Object);
pub(crate) struct Rest(pub(crate) Vec<String>);
pub(crate) struct IsCompleting;
pub(crate) struct NestedProblem(pub(crate) Option<Problem>);

impl Context {
    /// A context with no environment, no input, and output that goes nowhere.
    pub fn new(cwd: impl Into<PathBuf>) -> Self {
        Self {
            cwd: cwd.into().into(),
            env: Arc::default(),
            stdin: Stdin::Empty,
            stdout: Sink::nowhere(),
            stderr: Sink::nowhere(),
            extensions: Vec::new(),
        }
    }

    /// The context of this process.
    pub fn from_process() -> Self {
        Self {
            env: Arc::new(std::env::vars_os().collect()),
            stdin: Stdin::Process,
            stdout: Sink::stdout(),
            stderr: Sink::stderr(),
            ..Self::new(std::env::current_dir().unwrap_or_else(|_| ".".into()))
        }
    }

    /// The arguments of this process, without the program's name.
    pub fn process_args() -> Result<Vec<String>, Problem> {
        let not_text = |word: OsString| {
            Problem::new(Code::Usage, "an argument is not valid Unicode").because(word.display())
        };
        std::env::args_os().skip(1).map(|word| word.into_string().map_err(not_text)).collect()
    }

    /// Sets environment variables.
    #[must_use]
    pub fn with_env(
        mut self,
        variables: impl IntoIterator<Item = (impl Into<OsString>, impl Into<OsString>)>,
    ) -> Self {
        let variables = variables.into_iter().map(|(name, value)| (name.into(), value.into()));
        Arc::make_mut(&mut self.env).extend(variables);
        self
    }

    /// Adds a value for [`get`](Self::get), in place of any other of its type.
    #[must_use]
    pub fn with<T: Any + Send + Sync>(mut self, value: T) -> Self {
        self.extensions.push(Arc::new(value));
        self
    }

    /// The context for a handler that answers another program: it has no input, and what it
    /// prints goes to stderr, so that stdin and stdout stay free for the protocol.
    #[must_use]
    pub fn detached(&self) -> Self {
        Self { stdin: Stdin::Empty, stdout: self.stderr.clone(), ..self.clone() }
    }

    /// The working directory.
    pub fn cwd(&self) -> &Path {
        &self.cwd
    }

    /// An environment variable, if it is set and not empty.
    pub fn var(&self, name: &str) -> Option<&str> {
        self.var_os(name)?.to_str().filter(|value| !value.is_empty())
    }

    /// An environment variable as it is, even if empty.
    pub fn var_os(&self, name: &str) -> Option<&OsStr> {
        let in_any_case =
            || self.vars().find(|(known, _)| cfg!(windows) && known.eq_ignore_ascii_case(name));
        self.env.get(OsStr::new(name)).map(OsString::as_os_str).or_else(|| Some(in_any_case()?.1))
    }

    /// The whole environment.
    pub fn vars(&self) -> impl Iterator<Item = (&OsStr, &OsStr)> {
        self.env.iter().map(|(name, value)| (name.as_os_str(), value.as_os_str()))
    }

    /// The user's home folder, by the environment.
    pub fn home(&self) -> Option<&Path> {
        self.var("HOME").or_else(|| self.var("USERPROFILE")).map(Path::new)
    }

    /// The value of type `T` that was added last.
    pub fn get<T: Any>(&self) -> Option<&T> {
        self.extensions.iter().rev().find_map(|value| value.downcast_ref())
    }

    /// The program's [options](crate::App::with_options), once a command line is parsed.
    pub fn options(&self) -> &Object {
        static NONE: std::sync::LazyLock<Object> = std::sync::LazyLock::new(Object::new);
        self.get::<Options>().map_or(&NONE, |options| &options.0)
    }

    /// The words after `--` that no positional took.
    pub fn rest(&self) -> &[String] {
        self.get::<Rest>().map_or(&[], |rest| &rest.0)
    }

    /// What is wrong with the nested command, if that [defers](crate::Nested::deferring_problems) it.
    #[doc(hidden)]
    pub fn nested_problem(&self) -> Option<&Problem> {
        self.get::<NestedProblem>()?.0.as_ref()
    }

    /// Whether the command line is only being completed, so that nothing slow may be started.
    pub fn is_completing(&self) -> bool {
        self.get::<IsCompleting>().is_some()
    }

    /// Whether a [`Cancellation`] that was added has been triggered.
    pub fn is_cancelled(&self) -> bool {
        self.get::<Cancellation>()
            .is_some_and(|cancellation| cancellation.0.load(Ordering::Relaxed))
    }
}

/// Shows neither the environment nor the extensions, which may hold secrets.
impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").field("cwd", &self.cwd).finish_non_exhaustive()
    }
}
