//! The WebSocket: a client joins as an address, and its mail is pushed to it.
//!
//! axum's own support would bring a second version of tungstenite into the program.

use std::{
    collections::HashMap,
    pin::pin,
    sync::{Arc, Mutex},
    time::Duration,
};

use axum::{
    extract::{Request, State},
    http::{StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};
use futures::{
    FutureExt, SinkExt, StreamExt,
    future::{BoxFuture, pending},
};
use hyper::upgrade::{OnUpgrade, Upgraded};
use hyper_util::rt::TokioIo;
use serde_json::{Value, json};
use tokio::{
    sync::watch,
    time::{Instant, sleep_until, timeout},
};
use tokio_tungstenite::{
    WebSocketStream,
    tungstenite::{
        self, Message,
        handshake::derive_accept_key,
        protocol::{Role, WebSocketConfig},
    },
};
use tooljig_schema_core::Object;

use super::{
    Front, Refusal,
    lease::{self, CONFIRM_TIMEOUT, Lease},
    may_write, object_in,
};
use crate::{
    Bus, Error, Listing, Mailbox, Result, Route, envelope::MESSAGE_BYTES, lock, routes::Body,
    state::Credential,
};
const CLOSE_TIMEOUT: Duration = Duration::from_secs(1);

pub(super) async fn upgrade(
    State(front): State<Front>,
    request: Request,
) -> Result<Response, Refusal> {
    let (mut head, _) = request.into_parts();
    let permission = (front.guard)(&head).await?;
    may_write(&permission)?;
    let has = |name, value: &str| {
        head.headers
            .get(name)
            .is_some_and(|it| it.as_bytes().eq_ignore_ascii_case(value.as_bytes()))
    };
    let is_asked = has(header::UPGRADE, "websocket") && has(header::SEC_WEBSOCKET_VERSION, "13");
    let key = head.headers.get(header::SEC_WEBSOCKET_KEY).filter(|_| is_asked);
    let accept = key.map(|key| derive_accept_key(key.as_bytes()));
    let (Some(accept), Some(upgrading)) = (accept, head.extensions.remove::<OnUpgrade>()) else {
        return Err(Error::Invalid("/bus is a WebSocket, of version 13".to_owned()).into());
    };
    let open = front.sockets.subscribe();
    tokio::spawn(async move {
        let Ok(stream) = upgrading.await else { return };
        let limits = WebSocketConfig::default().max_message_size(Some(MESSAGE_BYTES));
        let stream =
            WebSocketStream::from_raw_socket(TokioIo::new(stream), Role::Server, Some(limits))
                .await;
        let (bus, joined_sockets) = (permission.bus, front.joined_sockets.clone());
        let socket =
            Socket { stream, bus, joined_sockets, joined: None, eviction: None, unconfirmed: None };
        socket.run(&front, &head).await;
        drop(open);
    });
    let headers = [
        (header::CONNECTION, "upgrade"),
        (header::UPGRADE, "websocket"),
        (header::SEC_WEBSOCKET_ACCEPT, &accept),
    ];
    Ok((StatusCode::SWITCHING_PROTOCOLS, headers).into_response())
}

struct Socket {
    stream: WebSocketStream<TokioIo<Upgraded>>,
    bus: Bus,
    joined_sockets: JoinedSockets,
    joined: Option<Mailbox>,
    eviction: Option<Eviction>,
    unconfirmed: Option<Pushed>,
}

/// Mail that is written, which does not show that it was read. The Pong to a Ping behind it does.
struct Pushed {
    lease: Lease,
    ping: Vec<u8>,
    due: Instant,
}

/// The one socket of each address, by bus.
#[derive(Clone, Default)]
pub(super) struct JoinedSockets(Arc<Mutex<HashMap<(usize, String), Evictor>>>);
type Evictor = watch::Sender<()>;
/// It changes when another socket wants it.
type Eviction = watch::Receiver<()>;

impl JoinedSockets {
    /// Waits until any earlier socket has left, and so has put its mail back.
    async fn take(&self, bus: &Bus, address: &str) -> Eviction {
        let (evictor, eviction) = watch::channel(());
        let earlier = {
            let mut joined_sockets = lock(&self.0);
            joined_sockets.retain(|_, evictor| !evictor.is_closed());
            joined_sockets.insert((bus.identity(), address.to_owned()), evictor)
        };
        if let Some(earlier) = earlier {
            earlier.send_replace(());
            earlier.closed().await;
        }
        eviction
    }
}

async fn evicted(eviction: Option<Eviction>) {
    let Some(mut eviction) = eviction else { return pending().await };
    let _ = eviction.changed().await;
}

/// The socket can take no more.
struct Disconnected;

impl Socket {
    async fn run(mut self, front: &Front, head: &Parts) {
        let ending = self.serve(front, head).await;
        self.unconfirmed = None;
        self.eviction = None;
        if let Ok(refusal) = ending {
            let _ = timeout(CLOSE_TIMEOUT, self.send_text(refusal.body.to_string())).await;
        }
        let _ = timeout(CLOSE_TIMEOUT, SinkExt::close(&mut self.stream)).await;
    }

    /// Ends with why the client is sent away, unless it has left.
    async fn serve(&mut self, front: &Front, head: &Parts) -> Result<Refusal, Disconnected> {
        let (mut until_refused, mut mail) = (pin!(front.until_refused(head)), self.next_mail());
        loop {
            let due = self.unconfirmed.as_ref().map(|pushed| pushed.due);
            tokio::select! {
                // A client's close must be read before more mail is sent to it.
                biased;
                refusal = &mut until_refused => return Ok(refusal),
                () = evicted(self.eviction.clone()) => {
                    let what = "another socket has joined as this address";
                    return Ok(Error::Invalid(what.to_owned()).into());
                }
                frame = self.stream.next() => {
                    let frame = match frame {
                        Some(Ok(frame @ (Message::Text(_) | Message::Binary(_)))) => frame,
                        Some(Ok(Message::Ping(_))) => continue,
                        Some(Ok(Message::Pong(pong))) => {
                            if let Some(read) = self.unconfirmed.take_if(|it| pong == it.ping) {
                                read.lease.confirm();
                                mail = self.next_mail();
                            }
                            continue;
                        }
                        Some(Err(tungstenite::Error::Capacity(_))) => return Ok(too_large().into()),
                        _ => return Err(Disconnected),
                    };
                    if let Err(refusal) = (front.guard)(head).await {
                        return Ok(refusal);
                    }
                    let had_joined = self.joined.is_some();
                    self.handle_frame(&frame.into_data()).await?;
                    if !had_joined {
                        mail = self.next_mail();
                    }
                }
                () = sleep_until(due.unwrap_or_else(Instant::now)), if due.is_some() => {
                    let what = "no Pong came, so the mail before the Ping is queued again";
                    return Ok(Error::Invalid(what.to_owned()).into());
                }
                lease = &mut mail, if due.is_none() => {
                    match ((front.guard)(head).await, lease) {
                        (Err(refusal), _) => return Ok(refusal),
                        (_, Err(error)) => return Ok(error.into()),
                        (_, Ok(lease)) => self.push(lease).await?,
                    }
                }
            }
        }
    }

    fn next_mail(&self) -> BoxFuture<'static, Result<Lease>> {
        self.joined
            .clone()
            .map_or_else(|| pending().boxed(), |mailbox| Lease::next(mailbox).boxed())
    }

    async fn push(&mut self, lease: Lease) -> Result<(), Disconnected> {
        let due = Instant::now() + CONFIRM_TIMEOUT;
        let last = lease.mail.last().and_then(|mail| mail.number);
        let ping = last.unwrap_or_default().to_string().into_bytes();
        let texts = lease.mail.iter().map(|mail| Message::text(mail.json.clone()));
        let frames = texts.chain([Message::Ping(ping.clone().into())]).collect();
        self.write(frames).await?;
        self.unconfirmed = Some(Pushed { lease, ping, due });
        Ok(())
    }

    async fn send_text(&mut self, json: String) -> Result<(), Disconnected> {
        self.write(vec![Message::text(json)]).await
    }

    async fn write(&mut self, frames: Vec<Message>) -> Result<(), Disconnected> {
        let mut frames = futures::stream::iter(frames).map(Ok);
        tokio::select! {
            biased;
            sent = timeout(CONFIRM_TIMEOUT, self.stream.send_all(&mut frames)) => {
                sent.ok().and_then(Result::ok).ok_or(Disconnected)
            }
            () = evicted(self.eviction.clone()) => Err(Disconnected),
        }
    }

    /// A frame is answered if it fails, or if it has an `ack`, which the answer repeats.
    async fn handle_frame(&mut self, frame: &[u8]) -> Result<(), Disconnected> {
        let frame = object_in(frame);
        let ack = frame.as_ref().ok().and_then(|frame| frame.get("ack")).cloned();
        let mut answer = match async { self.execute(frame?).await }.await {
            Ok(_) if ack.is_none() => return Ok(()),
            Ok(answer) => answer,
            Err(error) => error.to_json(),
        };
        ack.into_iter().for_each(|ack| answer["ack"] = ack);
        self.send_text(answer.to_string()).await
    }

    async fn execute(&mut self, frame: Object) -> Result<Value> {
        let mut body = Body(frame);
        let route = match body.required("type")?.as_str() {
            "join" => return self.join(body).await,
            "send" => Route::Send,
            "publish" => Route::Publish,
            "subscribe" => Route::Subscribe,
            "unsubscribe" => Route::Unsubscribe,
            "expect" => Route::Expect,
            "busy" => Route::Busy,
            // Clients send frames of their own to keep the connection alive.
            _ if !body.0.contains_key("ack") => return Ok(Value::Null),
            _ => {
                let types = "join, send, publish, subscribe, unsubscribe, expect or busy";
                return Err(Error::Invalid(format!("`type` must be {types}")));
            }
        };
        // The frame speaks as the address that has joined, unless it names another and proves it.
        let Body(mut frame) = body;
        match &self.joined {
            Some(mailbox) => as_from(mailbox, &mut frame),
            None if matches!(route, Route::Send | Route::Publish) => {}
            None => return Err(Error::Invalid("send a `join` first".to_owned())),
        }
        self.bus.answer(route, frame).await
    }

    /// Registers the address, or takes up one that is registered, whose listing stays.
    async fn join(&mut self, mut body: Body) -> Result<Value> {
        if let Some(joined) = &self.joined {
            return Err(Error::Invalid(format!("this socket has joined as {}", joined.address())));
        }
        let has_kind = body.0.get("kind").is_some_and(|kind| !kind.is_null());
        let (listing, token) = (body.listing()?, body.text("token")?);
        let sought = match has_kind {
            true => listing.clone().qualified()?.address,
            false => listing.address.clone(),
        };
        let address = match self.bus.mailbox(&sought, token.as_deref()).listing().await {
            Err(Error::NoAddress { .. }) => {
                self.bus.register(listing, token.as_deref()).await?.address().to_owned()
            }
            Ok(Listing { address, .. })
                if token.is_some() && self.bus.mailbox(&address, None).listing().await.is_ok() =>
            {
                return Err(Error::Invalid(format!(
                    "{address} has no token, so this one would protect nothing; \
                    join without it, or unregister the address first"
                )));
            }
            known => known?.address,
        };
        self.eviction = Some(self.joined_sockets.take(&self.bus, &address).await);
        let mailbox = self.bus.mailbox(&address, token.as_deref());
        lease::release_all(&mailbox).await?;
        self.joined = Some(mailbox);
        Ok(json!({"ok": true, "address": address}))
    }
}

fn as_from(mailbox: &Mailbox, frame: &mut Object) {
    let fill = |fields: &mut Object, name: &str, value: &str| {
        if fields.get(name).is_none_or(|given| given.is_null() || given == "") {
            fields.insert(name.to_owned(), value.into());
        }
    };
    fill(frame, "address", mailbox.address());
    if let Credential::Token(Some(token)) = &mailbox.claim.credential {
        fill(frame, "token", token);
    }
    match frame.get_mut("envelope").and_then(Value::as_object_mut) {
        Some(envelope) => fill(envelope, "from", mailbox.address()),
        None => fill(frame, "from", mailbox.address()),
    }
}

fn too_large() -> Error {
    Error::TooLarge(format!("the frame is over the limit of {} MiB", MESSAGE_BYTES >> 20))
}
