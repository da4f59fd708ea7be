//! A chat completion, whole or in chunks.

use serde_json::Value;
use tooljig_schema_core::Object;

use super::calls::Calls;
use crate::{
    builtin::{
        answer::Reader,
        dialect,
        json::{append, count, items, push, text},
    },
    chat::{FinishReason, Listener, ProviderTurn, Reply, Usage},
};

/// The first choice, so far.
pub(in crate::builtin) struct Choice {
    provider: &'static str,
    reply: Reply,
    calls: Calls,
    /// The fields of the message that go back with it.
    carried: Object,
    is_whole: bool,
}

impl Choice {
    pub(in crate::builtin) fn new(provider: &'static str) -> Self {
        let (reply, calls, carried) = Default::default();
        Self { provider, reply, calls, carried, is_whole: false }
    }

    fn take_delta(&mut self, delta: &Value, listener: Listener) {
        self.take_thoughts(delta, listener);
        self.take_text(delta, listener);
        items(&delta["tool_calls"]).iter().for_each(|part| self.calls.take_part(part));
    }

    /// Some servers send it beside the deltas, so only what those have not brought is taken.
    fn take_message(&mut self, message: &Value, listener: Listener) {
        if self.carried.is_empty() {
            self.take_thoughts(message, listener);
        }
        if self.reply.content.is_empty() {
            self.take_text(message, listener);
        }
        if self.calls.is_empty() {
            items(&message["tool_calls"]).iter().for_each(|call| self.calls.take_whole(call));
        }
    }

    fn take_thoughts(&mut self, message: &Value, listener: Listener) {
        // DeepSeek's name, and that of vLLM, Ollama and OpenRouter. Some send both.
        let named = |key| Some((key, message[key].as_str()?));
        if let Some((key, thought)) = named("reasoning_content").or_else(|| named("reasoning")) {
            append(&mut self.carried, key, thought);
            self.reply.push_reasoning(thought, listener);
        }
        for detail in items(&message["reasoning_details"]) {
            push(&mut self.carried, "reasoning_details", detail);
        }
    }

    fn take_text(&mut self, message: &Value, listener: Listener) {
        let parts = items(&message["content"]).iter().map(|part| &part["text"]);
        for said in [&message["content"], &message["refusal"]].into_iter().chain(parts) {
            self.reply.push_text(text(said), listener);
        }
    }
}

impl Reader for Choice {
    fn take(&mut self, part: &Value, listener: Listener) {
        self.reply.name_model(&part["model"]);
        if part["usage"].is_object() {
            self.reply.usage = usage(&part["usage"]);
        }
        let Some(choice) = dialect::first(&part["choices"]) else { return };
        let delta = choice.get("delta").filter(|delta| delta.is_object());
        let reason = text(&choice["finish_reason"]).to_lowercase();
        if let Some(delta) = delta {
            self.take_delta(delta, listener);
        }
        if choice["message"].is_object() && (delta.is_none() || !reason.is_empty()) {
            self.take_message(&choice["message"], listener);
            self.is_whole = true;
        }
        self.reply.finish_reason = match reason.as_str() {
            "" => return,
            // All but the first of each are the words of compatible servers.
            "stop" | "eos" | "eos_token" | "end_turn" | "stop_sequence" => FinishReason::Stop,
            "tool_calls" | "tool_call" | "tool_use" | "function_call" => FinishReason::ToolCalls,
            "length" => FinishReason::Length,
            "content_filter" => FinishReason::ContentFilter,
            other => FinishReason::Other(other.to_owned()),
        };
        self.is_whole = true;
    }

    fn is_whole(&self) -> bool {
        self.is_whole
    }

    fn finish(self) -> Reply {
        let Self { provider, mut reply, calls, mut carried, .. } = self;
        let of_calls;
        (reply.tool_calls, of_calls) = calls.finish();
        carried.extend((!of_calls.is_empty()).then(|| ("tool_calls".to_owned(), of_calls.into())));
        reply.carried = (!carried.is_empty())
            .then(|| ProviderTurn { provider: provider.to_owned(), turn: carried.into() });
        reply
    }
}

fn usage(usage: &Value) -> Usage {
    let prompt_tokens = count(&usage["prompt_tokens"]);
    // xAI counts reasoning in the total alone.
    let beyond_the_prompt = count(&usage["total_tokens"]).saturating_sub(prompt_tokens);
    let cached = count(&usage["prompt_tokens_details"]["cached_tokens"]);
    Usage {
        prompt_tokens,
        completion_tokens: count(&usage["completion_tokens"]).max(beyond_the_prompt),
        cache_read_tokens: cached.max(count(&usage["prompt_cache_hit_tokens"])),
        cache_creation_tokens: 0,
        reasoning_tokens: count(&usage["completion_tokens_details"]["reasoning_tokens"]),
    }
}
