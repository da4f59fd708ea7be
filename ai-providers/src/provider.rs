//! What every provider offers.

use std::pin::Pin;

use futures::FutureExt;

use crate::{
    Ability, Error,
    chat::{self, Event, Listener},
    embed, image, speech,
};

/// A request that is under way. Dropping it cancels the request and closes its connection, as
/// aborting the task that waits for it does.
pub type Pending<'a, T> = Pin<Box<dyn Future<Output = Result<T, Error>> + Send + 'a>>;

/// A provider of models. One of your own implements what it can do, and the rest is refused.
///
/// Each method fails with [`Error::Unable`] if the provider does not do that at all, and with
/// [`Error::Unsupported`] or [`Error::Invalid`] before it sends a request that it could not honour.
pub trait Provider: Send + Sync {
    /// Answers a conversation.
    fn complete<'a>(&'a self, _request: &'a chat::Request) -> Pending<'a, chat::Reply> {
        refused(Error::Unable(Ability::Chat))
    }

    /// Answers a conversation, and tells `listener` of each part as it comes. A stream that breaks
    /// off is an error, whatever the listener has received by then.
    fn stream<'a>(
        &'a self,
        request: &'a chat::Request,
        listener: Listener<'a>,
    ) -> Pending<'a, chat::Reply> {
        async move {
            let reply = self.complete(request).await?;
            if !reply.reasoning.is_empty() {
                listener(Event::Reasoning(&reply.reasoning));
            }
            if !reply.content.is_empty() {
                listener(Event::Text(&reply.content));
            }
            reply.tool_calls.iter().for_each(|call| listener(Event::ToolCall(call)));
            Ok(reply)
        }
        .boxed()
    }

    /// The names of its models, sorted. One that has no such list gives [`Error::Invalid`].
    fn models(&self) -> Pending<'_, Vec<String>> {
        refused(Error::Invalid("it has no list of its models".to_owned()))
    }

    /// A vector for each text, in their order.
    fn embed<'a>(&'a self, _request: &'a embed::Request) -> Pending<'a, embed::Embeddings> {
        refused(Error::Unable(Ability::Embed))
    }

    /// Reads a text aloud.
    fn speak<'a>(&'a self, _request: &'a speech::Request) -> Pending<'a, speech::Audio> {
        refused(Error::Unable(Ability::Speak))
    }

    /// Makes at least one picture.
    fn draw<'a>(&'a self, _request: &'a image::Request) -> Pending<'a, image::Images> {
        refused(Error::Unable(Ability::Image))
    }
}

fn refused<'a, T: Send + 'a>(error: Error) -> Pending<'a, T> {
    std::future::ready(Err(error)).boxed()
}
