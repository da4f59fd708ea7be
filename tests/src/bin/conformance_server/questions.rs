//! What the server asks of the client, in the form of the newer revision.

use serde_json::{Value, json};

use crate::{Answer, CAPABILITIES, fault};

/// `done` with the answers as text, once the request has one for each of the questions.
pub(crate) fn ask(
    params: &Value,
    questions: Value,
    state: Option<&str>,
    done: impl FnOnce(String) -> Value,
) -> Answer {
    let (asked, answers) = (questions.as_object().unwrap(), &params["inputResponses"]);
    if let Some(lacking) = asked.values().find(|question| !can_answer(params, question)) {
        let needed = json!({"requiredCapabilities": {capability_for(lacking): {}}});
        return fault(-32021, "the client lacks a capability", needed);
    }
    if asked.keys().all(|key| answers[key].is_object()) {
        return match params["requestState"].as_str() == state {
            true => Ok(done(answers.to_string())),
            false => fault(-32602, "this is not the state that was handed out", Value::Null),
        };
    }
    let mut result = json!({"resultType": "input_required", "inputRequests": questions});
    state.inspect(|state| result["requestState"] = json!(state));
    Ok(result)
}

pub(crate) fn can_answer(params: &Value, question: &Value) -> bool {
    params["_meta"][CAPABILITIES][capability_for(question)].is_object()
}

fn capability_for(question: &Value) -> &str {
    question["method"].as_str().unwrap().split('/').next().unwrap()
}

pub(crate) fn for_form(properties: Value) -> Value {
    let schema = json!({"type": "object", "properties": properties});
    json!({"method": "elicitation/create", "params": {"message": "Please fill this in.", "requestedSchema": schema}})
}

pub(crate) fn for_field(name: &str, kind: &str) -> Value {
    for_form(json!({name: {"type": kind}}))
}

pub(crate) fn for_sample() -> Value {
    let message = json!({"role": "user", "content": crate::content::text("Say something.")});
    json!({"method": "sampling/createMessage", "params": {"messages": [message], "maxTokens": 100}})
}

pub(crate) fn for_roots() -> Value {
    json!({"method": "roots/list", "params": {}})
}

pub(crate) fn with_defaults() -> Value {
    for_form(json!({
        "name": {"type": "string", "default": "John Doe"},
        "age": {"type": "integer", "default": 30},
        "score": {"type": "number", "default": 95.5},
        "status": {"type": "string", "enum": ["active", "inactive", "pending"], "default": "active"},
        "verified": {"type": "boolean", "default": true},
    }))
}

pub(crate) fn with_choices() -> Value {
    let plain = json!({"type": "string", "enum": ["option1", "option2", "option3"]});
    let titled = json!([{"const": "value1", "title": "One"}, {"const": "value2", "title": "Two"}]);
    for_form(json!({
        "untitledSingle": plain,
        "titledSingle": {"type": "string", "oneOf": titled},
        "legacyEnum": {"type": "string", "enum": ["opt1", "opt2"], "enumNames": ["One", "Two"]},
        "untitledMulti": {"type": "array", "items": plain},
        "titledMulti": {"type": "array", "items": {"anyOf": titled}},
    }))
}
