//! Taking over a server's calls.

use futures::future::BoxFuture;
use serde_json::Value;
use tooljig_argparse::{Context, Object, Problem};

use crate::Tool;

/// Answers every call of a tool in the server's place.
pub trait Dispatcher: Send + Sync + 'static {
    /// The protocol's result, or `None` if nothing is called `name`. `tool` is the server's own of
    /// that name.
    fn call<'a>(
        &'a self,
        name: &'a str,
        tool: Option<&'a Tool>,
        arguments: Object,
        context: Context,
    ) -> BoxFuture<'a, Result<Option<Value>, Problem>>;
}
