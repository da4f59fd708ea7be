//! Which file holds the entry that a command changes.

use tooljig_argparse::Problem;
use tooljig_config::{Scope, edit::Destination};
use tooljig_runtime::Runtime;

/// The file of `scope`, or without one the file whose entry for `name` is in effect.
pub(super) fn of(
    name: &str,
    scope: Option<Scope>,
    runtime: &Runtime,
) -> Result<Destination, Problem> {
    match scope {
        Some(scope) => Destination::of(scope, runtime.env()),
        None => Destination::holding(name, &runtime.load_config()?),
    }
}
