//! A message, whole or as the events that build its blocks.

use std::collections::BTreeMap;

use serde_json::Value;
use tooljig_schema_core::Object;

use super::NAME;
use crate::{
    builtin::{
        answer::Reader,
        dialect,
        json::{append, count, items, push, sum, text},
    },
    chat::{FinishReason, Listener, ProviderTurn, Reply, Usage},
};

/// Where a block keeps its input while that is still text.
const PARTIAL: &str = "partial_json";

/// The message so far.
#[derive(Default)]
pub(in crate::builtin) struct Blocks {
    reply: Reply,
    blocks: BTreeMap<u64, Object>,
    /// Later events repeat some counts, and leave others out.
    usage: Object,
    is_whole: bool,
}

impl Blocks {
    fn start(&mut self, index: u64, block: &Value, listener: Listener) {
        self.show(block, listener);
        self.blocks.insert(index, block.as_object().cloned().unwrap_or_default());
    }

    fn extend(&mut self, index: u64, delta: &Value, listener: Listener) {
        self.show(delta, listener);
        let block = self.blocks.entry(index).or_default();
        for key in ["text", "thinking", "signature", PARTIAL] {
            delta[key].as_str().into_iter().for_each(|more| append(block, key, more));
        }
        delta.get("citation").into_iter().for_each(|citation| push(block, "citations", citation));
    }

    fn show(&mut self, part: &Value, listener: Listener) {
        match text(&part["type"]) {
            "text" | "text_delta" => self.reply.push_text(text(&part["text"]), listener),
            "thinking" | "thinking_delta" => {
                self.reply.push_reasoning(text(&part["thinking"]), listener)
            }
            _ => {}
        }
    }

    fn account(&mut self, stop_reason: &Value, usage: &Value) {
        let counts = usage.as_object().into_iter().flatten().filter(|(_, it)| !it.is_null());
        self.usage.extend(counts.map(|(key, count)| (key.clone(), count.clone())));
        self.reply.finish_reason = match text(stop_reason) {
            "" => return,
            "end_turn" | "stop_sequence" => FinishReason::Stop,
            "tool_use" => FinishReason::ToolCalls,
            "max_tokens" | "model_context_window_exceeded" => FinishReason::Length,
            "refusal" => FinishReason::ContentFilter,
            "pause_turn" => FinishReason::Paused,
            other => FinishReason::Other(other.to_owned()),
        };
    }

    fn take_message(&mut self, message: &Value, listener: Listener) {
        self.reply.name_model(&message["model"]);
        for (index, block) in (0..).zip(items(&message["content"])) {
            self.start(index, block, listener);
        }
        self.account(&message["stop_reason"], &message["usage"]);
    }
}

impl Reader for Blocks {
    fn take(&mut self, part: &Value, listener: Listener) {
        let index = count(&part["index"]);
        match text(&part["type"]) {
            "message_start" => self.take_message(&part["message"], listener),
            "content_block_start" => self.start(index, &part["content_block"], listener),
            "content_block_delta" => self.extend(index, &part["delta"], listener),
            "message_delta" => self.account(&part["delta"]["stop_reason"], &part["usage"]),
            "message_stop" => self.is_whole = true,
            _ if part["content"].is_array() => {
                self.take_message(part, listener);
                self.is_whole = true;
            }
            _ => {}
        }
    }

    fn is_whole(&self) -> bool {
        self.is_whole
    }

    fn finish(self) -> Reply {
        let (mut reply, mut turn) = (self.reply, Vec::new());
        for mut block in self.blocks.into_values() {
            let written = block.shift_remove(PARTIAL).filter(|json| json != "");
            let mut block = Value::Object(block);
            if let Some(input) = written.or_else(|| block.get("input").cloned()) {
                let call = dialect::call(text(&block["id"]), text(&block["name"]), &input);
                block["input"] = dialect::as_object(&call.arguments);
                reply.tool_calls.extend((block["type"] == "tool_use").then_some(call));
            }
            match text(&block["type"]) {
                // The API sends these, and refuses them when they come back.
                "text" if text(&block["text"]).is_empty() => continue,
                "" => continue,
                kind if kind.ends_with("_tool_result") => {
                    reply.server_tool_results.push(block.clone())
                }
                _ => {}
            }
            turn.push(block);
        }
        let usage = Value::Object(self.usage);
        let (read, created) =
            (&usage["cache_read_input_tokens"], &usage["cache_creation_input_tokens"]);
        reply.usage = Usage {
            prompt_tokens: sum([&usage["input_tokens"], read, created]),
            completion_tokens: count(&usage["output_tokens"]),
            cache_read_tokens: count(read),
            cache_creation_tokens: count(created),
            reasoning_tokens: count(&usage["output_tokens_details"]["thinking_tokens"]),
        };
        Reply {
            carried: Some(ProviderTurn { provider: NAME.to_owned(), turn: turn.into() }),
            ..reply
        }
    }
}
