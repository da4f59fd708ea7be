//! What the three ways to chat have in common.

use std::pin::pin;

use futures::TryStreamExt;
use reqwest::{Response, Url};
use serde_json::{Value, json};

use super::{
    answer::{self, Reader, Streamed},
    http::{Http, content_type},
    json::{items, text},
    surrogates::SurrogateJoiner,
};
use crate::{
    Error,
    chat::{Event, Listener, Message, ProviderTurn, Reply, Request, ToolCall},
};

/// Sends `body`, which asks for a stream if there is a listener. An overload may be reported within
/// the answer, and is then tried again as long as the model has said nothing.
pub(super) async fn send_chat<R: Reader>(
    http: &Http,
    url: Url,
    (request, body): (&Request, Value),
    reader: impl Fn() -> R,
    mut listener: Option<Listener<'_>>,
) -> Result<Reply, Error> {
    let mut retries = http.retries();
    let mut reply = loop {
        let response = http.post_within(&mut retries, &url, &body).await?;
        // Not every server streams when it is asked to, or only then.
        let kind = content_type(&response);
        let is_stream =
            kind.contains("event-stream") || (listener.is_some() && !kind.contains("json"));
        let mut has_spoken = false;
        let mut pass_on = |event: Event| {
            has_spoken = true;
            listener.iter_mut().for_each(|listener| listener(event));
        };
        let outcome = match is_stream {
            true => read_stream(http, response, reader(), &mut pass_on).await,
            false => {
                let body = http.bytes(response).await?;
                answer::whole(&body, http.parser(), reader(), &mut pass_on)
            }
        };
        match outcome {
            Err(Error::Refused(refusal)) if !has_spoken => retries.wait_after(*refusal).await?,
            outcome => break outcome?,
        }
    };
    if reply.model.is_empty() {
        reply.model.clone_from(&request.model);
    }
    reply.raw.request = body;
    Ok(reply)
}

async fn read_stream(
    http: &Http,
    response: Response,
    reader: impl Reader,
    listener: Listener<'_>,
) -> Result<Reply, Error> {
    let (mut answer, mut chunks) =
        (Streamed::new(http.parser(), reader), pin!(http.chunks(response)));
    while !answer.is_done()
        && let Some(chunk) = chunks.try_next().await?
    {
        answer.take(&chunk, listener)?;
    }
    answer.finish(listener)
}

impl Reply {
    pub(super) fn push_text(&mut self, text: &str, listener: Listener) {
        if !text.is_empty() {
            self.content.push_str(text);
            listener(Event::Text(text));
        }
    }

    pub(super) fn push_reasoning(&mut self, text: &str, listener: Listener) {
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
        Value::String(json) => SurrogateJoiner::default()
            .parse(json)
            .ok()
            .filter(Value::is_object)
            .unwrap_or(arguments.clone()),
        other => other.clone(),
    };
    let id = match id {
        "" => format!("call_{}", uuid::Uuid::new_v4().simple()),
        id => id.to_owned(),
    };
    ToolCall::new(id, name, arguments)
}

/// A call's arguments for a provider that takes nothing but an object.
pub(super) fn as_object(arguments: &Value) -> Value {
    if arguments.is_object() { arguments.clone() } else { json!({}) }
}

/// The turn in `provider`'s own form, if it came from there.
pub(super) fn own_turn<'m>(carried: Option<&'m ProviderTurn>, provider: &str) -> Option<&'m Value> {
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
