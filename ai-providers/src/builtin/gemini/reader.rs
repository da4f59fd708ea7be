//! Generated content, whole or in pieces that each look like a whole.

use serde_json::Value;

use super::NAME;
use crate::{
    builtin::{
        answer::Reader,
        dialect,
        json::{count, items, sum, text},
    },
    chat::{FinishReason, Listener, ProviderTurn, Reply, Usage},
};

/// The first candidate, so far.
#[derive(Default)]
pub(in crate::builtin) struct Candidate {
    reply: Reply,
    parts: Vec<Value>,
    is_whole: bool,
}

impl Candidate {
    fn take_part(&mut self, part: &Value, listener: Listener) {
        match part["thought"] == true {
            true => self.reply.push_reasoning(text(&part["text"]), listener),
            false => self.reply.push_text(text(&part["text"]), listener),
        }
        if let Some(call) = part.get("functionCall").filter(|call| call.is_object()) {
            let call = dialect::call(text(&call["id"]), text(&call["name"]), &call["args"]);
            self.reply.tool_calls.push(call);
        }
        self.reply.server_tool_results.extend(part.get("codeExecutionResult").cloned());

        // A signature belongs to the very part that it came with, so only plain text is joined.
        let is_plain = |it: &Value| it["text"].is_string() && it.get("thoughtSignature").is_none();
        match self.parts.last_mut() {
            _ if is_plain(part) && part["text"] == "" => {}
            Some(last)
                if is_plain(last) && is_plain(part) && last["thought"] == part["thought"] =>
            {
                if let Value::String(so_far) = &mut last["text"] {
                    so_far.push_str(text(&part["text"]));
                }
            }
            _ => self.parts.push(part.clone()),
        }
    }
}

impl Reader for Candidate {
    fn take(&mut self, piece: &Value, listener: Listener) {
        // That is how a stream comes from a server that takes no notice of `alt=sse`.
        items(piece).iter().for_each(|piece| self.take(piece, listener));
        self.reply.name_model(&piece["modelVersion"]);
        if piece["usageMetadata"].is_object() {
            self.reply.usage = usage(&piece["usageMetadata"]);
        }
        if piece["promptFeedback"]["blockReason"].is_string() {
            (self.reply.finish_reason, self.is_whole) = (FinishReason::ContentFilter, true);
        }
        let Some(candidate) = dialect::first(&piece["candidates"]) else { return };
        let parts = items(&candidate["content"]["parts"]);
        parts.iter().for_each(|part| self.take_part(part, listener));
        self.reply.server_tool_results.extend(candidate.get("groundingMetadata").cloned());

        // After running code it goes on, although it has given a reason to finish.
        self.is_whole &= parts.is_empty();
        self.reply.finish_reason = match text(&candidate["finishReason"]) {
            "" => return,
            "STOP" => FinishReason::Stop,
            "MAX_TOKENS" => FinishReason::Length,
            "SAFETY" | "RECITATION" | "BLOCKLIST" | "PROHIBITED_CONTENT" | "SPII" => {
                FinishReason::ContentFilter
            }
            other => FinishReason::Other(other.to_lowercase()),
        };
        self.is_whole = true;
    }

    fn is_whole(&self) -> bool {
        self.is_whole
    }

    fn finish(self) -> Reply {
        let carried = ProviderTurn { provider: NAME.to_owned(), turn: self.parts.into() };
        Reply { carried: Some(carried), ..self.reply }
    }
}

fn usage(usage: &Value) -> Usage {
    Usage {
        prompt_tokens: sum([&usage["promptTokenCount"], &usage["toolUsePromptTokenCount"]]),
        completion_tokens: sum([&usage["candidatesTokenCount"], &usage["thoughtsTokenCount"]]),
        cache_read_tokens: count(&usage["cachedContentTokenCount"]),
        cache_creation_tokens: 0,
        reasoning_tokens: count(&usage["thoughtsTokenCount"]),
    }
}
