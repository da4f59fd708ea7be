//! Addresses, queues and topics.

use std::{pin::pin, sync::mpsc, time::Duration};

use serde_json::json;
use tooljig_agent_bus::{
    Bus, Envelope, Error, Event, Filter, Hooks, Kind, Listing, ReceiveOptions, storage::Memory,
};

use crate::{LONG, agent, next, on_each_storage, payloads, with_id};

#[tokio::test]
async fn a_bare_name_does_while_it_is_one_address() {
    on_each_storage(async |bus| {
        agent(&bus, "worker").await;
        assert_eq!(bus.lookup("worker").await.unwrap().address, "worker:agent");
        let slip = bus.lookup("wroker").await;
        assert!(matches!(&slip, Err(Error::NoAddress { alike, .. }) if *alike == ["worker"]));
        bus.register(Listing::new("worker", Kind::Service), None).await.unwrap();
        assert_eq!(bus.lookup("worker").await, Err(Error::Ambiguous("worker".into())));
        assert_eq!(bus.lookup("worker:service").await.unwrap().kind, Kind::Service);
        for unusable in ["", ":agent", "_reply:1", "a b", "a\u{1b}", "a:service", "a:agent:agent"] {
            let refused = bus.register(Listing::new(unusable, Kind::Agent), None).await;
            assert_eq!(refused.unwrap_err().reason(), "invalid", "{unusable:?}");
        }
    })
    .await;
}

#[tokio::test]
async fn the_directory_is_searched_in_the_order_of_registering() {
    on_each_storage(async |bus| {
        let zoe = Listing::new("zoe", Kind::Agent).with_description("Reviews ÉTUDES");
        let zoe = bus.register(zoe.with_tags(["rust"]), None).await.unwrap();
        bus.register(Listing::new("trusty", Kind::Service), None).await.unwrap();
        zoe.set_busy(true).await.unwrap();
        let found = async |filter| {
            let listings = bus.directory(&filter).await.unwrap();
            listings.into_iter().map(|it| (it.name, it.busy)).collect::<Vec<_>>()
        };
        let both = [("zoe".to_owned(), true), ("trusty".to_owned(), false)];
        let text = |text| Filter::default().with_text(text);
        assert_eq!(found(text("RUST")).await, both);
        assert_eq!(found(text("études")).await, both[..1]);
        assert_eq!(found(Filter::default().with_tag("rust")).await, both[..1]);
        assert_eq!(found(text("rust").with_kind(Kind::Service)).await, both[1..]);
    })
    .await;
}

#[tokio::test]
async fn a_token_guards_reading_sending_and_the_address() {
    on_each_storage(async |bus| {
        let ann = bus.register(Listing::new("ann", Kind::Agent), Some("secret")).await.unwrap();
        let again = bus.register(Listing::new("ann", Kind::Agent), Some("mine")).await;
        assert_eq!(again.unwrap_err(), Error::Taken("ann:agent".into()));
        for other in [bus.mailbox("ann", Some("mine")), bus.mailbox("ann", None)] {
            let refusals = [
                other.receive(ReceiveOptions::default()).await.err(),
                other.send(Envelope::new("ann", json!(1))).await.err(),
                other.publish("news", Envelope::default()).await.err(),
                other.subscribe("news").await.err(),
                other.unregister().await.err(),
            ];
            assert!(refusals.iter().all(|it| *it == Some(Error::BadToken("ann:agent".into()))));
        }
        let mut forged = Envelope::new("ann", json!(1));
        forged.from = "ann".into();
        bus.mailbox("", None).send(forged).await.unwrap();
        assert_eq!(next(&ann).await.from, "");
    })
    .await;
}

#[tokio::test]
async fn mail_is_picked_frozen_and_thawed_by_its_id() {
    on_each_storage(async |bus| {
        let ann = agent(&bus, "ann").await;
        for (id, n) in [("a", 1), ("b", 2), ("a", 3), ("c", 4), ("d", 5)] {
            ann.send(with_id("ann", id, n)).await.unwrap();
        }
        ann.freeze("a", "lunch").await.unwrap();
        ann.freeze("a", "").await.unwrap();
        assert_eq!(ann.freeze("a", "").await.unwrap_err().reason(), "no_message");
        assert_eq!(ann.frozen(9).await.unwrap()[0].frozen_by.as_deref(), Some("lunch"));
        assert_eq!((ann.pending().await, ann.inbox(2).await.unwrap().len()), (Ok(3), 2));
        assert_eq!(ann.inbox(0).await, Ok(vec![]));
        assert_eq!(ann.receive(ReceiveOptions::by_id("a")).await, Ok(vec![]));
        assert_eq!(ann.receive(ReceiveOptions::by_id("c")).await.unwrap()[0].payload, 4);
        ann.thaw("a").await.unwrap();
        assert_eq!(ann.thaw_all().await, Ok(1));
        assert_eq!(payloads(&ann).await, json!([2, 5, 1, 3]));
    })
    .await;
}

#[tokio::test]
async fn a_full_mailbox_refuses_and_holds_up_no_topic() {
    on_each_storage(async |bus| {
        let mut small = Listing::new("small", Kind::Agent);
        small.capacity = Some(1);
        let (small, ann) = (bus.register(small, None).await.unwrap(), agent(&bus, "ann").await);
        for mailbox in [&small, &ann, &ann] {
            assert_eq!(mailbox.subscribe("news").await.unwrap(), ["news"]);
        }
        ann.send(Envelope::new("small", json!(1))).await.unwrap();
        assert_eq!(ann.send(Envelope::new("small", json!(2))).await.unwrap_err().reason(), "full");
        let published = ann.publish("news", Envelope::new("", json!(3))).await.unwrap();
        assert_eq!((published.delivered, published.refused), (1, vec!["small:agent".to_owned()]));
        let copy = next(&ann).await;
        assert_eq!((&*copy.to, &*copy.subject), ("ann:agent", "news"));

        assert_eq!(payloads(&small).await, json!([1]));
        ann.unsubscribe("news").await.unwrap();
        assert_eq!(ann.publish("news", Envelope::default()).await.unwrap().delivered, 1);
        assert_eq!(small.unregister().await, Ok(1));
        assert_eq!(ann.publish("news", Envelope::default()).await.unwrap().delivered, 0);
        assert_eq!(payloads(&agent(&bus, "small").await).await, json!([]));
    })
    .await;
}

#[tokio::test]
async fn what_could_not_be_read_back_is_not_taken() {
    let ann = agent(&Bus::in_memory().unwrap(), "ann").await;
    let nested = |levels| (0..levels).fold(json!(1), |inner, _| json!([inner]));
    for payload in [nested(121), json!("x".repeat(8 << 20))] {
        assert_eq!(
            ann.send(Envelope::new("ann", payload)).await.unwrap_err().reason(),
            "too_large"
        );
    }
    ann.send(Envelope::new("ann", nested(120))).await.unwrap();
    assert_eq!(next(&ann).await.payload, nested(120));
}

#[tokio::test]
async fn an_expectation_is_met_by_arrival() {
    on_each_storage(async |bus| {
        let (ann, bob) = (agent(&bus, "ann").await, agent(&bus, "bob").await);
        let id = ann.send_expecting(Envelope::new("bob", json!(1))).await.unwrap();
        assert_eq!(ann.outstanding().await.unwrap(), [&*id]);
        assert_eq!(ann.await_outstanding(Duration::ZERO).await, Ok(false));
        let reply = async { bob.send(next(&bob).await.reply(json!(2))).await.unwrap() };
        assert_eq!(tokio::join!(ann.await_outstanding(LONG), reply).0, Ok(true));
        assert!(ann.expect(&id).await.unwrap().is_empty(), "the reply is here already");
        assert_eq!(ann.expect("never").await.unwrap(), ["never"]);
        assert!(ann.stop_expecting("never").await.unwrap().is_empty());
    })
    .await;
}

#[tokio::test]
async fn a_receiver_that_goes_away_leaves_the_mail_in_its_place() {
    on_each_storage(async |bus| {
        let ann = agent(&bus, "ann").await;
        for n in 1..=2 {
            ann.send(Envelope::new("ann", json!(n))).await.unwrap();
        }
        let mut received = Vec::new();
        {
            let receiving = pin!(ann.receive(ReceiveOptions::next()));
            if let Some(at_once) = futures::FutureExt::now_or_never(receiving) {
                received.push(at_once.unwrap().remove(0).payload);
            }
            // Jobs are done in order, so by now the mail is taken.
            assert_eq!(ann.pending().await, Ok(1));
        }
        received.extend(payloads(&ann).await.as_array().unwrap().clone());
        assert_eq!(received, [1, 2]);
    })
    .await;
}

#[tokio::test]
async fn a_receipt_gives_the_same_mail_again() {
    on_each_storage(async |bus| {
        let (ann, wanted) =
            (agent(&bus, "ann").await, ReceiveOptions::default().with_receipt("r1"));
        ann.send(Envelope::new("ann", json!(1))).await.unwrap();
        let first = ann.receive(wanted.clone()).await.unwrap();
        ann.send(Envelope::new("ann", json!(2))).await.unwrap();
        assert_eq!((first.len(), ann.receive(wanted.clone()).await.unwrap()), (1, first));
        assert_eq!(payloads(&ann).await, json!([2]));
        ann.unregister().await.unwrap();
        assert_eq!(agent(&bus, "ann").await.receive(wanted).await, Ok(vec![]));
    })
    .await;
}

struct Recorder(mpsc::Sender<String>);

impl Hooks for Recorder {
    fn on_deliver(&mut self, event: &Event) {
        self.0.send(format!("deliver {} {}", event.mailbox(), event.correlation_id())).unwrap();
    }
    fn on_consume(&mut self, event: &Event) {
        self.0.send(format!("consume {}", event.envelope().unwrap().payload)).unwrap();
        panic!("which must harm nobody");
    }
    fn on_freeze(&mut self, event: &Event) {
        self.0.send(format!("freeze {}", event.frozen_by().unwrap())).unwrap();
    }
    fn on_thaw(&mut self, _: &Event) {
        self.0.send("thaw".into()).unwrap();
    }
}

#[tokio::test]
async fn hooks_hear_of_each_step() {
    let (record, recorded) = mpsc::channel();
    let ann = agent(&Bus::with_hooks(Memory::default(), Recorder(record)).unwrap(), "ann").await;
    ann.send(with_id("ann", "a", 1)).await.unwrap();
    ann.freeze("a", "me").await.unwrap();
    ann.thaw("a").await.unwrap();
    ann.send(with_id("ann", "b", 2)).await.unwrap();
    assert_eq!(payloads(&ann).await, json!([1, 2]));
    let steps = "deliver ann:agent a, freeze me, thaw, deliver ann:agent b, consume 1, consume 2";
    assert_eq!(recorded.try_iter().collect::<Vec<_>>().join(", "), steps);
}
