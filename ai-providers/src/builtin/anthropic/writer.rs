//! A request for a message.

use serde_json::{Value, json};

use super::NAME;
use crate::{
    builtin::{
        dialect::{alternating, as_object, instructions, own_turn},
        json::{items, with_extra, without_empty},
    },
    chat::{Message, Request, ServerTool, Tool, ToolCall, ToolChoice},
};

/// The API has no default. Thinking counts towards it, so its tokens are added.
const MAX_TOKENS: u32 = 8192;

pub(super) fn body(request: &Request, is_streamed: bool) -> Value {
    let options = &request.options;
    let thinking = match (options.reasoning_tokens, &options.reasoning_effort) {
        (Some(0), _) => json!({"type": "disabled"}),
        (Some(tokens), _) => json!({"type": "enabled", "budget_tokens": tokens}),
        (None, Some(_)) => json!({"type": "adaptive"}),
        (None, None) => Value::Null,
    };
    let usual_limit = MAX_TOKENS.saturating_add(options.reasoning_tokens.unwrap_or(0));
    let tools = request.tools.iter().map(tool).chain(request.server_tools.iter().map(server_tool));
    let body = json!({
        "model": request.model,
        "max_tokens": options.max_tokens.unwrap_or(usual_limit),
        "system": Value::from_iter(instructions(request).filter_map(text)),
        "messages": alternating(request.messages.iter().filter_map(turn), "content"),
        "tools": Value::from_iter(tools),
        "tool_choice": request.tool_choice.as_ref().map(tool_choice),
        "temperature": options.temperature,
        "stop_sequences": options.stop,
        "thinking": thinking,
        "output_config": options.reasoning_effort.as_ref().map(|effort| json!({"effort": effort})),
        "cache_control": options.cache.then(|| json!({"type": "ephemeral"})),
        "stream": is_streamed.then_some(true),
    });
    with_extra(body, &options.extra)
}

fn turn(message: &Message) -> Option<(&'static str, Vec<Value>)> {
    Some(match message {
        Message::System { .. } => return None,
        Message::User { content } => ("user", Vec::from_iter(text(content))),
        Message::Tool { tool_call_id, content, is_error } => {
            let result = json!({
                "type": "tool_result",
                "tool_use_id": id(tool_call_id),
                "content": content,
                "is_error": is_error.then_some(true),
            });
            ("user", vec![without_empty(result)])
        }
        Message::Assistant { content, tool_calls, carried } => {
            let rebuilt = || text(content).into_iter().chain(tool_calls.iter().map(call)).collect();
            let own = own_turn(carried.as_ref(), NAME);
            ("assistant", own.map_or_else(rebuilt, |blocks| items(blocks).to_vec()))
        }
    })
}

/// A block without text is refused.
fn text(text: &str) -> Option<Value> {
    (!text.trim().is_empty()).then(|| json!({"type": "text", "text": text}))
}

fn call(call: &ToolCall) -> Value {
    let input = as_object(&call.arguments);
    json!({"type": "tool_use", "id": id(&call.id), "name": call.name, "input": input})
}

/// Another provider's id may have characters that are refused here.
fn id(id: &str) -> String {
    id.replace(|c: char| !c.is_ascii_alphanumeric() && c != '-', "_")
}

fn tool(Tool { name, description, schema }: &Tool) -> Value {
    json!({"name": name, "description": description, "input_schema": schema})
}

fn server_tool(tool: &ServerTool) -> Value {
    match tool {
        ServerTool::WebSearch { max_uses } => without_empty(
            json!({"type": "web_search_20250305", "name": "web_search", "max_uses": max_uses}),
        ),
        ServerTool::CodeExecution {} => {
            json!({"type": "code_execution_20250825", "name": "code_execution"})
        }
        ServerTool::Other(definition) => definition.clone(),
    }
}

fn tool_choice(choice: &ToolChoice) -> Value {
    match choice {
        ToolChoice::Auto => json!({"type": "auto"}),
        ToolChoice::None => json!({"type": "none"}),
        ToolChoice::Required => json!({"type": "any"}),
        ToolChoice::Named(name) => json!({"type": "tool", "name": name}),
    }
}
