//! What a model answers.

use serde::Serialize;
use serde_json::Value;

use super::{Message, ProviderTurn, ToolCall};

/// A model's whole answer.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Reply {
    /// Its text parts joined, or its refusal.
    pub content: String,
    /// What it showed of its thinking.
    pub reasoning: String,
    /// The tools that the caller is to run.
    pub tool_calls: Vec<ToolCall>,
    /// What the provider's own tools gave, in its form.
    pub server_tool_results: Vec<Value>,
    /// Why it ended.
    pub finish_reason: FinishReason,
    /// The model, as the provider names it.
    pub model: String,
    /// What it took.
    pub usage: Usage,
    /// What the provider needs back in the next request.
    pub carried: Option<ProviderTurn>,
    /// What went over the wire.
    pub raw: Raw,
}

impl Reply {
    /// The turn that it adds to the conversation.
    pub fn into_message(self) -> Message {
        let Self { content, tool_calls, carried, .. } = self;
        Message::Assistant { content, tool_calls, carried }
    }
}

/// The bodies of an exchange. Keys travel in headers, so they are in neither.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Raw {
    /// What was sent.
    pub request: Value,
    /// What came back; for a stream, an array of its events.
    pub reply: Value,
}

/// Why an answer ended.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FinishReason {
    /// It is complete.
    #[default]
    Stop,
    /// The model waits for the results of its calls.
    ToolCalls,
    /// It reached the limit on tokens.
    Length,
    /// The provider withheld some or all of it.
    ContentFilter,
    /// The provider's own tools need more time: send the conversation again with this turn.
    Paused,
    /// Another reason, in the provider's word.
    #[serde(untagged)]
    Other(String),
}

/// Counts of tokens, which mean the same for every provider.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Usage {
    /// All that went in, cached or not.
    pub prompt_tokens: u64,
    /// All that came out, with the reasoning.
    pub completion_tokens: u64,
    /// The part of the prompt that came from the cache.
    pub cache_read_tokens: u64,
    /// The part of the prompt that went into the cache.
    pub cache_creation_tokens: u64,
    /// The part of the completion that was reasoning.
    pub reasoning_tokens: u64,
}

impl std::ops::AddAssign for Usage {
    fn add_assign(&mut self, more: Self) {
        let add = |sum: &mut u64, more| *sum = sum.saturating_add(more);
        add(&mut self.prompt_tokens, more.prompt_tokens);
        add(&mut self.completion_tokens, more.completion_tokens);
        add(&mut self.cache_read_tokens, more.cache_read_tokens);
        add(&mut self.cache_creation_tokens, more.cache_creation_tokens);
        add(&mut self.reasoning_tokens, more.reasoning_tokens);
    }
}

/// A part of an answer that is still coming.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Event<'a> {
    /// More of its text.
    Text(&'a str),
    /// More of its thinking.
    Reasoning(&'a str),
    /// A call, once all of the answer's calls are whole.
    ToolCall(&'a ToolCall),
}

/// Whoever follows a stream.
pub type Listener<'a> = &'a mut (dyn FnMut(Event) + Send);
