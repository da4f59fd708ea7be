//! Conversations with a model, which may call tools.

mod history;
mod message;
mod reply;
mod request;

pub use self::{
    history::History,
    message::{Message, ProviderTurn, ToolCall},
    reply::{Event, FinishReason, Listener, Raw, Reply, Usage},
    request::{Options, Request, ServerTool, Tool, ToolChoice},
};

/// The earlier name of [`ProviderTurn`].
#[deprecated = "renamed to `ProviderTurn`"]
pub type Carried = ProviderTurn;
