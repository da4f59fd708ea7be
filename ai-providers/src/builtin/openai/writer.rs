//! A request for a chat completion.

use serde_json::{Value, json};
use tooljig_schema_core::{merge, text};

use super::{Flavor, OpenAi};
use crate::{
    Error,
    builtin::{
        checks::refuse,
        dialect::own_turn,
        json::{with_extra, without_empty},
    },
    chat::{Message, Request, Tool, ToolCall, ToolChoice},
};

impl OpenAi {
    pub(super) fn body(&self, request: &Request, is_streamed: bool) -> Result<Value, Error> {
        let options = &request.options;
        refuse([
            ("server_tools", !request.server_tools.is_empty()),
            ("reasoning_tokens", options.reasoning_tokens.is_some()),
            ("cache", options.cache),
        ])?;
        let limit = match self.flavor {
            Flavor::OpenAi => "max_completion_tokens",
            Flavor::Compatible => "max_tokens",
        };
        let body = json!({
            "model": request.model,
            "messages": Value::from_iter(request.messages.iter().map(|it| self.message(it))),
            "tools": Value::from_iter(request.tools.iter().map(tool)),
            "tool_choice": request.tool_choice.as_ref().map(tool_choice),
            "temperature": options.temperature,
            limit: options.max_tokens,
            "stop": options.stop,
            "reasoning_effort": options.reasoning_effort,
            "stream": is_streamed.then_some(true),
            "stream_options": is_streamed.then(|| json!({"include_usage": true})),
        });
        Ok(with_extra(body, &options.extra))
    }

    fn message(&self, message: &Message) -> Value {
        match message {
            Message::System { content } => json!({"role": "system", "content": content}),
            Message::User { content } => json!({"role": "user", "content": content}),
            Message::Tool { tool_call_id, content, .. } => {
                json!({"role": "tool", "tool_call_id": tool_call_id, "content": content})
            }
            Message::Assistant { content, tool_calls, carried } => {
                let mut own = own_turn(carried.as_ref(), self.name).cloned().unwrap_or_default();
                let of_calls = own.as_object_mut().and_then(|own| own.shift_remove("tool_calls"));
                let of_calls = of_calls.unwrap_or_default();
                let calls = tool_calls.iter().map(|it| call(it, &of_calls[&it.id]));
                let mut message = without_empty(json!({
                    "role": "assistant",
                    "content": (!content.is_empty() || tool_calls.is_empty()).then_some(content),
                    "tool_calls": Value::from_iter(calls),
                }));
                if own.is_object() {
                    merge(&mut message, own);
                }
                message
            }
        }
    }
}

fn call(call: &ToolCall, extra_content: &Value) -> Value {
    let function = json!({"name": call.name, "arguments": text::word(&call.arguments)});
    without_empty(
        json!({"id": call.id, "type": "function", "function": function, "extra_content": extra_content}),
    )
}

fn tool(Tool { name, description, schema }: &Tool) -> Value {
    let function = json!({"name": name, "description": description, "parameters": schema});
    json!({"type": "function", "function": function})
}

fn tool_choice(choice: &ToolChoice) -> Value {
    match choice {
        ToolChoice::Auto => "auto".into(),
        ToolChoice::None => "none".into(),
        ToolChoice::Required => "required".into(),
        ToolChoice::Named(name) => json!({"type": "function", "function": {"name": name}}),
    }
}
