//! A bus in a file, which several have open.

use futures::future::join_all;
use serde_json::json;
use tooljig_agent_bus::{Bus, Envelope, Error, Kind, Listing, ReceiveOptions};

use crate::{LONG, agent, next, payloads, with_id};

#[tokio::test]
async fn everything_is_kept_but_the_token() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("bus.db");
    {
        let bus = Bus::open(&path).unwrap();
        let ann = bus.register(Listing::new("ann", Kind::Agent), Some("sesame")).await.unwrap();
        ann.send(with_id("ann", "cold", 1)).await.unwrap();
        ann.freeze("cold", "").await.unwrap();
        ann.subscribe("news").await.unwrap();
        ann.expect("later").await.unwrap();
    }
    assert!(!String::from_utf8_lossy(&std::fs::read(&path).unwrap()).contains("sesame"));
    let ann = Bus::open(&path).unwrap().mailbox("ann", Some("sesame"));
    assert_eq!(ann.outstanding().await.unwrap(), ["later"]);
    ann.publish("news", Envelope::new("", json!(2))).await.unwrap();
    ann.thaw("cold").await.unwrap();
    assert_eq!(payloads(&ann).await, json!([2, 1]));
}

#[tokio::test]
async fn waiters_on_other_connections_get_a_message_each() {
    let folder = tempfile::tempdir().unwrap();
    let open = || Bus::open(folder.path().join("bus.db")).unwrap();
    let ann = agent(&open(), "ann").await;
    let waiters = join_all((0..4).map(async |_| next(&open().mailbox("ann", None)).await.payload));
    let sends = join_all((0..4).map(|n| ann.send(Envelope::new("ann", json!(n)))));
    let (mut received, _) = tokio::join!(biased; waiters, sends);
    received.sort_by_key(|n| n.as_u64());
    assert_eq!(received, [0, 1, 2, 3]);

    let waiter = open().mailbox("ann", None);
    let (woken, _) =
        tokio::join!(waiter.receive(ReceiveOptions::next().waiting(LONG)), ann.unregister());
    assert_eq!(woken.unwrap_err().reason(), "no_address");
}

#[tokio::test]
async fn an_open_bus_follows_what_others_do_to_its_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("bus.db");
    let (own, other) = (Bus::open(&path).unwrap(), Bus::open(&path).unwrap());
    let ann = own.mailbox("ann", None);
    assert_eq!(ann.pending().await.unwrap_err().reason(), "no_address");
    let elsewhere = agent(&other, "ann").await;
    assert_eq!(ann.pending().await, Ok(0));
    elsewhere.unregister().await.unwrap();
    other.register(Listing::new("ann", Kind::Agent), Some("secret")).await.unwrap();
    assert_eq!(ann.pending().await.unwrap_err().reason(), "bad_token");

    rusqlite::Connection::open(&path).unwrap().execute_batch("PRAGMA user_version = 2").unwrap();
    assert_eq!(own.clear().await, Err(Error::NewerFormat(2)));
}

#[test]
fn a_file_that_is_something_else_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let [text, other, newer] = ["text", "other", "newer"].map(|name| folder.path().join(name));
    let change = |path, sql| rusqlite::Connection::open(path).unwrap().execute_batch(sql).unwrap();
    std::fs::write(&text, "some notes, which are no database").unwrap();
    change(&other, "CREATE TABLE mail (x)");
    drop(Bus::open(&newer).unwrap());
    change(&newer, "PRAGMA user_version = 2");
    for (path, why) in [(&text, "not a database"), (&other, "not a bus"), (&newer, "newer than")] {
        let (before, refusal) = (std::fs::read(path).unwrap(), Bus::open(path).unwrap_err());
        assert!(refusal.to_string().contains(why), "{refusal}");
        assert_eq!(std::fs::read(path).unwrap(), before);
    }
}
