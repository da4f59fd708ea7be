//! Conversations with a model, which may call tools.

mod history;
mod message;
mod reply;
mod request;

pub use self::{
    history::History,
    message::{Carried, Message, ToolCall},
    reply::{Event, FinishReason, Listener, Raw, Reply, Usage},
    request::{Options, Request, ServerTool, Tool, ToolChoice},
};
