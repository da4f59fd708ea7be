//! The bus's rules, on each storage.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a failed step fails the test")]

mod actors;
mod files;
mod mail;
mod requests;

use std::time::Duration;

use serde_json::Value;
use tooljig_agent_bus::{Bus, Envelope, Kind, Listing, Mailbox, ReceiveOptions};

/// Only there to end a test that has failed.
const LONG: Duration = Duration::from_secs(60);

async fn on_each_storage(test: impl AsyncFn(Bus)) {
    test(Bus::in_memory().unwrap()).await;
    let folder = tempfile::tempdir().unwrap();
    test(Bus::open(folder.path().join("bus.db")).unwrap()).await;
}

async fn agent(bus: &Bus, name: &str) -> Mailbox {
    bus.register(Listing::new(name, Kind::Agent), None).await.unwrap()
}

fn with_id(to: &str, id: &str, payload: impl Into<Value>) -> Envelope {
    let mut envelope = Envelope::new(to, payload.into());
    envelope.correlation_id = id.to_owned();
    envelope
}

/// Takes all that is queued, and gives the payloads.
async fn payloads(mailbox: &Mailbox) -> Value {
    mailbox
        .receive(ReceiveOptions::default())
        .await
        .unwrap()
        .into_iter()
        .map(|it| it.payload)
        .collect()
}

async fn next(mailbox: &Mailbox) -> Envelope {
    mailbox.receive(ReceiveOptions::next().waiting(LONG)).await.unwrap().remove(0)
}
