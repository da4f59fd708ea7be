//! The turns of a conversation.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// One turn of a conversation.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "role", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Message {
    /// What the model is to keep to throughout.
    #[non_exhaustive]
    System {
        /// The instructions.
        content: String,
    },
    /// What the user says.
    #[non_exhaustive]
    User {
        /// The text.
        content: String,
    },
    /// What the model has said.
    #[non_exhaustive]
    Assistant {
        /// Its text.
        #[serde(default)]
        content: String,
        /// The tools that it called.
        #[serde(default, skip_serializing_if = "Vec::is_empty")]
        tool_calls: Vec<ToolCall>,
        /// What its provider needs back.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        carried: Option<ProviderTurn>,
    },
    /// The result of a tool.
    #[non_exhaustive]
    Tool {
        /// The call's id.
        tool_call_id: String,
        /// What the tool gave.
        content: String,
        /// Whether it failed.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        is_error: bool,
    },
}

impl Message {
    /// Instructions.
    pub fn system(content: impl Into<String>) -> Self {
        Self::System { content: content.into() }
    }

    /// The user's turn.
    pub fn user(content: impl Into<String>) -> Self {
        Self::User { content: content.into() }
    }

    /// A model's turn that you write yourself. A real one comes from
    /// [`Reply::into_message`](super::Reply::into_message).
    pub fn assistant(content: impl Into<String>, calls: impl Into<Vec<ToolCall>>) -> Self {
        Self::Assistant { content: content.into(), tool_calls: calls.into(), carried: None }
    }

    /// What a call gave, or why it failed.
    pub fn result(call: &ToolCall, outcome: Result<String, String>) -> Self {
        let is_error = outcome.is_err();
        let (Ok(content) | Err(content)) = outcome;
        Self::Tool { tool_call_id: call.id.clone(), content, is_error }
    }

    /// Its text.
    pub fn content(&self) -> &str {
        match self {
            Self::System { content }
            | Self::User { content }
            | Self::Assistant { content, .. }
            | Self::Tool { content, .. } => content,
        }
    }

    /// The tools that it calls.
    pub fn tool_calls(&self) -> &[ToolCall] {
        if let Self::Assistant { tool_calls, .. } = self { tool_calls } else { &[] }
    }
}

/// A model's request to run a tool.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ToolCall {
    /// What its result refers to it by.
    pub id: String,
    /// The tool.
    pub name: String,
    /// An object, or the text that the model wrote if that is not one.
    pub arguments: Value,
}

impl ToolCall {
    /// A call of the tool with this name.
    pub fn new(id: impl Into<String>, name: impl Into<String>, arguments: Value) -> Self {
        Self { id: id.into(), name: name.into(), arguments }
    }
}

/// A model's turn in its provider's own form, with reasoning, signatures and the blocks of server
/// tools. That provider gets it back unchanged; any other gets the text and the calls.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ProviderTurn {
    /// Whose form it is in.
    pub provider: String,
    /// The turn.
    pub turn: Value,
}

impl ProviderTurn {
    /// A turn in the form of the provider with this name.
    pub fn new(provider: impl Into<String>, turn: Value) -> Self {
        Self { provider: provider.into(), turn }
    }
}
