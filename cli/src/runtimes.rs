//! Handing each command its [`Runtime`].

use tooljig_argparse::{App, Candidate, Completing, Context};
use tooljig_runtime::Runtime;

use crate::options::Options;

/// Builds the whole app, for the commands that read or describe other commands.
pub(crate) type BuildApp = fn(&Runtimes) -> App;

/// Where the commands of an app get their runtime from.
#[derive(Clone)]
pub(crate) enum Runtimes {
    /// This one, with the settings that the options of each command line come to.
    FromOptions(Runtime),
    /// Exactly this one, for commands that are served. No option leads a tenant out of it.
    Fixed(Runtime),
}

impl Runtimes {
    pub(crate) fn resolve(&self, context: &Context) -> Runtime {
        match self {
            Self::FromOptions(runtime) => {
                runtime.for_command(Options::of(context.options()).into_overrides(), context)
            }
            Self::Fixed(runtime) => runtime.clone(),
        }
    }

    /// A handler that may block, with the runtime filled in.
    pub(crate) fn bind<Args, Output, H>(
        &self,
        handler: H,
    ) -> impl Fn(Args, &Context) -> Output + use<Args, Output, H>
    where
        H: Fn(Args, &Runtime, &Context) -> Output,
    {
        let runtimes = self.clone();
        move |args, context| handler(args, &runtimes.resolve(context), context)
    }

    /// The same for an asynchronous one.
    pub(crate) fn bind_async<Args, F, H>(
        &self,
        handler: H,
    ) -> impl Fn(Args, Context) -> F + use<Args, F, H>
    where
        H: Fn(Args, Runtime, Context) -> F,
    {
        let runtimes = self.clone();
        move |args, context| handler(args, runtimes.resolve(&context), context)
    }

    /// The same for a completer.
    pub(crate) fn bind_completer<H>(
        &self,
        completer: H,
    ) -> impl Fn(&Completing) -> Vec<Candidate> + use<H>
    where
        H: Fn(&Completing, &Runtime) -> Vec<Candidate>,
    {
        let runtimes = self.clone();
        move |at| completer(at, &runtimes.resolve(at.context))
    }
}
