//! A chat completion, whole or in chunks.

use serde_json::Value;
use tooljig_schema_core::{Object, text::word};

use crate::{
    builtin::{
        dialect::{self, Reader},
        json::{append, count, items, push, text},
    },
    chat::{Carried, FinishReason, Listener, Reply, Usage},
};

/// The first choice, so far.
pub(super) struct Choice {
    provider: &'static str,
    reply: Reply,
    calls: Vec<Draft>,
    /// The fields of the message that go back with it.
    carried: Object,
    is_whole: bool,
}

/// A call that is still coming.
#[derive(Default)]
struct Draft {
    index: Option<u64>,
    id: String,
    name: String,
    arguments: String,
    /// Where Gemini's compatible endpoint has its signature.
    extra_content: Option<Value>,
}

impl Choice {
    pub(super) fn new(provider: &'static str) -> Self {
        let (reply, carried) = Default::default();
        Self { provider, reply, calls: Vec::new(), carried, is_whole: false }
    }

    fn take_message(&mut self, message: &Value, listener: Listener) {
        // DeepSeek's name, and that of vLLM, Ollama and OpenRouter. Some send both.
        let named = |key| Some((key, message[key].as_str()?));
        if let Some((key, thought)) = named("reasoning_content").or_else(|| named("reasoning")) {
            append(&mut self.carried, key, thought);
            self.reply.think(thought, listener);
        }
        for detail in items(&message["reasoning_details"]) {
            push(&mut self.carried, "reasoning_details", detail);
        }
        let parts = items(&message["content"]).iter().map(|part| &part["text"]);
        for said in [&message["content"], &message["refusal"]].into_iter().chain(parts) {
            self.reply.say(text(said), listener);
        }
        items(&message["tool_calls"]).iter().for_each(|part| self.take_call(part));
    }

    /// Some servers give no index, or the same to every call, so a new id starts a new call too.
    fn take_call(&mut self, part: &Value) {
        let (index, id) = (part["index"].as_u64(), text(&part["id"]));
        let (name, arguments) = (text(&part["function"]["name"]), &part["function"]["arguments"]);
        let goes_on = |draft: &Draft| match (index, id) {
            (None, "") => name.is_empty(),
            _ => draft.index == index && (id.is_empty() || draft.id.is_empty() || draft.id == id),
        };
        let draft = match self.calls.iter().rposition(goes_on) {
            Some(at) => &mut self.calls[at],
            None => self.calls.push_mut(Draft { index, ..Draft::default() }),
        };
        for (known, given) in [(&mut draft.id, id), (&mut draft.name, name)] {
            if known.is_empty() {
                given.clone_into(known);
            }
        }
        if !arguments.is_null() {
            draft.arguments.push_str(&word(arguments));
        }
        draft.extra_content = part.get("extra_content").cloned().or(draft.extra_content.take());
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
        self.take_message(delta.unwrap_or(&choice["message"]), listener);
        self.is_whole |= delta.is_none() && choice["message"].is_object();
        self.reply.finish_reason = match text(&choice["finish_reason"]) {
            "" => return,
            "stop" => FinishReason::Stop,
            "tool_calls" => FinishReason::ToolCalls,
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
        let mut of_calls = Object::new();
        for Draft { id, name, arguments, extra_content, .. } in calls {
            let call = dialect::call(&id, &name, &arguments.into());
            of_calls.extend(extra_content.map(|extra| (call.id.clone(), extra)));
            reply.tool_calls.push(call);
        }
        carried.extend((!of_calls.is_empty()).then(|| ("tool_calls".to_owned(), of_calls.into())));
        reply.carried = (!carried.is_empty())
            .then(|| Carried { provider: provider.to_owned(), turn: carried.into() });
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
