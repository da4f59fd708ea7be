//! Tools that are not known when a server is made.

use futures::{future::BoxFuture, stream::BoxStream};
use serde_json::Value;
use tooljig_argparse::Context;

/// Tools that are known only once a client asks, and that may change. A
/// [`Dispatcher`](crate::Dispatcher) runs them.
pub trait Toolbox: Send + Sync + 'static {
    /// The entries in `tools/list` of all that there are now.
    fn definitions<'a>(&'a self, context: &'a Context) -> BoxFuture<'a, Vec<Value>>;

    /// The names of those that are known without waiting, to suggest in place of an unknown one.
    fn known_names(&self) -> BoxFuture<'_, Vec<String>>;

    /// An item whenever the list may have changed, from now on.
    fn changes(&self) -> BoxStream<'static, ()>;
}
