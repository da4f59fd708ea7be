//! What the three ways to chat have in common.

use reqwest::Url;
use serde_json::{Value, json};

use super::{
    http::{Http, content_type},
    json::{items, text},
};
use crate::{
    Error,
    chat::{Carried, Event, FinishReason, Listener, Message, Raw, Reply, Request, ToolCall},
};

/// The reasons to finish by which a provider says that it has failed.
const GIVEN_UP: [&str; 5] =
    ["error", "abort", "network_error", "insufficient_system_resource", "malformed_function_call"];

/// Puts an answer together from the events of its stream, or from its one body.
pub(super) trait Reader: Send {
    /// Takes in an event, or a whole answer.
    fn take(&mut self, part: &Value, listener: Listener);

    /// Whether the provider has said that the answer is complete.
    fn is_whole(&self) -> bool;

    fn finish(self) -> Reply;
}

/// Sends `body`, and reads the answer as a stream if there is a listener.
pub(super) async fn converse(
    http: &Http,
    url: Url,
    (request, body): (&Request, Value),
    mut reader: impl Reader,
    listener: Option<Listener<'_>>,
) -> Result<Reply, Error> {
    let response = http.post(url, &body).await?;
    // Not every server streams when it is asked to, or only then.
    let kind = content_type(&response);
    let is_stream = kind.contains("event-stream") || (listener.is_some() && !kind.contains("json"));
    let mut nobody = |_: Event| {};
    let listener: Listener = match listener {
        Some(listener) => listener,
        None => &mut nobody,
    };
    let raw = if is_stream {
        let (mut events, mut is_done) = (Vec::new(), false);
        let take = |data: &str| {
            is_done = data == "[DONE]";
            if !is_done {
                let event = http.parse(data)?;
                reader.take(&event, listener);
                events.push(event);
            }
            Ok(is_done)
        };
        http.events(response, take).await?;
        if !reader.is_whole() && (!is_done || events.is_empty()) {
            return Err(Error::BrokenOff("its stream ended before the answer did".to_owned()));
        }
        Value::Array(events)
    } else {
        let answer = http.json(response).await?;
        reader.take(&answer, listener);
        if !reader.is_whole() {
            return Err(Error::Malformed("it holds no finished message".to_owned()));
        }
        answer
    };

    let mut reply = reader.finish();
    if let FinishReason::Other(reason) = &reply.finish_reason
        && GIVEN_UP.contains(&reason.as_str())
    {
        return Err(Error::BrokenOff(format!("it gave up, with the reason `{reason}`")));
    }
    reply.tool_calls.iter().for_each(|call| listener(Event::ToolCall(call)));
    if reply.finish_reason == FinishReason::Stop && !reply.tool_calls.is_empty() {
        reply.finish_reason = FinishReason::ToolCalls;
    }
    if reply.model.is_empty() {
        reply.model.clone_from(&request.model);
    }
    Ok(Reply { raw: Raw { request: body, reply: raw }, ..reply })
}

impl Reply {
    pub(super) fn say(&mut self, text: &str, listener: Listener) {
        if !text.is_empty() {
            self.content.push_str(text);
            listener(Event::Text(text));
        }
    }

    pub(super) fn think(&mut self, text: &str, listener: Listener) {
        if !text.is_empty() {
            self.reasoning.push_str(text);
            listener(Event::Reasoning(text));
        }
    }

    pub(super) fn name_model(&mut self, model: &Value) {
        if !text(model).is_empty() {
            text(model).clone_into(&mut self.model);
        }
    }
}

/// A call, with an id of our own if the provider gave none.
pub(super) fn call(id: &str, name: &str, arguments: &Value) -> ToolCall {
    let arguments = match arguments {
        Value::Null => json!({}),
        Value::String(json) if matches!(json.trim(), "" | "null") => json!({}),
        Value::String(json) => {
            serde_json::from_str(json).ok().filter(Value::is_object).unwrap_or(arguments.clone())
        }
        other => other.clone(),
    };
    let id = match id {
        "" => format!("call_{}", uuid::Uuid::new_v4().simple()),
        id => id.to_owned(),
    };
    ToolCall { id, name: name.to_owned(), arguments }
}

/// A call's arguments for a provider that takes nothing but an object.
pub(super) fn as_object(arguments: &Value) -> Value {
    if arguments.is_object() { arguments.clone() } else { json!({}) }
}

/// The turn in `provider`'s own form, if it came from there.
pub(super) fn own_turn<'m>(carried: Option<&'m Carried>, provider: &str) -> Option<&'m Value> {
    carried.filter(|carried| carried.provider == provider).map(|carried| &carried.turn)
}

/// All instructions, for a provider that takes them apart from the turns.
pub(super) fn instructions(request: &Request) -> impl Iterator<Item = &str> {
    let system = request.messages.iter().filter(|it| matches!(it, Message::System { .. }));
    system.map(Message::content).filter(|content| !content.is_empty())
}

/// Turns as `{"role", key}`, where neighbours of one role are one turn and none is empty.
pub(super) fn alternating(
    turns: impl Iterator<Item = (&'static str, Vec<Value>)>,
    key: &str,
) -> Value {
    let mut joined: Vec<(_, Vec<_>)> = Vec::new();
    for (role, parts) in turns.filter(|(_, parts)| !parts.is_empty()) {
        match joined.last_mut() {
            Some((last, earlier)) if *last == role => earlier.extend(parts),
            _ => joined.push((role, parts)),
        }
    }
    joined.into_iter().map(|(role, parts)| json!({"role": role, key: parts})).collect()
}

/// The first choice or candidate. A stream may carry others, if they were asked for.
pub(super) fn first(choices: &Value) -> Option<&Value> {
    items(choices).iter().find(|choice| choice["index"].as_u64().unwrap_or(0) == 0)
}

/// The sorted names on all pages of a list of models. `page` gets the cursor that `next` has found.
pub(super) async fn models(
    http: &Http,
    page: impl Fn(Option<&str>) -> Url,
    (list, name): (&str, &str),
    next: fn(&Value) -> Option<&str>,
) -> Result<Vec<String>, Error> {
    let (mut names, mut cursor) = (std::collections::BTreeSet::new(), None);
    loop {
        let (answer, before) = (http.get(page(cursor.as_deref())).await?, names.len());
        let models = answer.get(list).ok_or(Error::Malformed("it holds no models".to_owned()))?;
        let named = items(models).iter().filter_map(|model| model[name].as_str());
        names.extend(named.map(|name| name.strip_prefix("models/").unwrap_or(name).to_owned()));
        cursor = next(&answer).filter(|cursor| !cursor.is_empty()).map(str::to_owned);
        // A server that takes no notice of the cursor would be asked for ever.
        if cursor.is_none() || names.len() == before {
            return Ok(names.into_iter().collect());
        }
    }
}
