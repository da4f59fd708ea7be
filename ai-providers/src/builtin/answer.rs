//! A chat's answer, put together from its bytes.

use serde_json::Value;

use super::{
    body::Parser,
    events::{Events, Item},
};
use crate::{
    Error,
    chat::{Event, FinishReason, Listener, Reply},
};

/// The reasons to finish by which a provider says that it has failed.
const FAILURE_REASONS: [&str; 5] =
    ["error", "abort", "network_error", "insufficient_system_resource", "malformed_function_call"];

/// Knows one dialect's answers: the events of a stream, and a whole body.
pub(super) trait Reader: Send {
    /// Takes in an event, or a whole answer.
    fn take(&mut self, part: &Value, listener: Listener);

    /// Whether the provider has said that the answer is complete.
    fn is_whole(&self) -> bool;

    fn finish(self) -> Reply;
}

/// The answer in one body.
pub(super) fn whole(
    body: &[u8],
    mut parser: Parser,
    mut reader: impl Reader,
    listener: Listener,
) -> Result<Reply, Error> {
    let answer = parser.whole(body)?;
    reader.take(&answer, listener);
    if !reader.is_whole() {
        return Err(Error::Malformed("it holds no finished message".to_owned()));
    }
    conclude(reader, answer, listener)
}

/// An answer that comes as events.
pub(super) struct Streamed<'s, R> {
    parser: Parser<'s>,
    reader: R,
    events: Events,
    raw: Vec<Value>,
    is_done: bool,
}

impl<'s, R: Reader> Streamed<'s, R> {
    pub(super) fn new(parser: Parser<'s>, reader: R) -> Self {
        Self { parser, reader, events: Events::default(), raw: Vec::new(), is_done: false }
    }

    /// Whether the provider has said that nothing more will come.
    pub(super) fn is_done(&self) -> bool {
        self.is_done
    }

    pub(super) fn take(&mut self, chunk: &[u8], listener: Listener) -> Result<(), Error> {
        self.events.take(chunk).into_iter().try_for_each(|item| self.take_item(item, listener))
    }

    pub(super) fn finish(mut self, listener: Listener) -> Result<Reply, Error> {
        self.events.end().into_iter().try_for_each(|item| self.take_item(item, listener))?;
        if self.reader.is_whole() || (self.is_done && !self.raw.is_empty()) {
            return conclude(self.reader, self.raw.into(), listener);
        }
        Err(match self.parser.json(self.events.stray()) {
            Err(refusal @ Error::Refused(_)) => refusal,
            _ => Error::BrokenOff("its stream ended before the answer did".to_owned()),
        })
    }

    fn take_item(&mut self, item: Item, listener: Listener) -> Result<(), Error> {
        match item {
            _ if self.is_done => {}
            Item::Error(body) => return Err(self.parser.reported(&body)),
            Item::Data(data) if data == "[DONE]" => self.is_done = true,
            Item::Data(data) => {
                let event = self.parser.json(&data)?;
                self.reader.take(&event, listener);
                self.raw.push(event);
            }
        }
        Ok(())
    }
}

fn conclude(reader: impl Reader, raw: Value, listener: Listener) -> Result<Reply, Error> {
    let mut reply = reader.finish();
    if let FinishReason::Other(reason) = &reply.finish_reason
        && FAILURE_REASONS.contains(&reason.as_str())
    {
        return Err(Error::BrokenOff(format!("it gave up, with the reason `{reason}`")));
    }
    reply.tool_calls.iter().for_each(|call| listener(Event::ToolCall(call)));
    if reply.finish_reason == FinishReason::Stop && !reply.tool_calls.is_empty() {
        reply.finish_reason = FinishReason::ToolCalls;
    }
    reply.raw.reply = raw;
    Ok(reply)
}
