//! Arguments whose schema depends on earlier arguments.

use std::{fmt, sync::Arc};

use futures::{FutureExt, future::BoxFuture};
use tooljig_schema_core::{Object, Problem};

use crate::{Command, Context};

type Found = Result<Option<Command>, Problem>;

/// The tail of a command line that follows another schema, as in `call SERVER TOOL ARGS…`.
///
/// The outer command's options work anywhere before the inner command is known. After that they
/// work only if the inner schema has no field that folds to the same name.
#[derive(Clone)]
pub struct Nested {
    pub(crate) field: String,
    pub(crate) find: Arc<dyn Fn(Object, Context) -> BoxFuture<'static, Found> + Send + Sync>,
    pub(crate) partial: bool,
    pub(crate) reads_stdin: bool,
    pub(crate) offers_no_validate: bool,
    pub(crate) defers_problems: bool,
}

impl Nested {
    /// Puts the inner arguments in the outer command's `field`. `find` is asked after each outer
    /// argument, with those so far, until it gives the inner command. Help and errors show that
    /// one's name after the outer one's.
    pub fn new<F>(field: &str, find: impl Fn(Object, Context) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Found> + Send + 'static,
    {
        Self {
            field: field.to_owned(),
            find: Arc::new(move |args, context| find(args, context).boxed()),
            partial: false,
            reads_stdin: false,
            offers_no_validate: false,
            defers_problems: false,
        }
    }

    /// The inner arguments are a change: they are typed, but neither completed nor validated.
    #[must_use]
    pub fn partial(self) -> Self {
        Self { partial: true, ..self }
    }

    /// Without any inner argument, they are read from stdin if it is a pipe or a file.
    #[must_use]
    #[doc(hidden)]
    pub fn reading_stdin(self) -> Self {
        Self { reads_stdin: true, ..self }
    }

    /// Adds `--no-validate`, which lets the inner arguments pass whatever their schema says.
    #[must_use]
    #[doc(hidden)]
    pub fn offering_no_validate(self) -> Self {
        Self { offers_no_validate: true, ..self }
    }

    /// If the inner command cannot be found, or refuses its arguments, the outer handler still runs,
    /// and must fail with [`Context::nested_problem`]. It can then take note of the attempt.
    #[must_use]
    #[doc(hidden)]
    pub fn deferring_problems(self) -> Self {
        Self { defers_problems: true, ..self }
    }
}

impl fmt::Debug for Nested {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Nested").field("field", &self.field).finish_non_exhaustive()
    }
}
