//! The bus in JSON: one set of requests and answers, for REST, the WebSocket and commands alike.

use std::time::Duration;

use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json};
use tooljig_schema_core::Object;

use crate::{
    Bus, Delivery, Envelope, Error, Filter, Kind, Listing, Mailbox, Ordering, ReceiveOptions,
    Result, send::SendOptions,
};

const USUAL_WAIT: Duration = Duration::from_secs(30);

/// A kind of request. Its name in lower case is its path over HTTP.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
#[allow(missing_docs, reason = "each is a method of Bus or Mailbox, of about the same name")]
pub enum Route {
    Health,
    Directory,
    Register,
    Unregister,
    Busy,
    Deliver,
    Send,
    Request,
    Publish,
    Subscribe,
    Unsubscribe,
    Inbox,
    Peek,
    Receive,
    Expect,
    Outstanding,
    Await,
    Freeze,
    Thaw,
    Frozen,
}

impl Route {
    /// The route of this name.
    pub fn named(name: &str) -> Option<Self> {
        Self::deserialize(json!(name)).ok()
    }

    /// Its name.
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// Whether it changes nothing.
    pub fn only_reads(self) -> bool {
        use Route::{Await, Directory, Frozen, Health, Inbox, Outstanding, Peek};
        matches!(self, Health | Directory | Inbox | Peek | Outstanding | Await | Frozen)
    }
}

/// A request's fields. Null counts as absent, and those that nobody asks for are ignored.
pub(crate) struct Body(pub(crate) Object);

impl Body {
    pub(crate) fn optional<T: DeserializeOwned>(&mut self, name: &str) -> Result<Option<T>> {
        let value = self.0.get_mut(name).map(Value::take).unwrap_or_default();
        serde_json::from_value(value).map_err(|error| match name {
            // serde would quote it.
            "token" => Error::Invalid("`token` must be a string".to_owned()),
            _ => Error::Invalid(format!("`{name}` is not valid: {error}")),
        })
    }

    /// Text, unless it is absent or empty.
    pub(crate) fn text(&mut self, name: &str) -> Result<Option<String>> {
        Ok(self.optional::<String>(name)?.filter(|text| !text.is_empty()))
    }

    pub(crate) fn required(&mut self, name: &str) -> Result<String> {
        self.text(name)?.ok_or_else(|| Error::Invalid(format!("`{name}` is required")))
    }

    fn flag(&mut self, name: &str) -> Result<bool> {
        Ok(self.optional(name)?.unwrap_or_default())
    }

    fn wait(&mut self, usual: Duration) -> Result<Duration> {
        let Some(ms) = self.optional::<f64>("timeout_ms")? else { return Ok(usual) };
        Duration::try_from_secs_f64(ms / 1e3)
            .map_err(|_| Error::Invalid("`timeout_ms` is negative, or too large".to_owned()))
    }

    fn most(&mut self, name: &str) -> Result<Option<usize>> {
        Ok(self.optional::<std::num::NonZeroUsize>(name)?.map(Into::into))
    }

    fn mailbox(&mut self, bus: &Bus) -> Result<Mailbox> {
        Ok(bus.mailbox(&self.required("address")?, self.text("token")?.as_deref()))
    }

    /// The mailbox, with the start of an answer about it.
    async fn known_mailbox(&mut self, bus: &Bus) -> Result<(Mailbox, String)> {
        let mailbox = self.mailbox(bus)?;
        mailbox.listing().await.map(|listing| (mailbox, listing.address))
    }

    /// The envelope's fields are at the top, or under `envelope`.
    pub(crate) fn envelope(&mut self) -> Result<Envelope> {
        let mut nested = self.optional("envelope")?.map(Self);
        let fields = nested.as_mut().unwrap_or(self);
        Ok(Envelope {
            from: fields.text("from")?.unwrap_or_default(),
            to: fields.text("to")?.unwrap_or_default(),
            subject: fields.text("subject")?.unwrap_or_default(),
            payload: fields.0.get_mut("payload").map(Value::take).unwrap_or_default(),
            correlation_id: fields.text("correlation_id")?.unwrap_or_default(),
            reply_to: fields.text("reply_to")?,
            ordering: fields.optional("ordering")?.unwrap_or_default(),
            timestamp: String::new(),
        })
    }

    fn sender_and_envelope(&mut self, bus: &Bus) -> Result<(Mailbox, Envelope)> {
        let nested = self.0.get("envelope").and_then(|envelope| envelope.get("token"));
        if let Some(token) = nested.filter(|token| !token.is_null()).cloned() {
            self.0.insert("token".to_owned(), token);
        }
        let envelope = self.envelope()?;
        Ok((bus.mailbox(&envelope.from, self.text("token")?.as_deref()), envelope))
    }

    pub(crate) fn listing(&mut self) -> Result<Listing> {
        let address = self.required("address")?;
        Ok(Listing {
            kind: self.optional("kind")?.or(Kind::split(&address).1).unwrap_or_default(),
            address,
            name: self.text("name")?.unwrap_or_default(),
            description: self.text("description")?.unwrap_or_default(),
            busy: false,
            schema: self.optional("schema")?,
            guide: self.text("guide")?,
            tags: self.optional("tags")?.unwrap_or_default(),
            capacity: self.optional("capacity")?,
        })
    }
}

impl Bus {
    /// Answers a request as its REST route does.
    #[doc(hidden)]
    pub async fn answer(&self, route: Route, body: Object) -> Result<Value> {
        let body = &mut Body(body);
        Ok(match route {
            Route::Health => {
                let count = self.directory(&Filter::default()).await?.len();
                json!({"status": "ok", "addresses": count, "listings": count})
            }
            Route::Directory => match body.text("address")? {
                Some(address) => json!(self.lookup(&address).await?),
                None => {
                    let (text, tag, kind) =
                        (body.text("q")?, body.text("tag")?, body.optional("kind")?);
                    json!(self.directory(&Filter { text, tag, kind }).await?)
                }
            },
            Route::Register => {
                let mailbox =
                    self.register(body.listing()?, body.text("token")?.as_deref()).await?;
                json!({"ok": true, "address": mailbox.address()})
            }
            Route::Unregister => {
                let (mailbox, address) = body.known_mailbox(self).await?;
                match mailbox.unregister().await? {
                    0 => json!({"ok": true, "address": address}),
                    dropped => json!({"ok": true, "address": address, "dropped": dropped}),
                }
            }
            Route::Busy => {
                let ((mailbox, address), busy) =
                    (body.known_mailbox(self).await?, body.flag("busy")?);
                mailbox.set_busy(busy).await?;
                json!({"ok": true, "address": address, "busy": busy})
            }
            Route::Deliver | Route::Send | Route::Request => self.dispatch(route, body).await?,
            Route::Publish => {
                let (topic, (sender, envelope)) =
                    (body.required("topic")?, body.sender_and_envelope(self)?);
                let mut answer = json!({"ok": true});
                tooljig_schema_core::merge(
                    &mut answer,
                    json!(sender.publish(&topic, envelope).await?),
                );
                answer
            }
            Route::Subscribe | Route::Unsubscribe => {
                let (topic, (mailbox, address)) =
                    (body.required("topic")?, body.known_mailbox(self).await?);
                let topics = match route {
                    Route::Subscribe => mailbox.subscribe(&topic).await?,
                    _ => mailbox.unsubscribe(&topic).await?,
                };
                json!({"ok": true, "address": address, "topics": topics})
            }
            Route::Inbox | Route::Frozen => {
                let (mailbox, limit) =
                    (body.mailbox(self)?, body.most("limit")?.unwrap_or(usize::MAX));
                json!(match route {
                    Route::Inbox => mailbox.inbox(limit).await?,
                    _ => mailbox.frozen(limit).await?,
                })
            }
            Route::Peek => {
                let (mailbox, address) = body.known_mailbox(self).await?;
                json!({"address": address, "pending": mailbox.pending().await?})
            }
            Route::Receive => json!(body.mailbox(self)?.receive(options(body)?).await?),
            Route::Expect => {
                let (id, (mailbox, address)) =
                    (body.required("id")?, body.known_mailbox(self).await?);
                let expected = match body.flag("cancel")? {
                    true => mailbox.stop_expecting(&id).await?,
                    false => mailbox.expect(&id).await?,
                };
                json!({"ok": true, "address": address, "outstanding": expected.len()})
            }
            Route::Outstanding => {
                let (mailbox, address) = body.known_mailbox(self).await?;
                json!({"address": address, "outstanding": mailbox.outstanding().await?.len()})
            }
            Route::Await => {
                let (mailbox, address) = body.known_mailbox(self).await?;
                let all_met = mailbox.await_outstanding(body.wait(USUAL_WAIT)?).await?;
                json!({"address": address, "all_met": all_met})
            }
            Route::Freeze => {
                let (id, by) = (body.required("id")?, body.text("by")?.unwrap_or_default());
                body.mailbox(self)?.freeze(&id, &by).await?;
                json!({"ok": true})
            }
            Route::Thaw if body.flag("all")? => {
                json!({"ok": true, "thawed": body.mailbox(self)?.thaw_all().await?})
            }
            Route::Thaw => {
                body.mailbox(self)?.thaw(&body.required("id")?).await?;
                json!({"ok": true})
            }
        })
    }

    async fn dispatch(&self, route: Route, body: &mut Body) -> Result<Value> {
        let (sender, envelope) = body.sender_and_envelope(self)?;
        let ordering = match route {
            Route::Send => Ordering::Async,
            Route::Request => Ordering::Sync,
            _ => envelope.ordering,
        };
        let options =
            SendOptions { ordering, wait: body.wait(USUAL_WAIT)?, expects: body.flag("expect")? };
        Ok(match sender.dispatch(envelope, options).await? {
            Delivery::Replied(reply) => json!(reply),
            Delivery::Queued(_) if route == Route::Send => json!({"ok": true}),
            Delivery::Queued(id) => json!({"ok": true, "ordering": "async", "correlation_id": id}),
        })
    }
}

fn options(body: &mut Body) -> Result<ReceiveOptions> {
    let mut options = body.text("id")?.map_or_else(ReceiveOptions::default, ReceiveOptions::by_id);
    options = body.most("limit")?.into_iter().fold(options, ReceiveOptions::with_limit);
    options = body.most("max_bytes")?.into_iter().fold(options, ReceiveOptions::with_max_bytes);
    options = body.text("receipt")?.into_iter().fold(options, ReceiveOptions::with_receipt);
    Ok(options.waiting(body.wait(Duration::ZERO)?))
}
