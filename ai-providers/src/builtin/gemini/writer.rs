//! A request to generate content.

use serde_json::{Value, json};

use super::NAME;
use crate::{
    Error,
    builtin::{
        checks::refuse,
        dialect::{alternating, as_object, instructions, own_turn},
        json::{items, with_extra, without_empty, without_empty_or_null},
    },
    chat::{Message, Request, ServerTool, Tool, ToolCall, ToolChoice},
};

pub(super) fn body(request: &Request) -> Result<Value, Error> {
    let options = &request.options;
    refuse([("cache", options.cache)])?;
    let thinks = options.reasoning_tokens.map_or(options.reasoning_effort.is_some(), |it| it > 0);
    let thinking = json!({
        "includeThoughts": thinks.then_some(true),
        "thinkingBudget": options.reasoning_tokens,
        "thinkingLevel": options.reasoning_effort.as_deref().map(str::to_uppercase),
    });
    let generation = json!({
        "temperature": options.temperature,
        "maxOutputTokens": options.max_tokens,
        "stopSequences": options.stop,
        "thinkingConfig": without_empty_or_null(thinking),
    });
    let functions = Value::from_iter(request.tools.iter().map(tool));
    let functions =
        (!request.tools.is_empty()).then(|| Ok(json!({"functionDeclarations": functions})));
    let tools = functions.into_iter().chain(request.server_tools.iter().map(server_tool));
    let system = Value::from_iter(instructions(request).filter_map(text));
    let turns =
        (0..request.messages.len()).map(|at| turn(&request.messages[at], &request.messages[..at]));
    let body = json!({
        "systemInstruction": without_empty_or_null(json!({"parts": system})),
        "contents": alternating(turns.collect::<Result<Vec<_>, _>>()?.into_iter(), "parts"),
        "tools": tools.collect::<Result<Value, _>>()?,
        "toolConfig": request.tool_choice.as_ref().map(tool_choice),
        "generationConfig": without_empty_or_null(generation),
    });
    Ok(with_extra(body, &options.extra))
}

fn turn(message: &Message, earlier: &[Message]) -> Result<(&'static str, Vec<Value>), Error> {
    Ok(match message {
        Message::System { .. } => ("user", Vec::new()),
        Message::User { content } => ("user", Vec::from_iter(text(content))),
        Message::Tool { tool_call_id, content, is_error } => {
            let key = if *is_error { "error" } else { "output" };
            ("user", vec![response(tool_call_id, json!({key: content}), earlier)?])
        }
        Message::Assistant { content, tool_calls, carried } => {
            let rebuilt = || text(content).into_iter().chain(tool_calls.iter().map(call)).collect();
            let own = own_turn(carried.as_ref(), NAME);
            ("model", own.map_or_else(rebuilt, |parts| items(parts).to_vec()))
        }
    })
}

/// A result names its tool, and its call's id only if that is Gemini's own.
fn response(id: &str, response: Value, earlier: &[Message]) -> Result<Value, Error> {
    let with_call = earlier.iter().rev().find_map(|message| {
        let Message::Assistant { tool_calls, carried, .. } = message else { return None };
        Some((tool_calls.iter().find(|call| call.id == id)?, own_turn(carried.as_ref(), NAME)))
    });
    let (call, own) =
        with_call.ok_or_else(|| Error::Invalid(format!("no earlier call has the id `{id}`")))?;
    let is_own = own.into_iter().flat_map(items).any(|part| part["functionCall"]["id"] == id);
    let response = json!({"id": is_own.then_some(id), "name": call.name, "response": response});
    Ok(json!({"functionResponse": without_empty(response)}))
}

fn text(text: &str) -> Option<Value> {
    (!text.is_empty()).then(|| json!({"text": text}))
}

fn call(call: &ToolCall) -> Value {
    json!({"functionCall": {"name": call.name, "args": as_object(&call.arguments)}})
}

/// `parameters` would take only a subset of OpenAPI's schemas.
fn tool(Tool { name, description, schema }: &Tool) -> Value {
    json!({"name": name, "description": description, "parametersJsonSchema": schema})
}

fn server_tool(tool: &ServerTool) -> Result<Value, Error> {
    match tool {
        ServerTool::WebSearch { max_uses: Some(_) } => {
            Err(Error::Unsupported("max_searches".to_string()))
        }
        ServerTool::WebSearch { max_uses: None } => Ok(json!({"googleSearch": {}})),
        ServerTool::CodeExecution {} => Ok(json!({"codeExecution": {}})),
        ServerTool::Other(definition) => Ok(definition.clone()),
    }
}

fn tool_choice(choice: &ToolChoice) -> Value {
    let config = match choice {
        ToolChoice::Auto => json!({"mode": "AUTO"}),
        ToolChoice::None => json!({"mode": "NONE"}),
        ToolChoice::Required => json!({"mode": "ANY"}),
        ToolChoice::Named(name) => json!({"mode": "ANY", "allowedFunctionNames": [name]}),
    };
    json!({"functionCallingConfig": config})
}
