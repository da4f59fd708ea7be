//! One message a text frame. The HTTP client makes the connection, so that proxies, certificates
//! and headers work as they do for HTTP.

use futures::{SinkExt, StreamExt};
use reqwest::{StatusCode, header};
use tokio_tungstenite::{
    WebSocketStream,
    tungstenite::{
        self, Message,
        handshake::{client::generate_key, derive_accept_key},
        protocol::{Role, WebSocketConfig},
    },
};
use tooljig_schema_core::limits;

use super::{
    Frames,
    frames::TooLong,
    http::{Http, checked},
};
use crate::Error;

pub(super) async fn connect(http: &Http) -> Result<Frames, Error> {
    let key = generate_key();
    let request = http
        .get()
        .header(header::CONNECTION, "Upgrade")
        .header(header::UPGRADE, "websocket")
        .header(header::SEC_WEBSOCKET_VERSION, "13")
        .header(header::SEC_WEBSOCKET_PROTOCOL, "mcp")
        .header(header::SEC_WEBSOCKET_KEY, &key);
    let response = checked(request.send().await, false)?;
    let accepted = response
        .headers()
        .get(header::SEC_WEBSOCKET_ACCEPT)
        .is_some_and(|auth_state| *auth_state == derive_accept_key(key.as_bytes()));
    if response.status() != StatusCode::SWITCHING_PROTOCOLS || !accepted {
        return Err(Error::Protocol("it does not speak WebSocket".into()));
    }
    let stream = response
        .upgrade()
        .await
        .map_err(|_| Error::gone(false, "the upgrade to WebSocket failed"))?;
    let config = WebSocketConfig::default()
        .max_message_size(Some(limits::MESSAGE_BYTES))
        .max_frame_size(Some(limits::MESSAGE_BYTES));
    let (mut sink, frames) =
        WebSocketStream::from_raw_socket(stream, Role::Client, Some(config)).await.split();
    let incoming = frames.scan((), |(), frame| {
        std::future::ready(match frame {
            Ok(message) => Some(Ok(message.into_data())),
            Err(tungstenite::Error::Capacity(_)) => Some(Err(TooLong)),
            Err(_) => None,
        })
    });
    Ok(Frames::new(incoming, |mut outgoing| async move {
        while let Some((message, done)) = outgoing.recv().await {
            let _ = done.send(
                sink.send(Message::text(message)).await.map_err(|error| Error::gone(true, error)),
            );
        }
        let _ = sink.close().await;
    }))
}
