//! Requests and their replies.

use std::time::Duration;

use serde_json::json;
use tooljig_agent_bus::{Delivery, Envelope, Kind, Listing};

use crate::{LONG, agent, next, on_each_storage, payloads, with_id};

#[tokio::test]
async fn a_sender_waits_for_a_service_and_not_for_an_agent() {
    on_each_storage(async |bus| {
        let ann = agent(&bus, "ann").await;
        let clock = bus.register(Listing::new("clock", Kind::Service), None).await.unwrap();
        assert_eq!(
            ann.deliver(with_id("ann", "a", 0), LONG).await,
            Ok(Delivery::Queued("a".into()))
        );
        let answer = async {
            let request = next(&clock).await;
            assert_eq!(request.reply_to.as_deref(), Some("_reply:b"));
            let twin = ann.request(with_id("clock", "b", 0), LONG).await;
            assert_eq!(twin.unwrap_err().reason(), "invalid");
            clock.deliver(request.reply(json!("noon")), LONG).await.unwrap();
        };
        let (delivery, ()) = tokio::join!(ann.deliver(with_id("clock", "b", 0), LONG), answer);
        let Ok(Delivery::Replied(reply)) = delivery else { panic!("{delivery:?}") };
        assert_eq!((&*reply.correlation_id, reply.payload), ("b", json!("noon")));
        assert_eq!(payloads(&ann).await, json!([0]));
    })
    .await;
}

#[tokio::test]
async fn only_who_was_asked_can_reply_to_the_askers_own_address() {
    on_each_storage(async |bus| {
        let [ann, bob, eve] =
            [agent(&bus, "ann").await, agent(&bus, "bob").await, agent(&bus, "eve").await];
        let answer = async {
            next(&bob).await;
            eve.send(with_id("ann", "q", "from eve")).await.unwrap();
            bob.send(with_id("ann", "q", "from bob")).await.unwrap();
        };
        let (reply, ()) = tokio::join!(ann.request(with_id("bob", "q", 0), LONG), answer);
        assert_eq!(reply.unwrap().payload, "from bob");
        assert_eq!(payloads(&ann).await, json!(["from eve"]));
    })
    .await;
}

#[tokio::test]
async fn a_reply_for_which_nobody_waits_goes_to_the_askers_mailbox() {
    on_each_storage(async |bus| {
        let (ann, bob) = (agent(&bus, "ann").await, agent(&bus, "bob").await);
        let timed_out = ann.request(Envelope::new("bob", json!(1)), Duration::ZERO).await;
        assert_eq!(timed_out.unwrap_err().reason(), "no_reply");
        let first = next(&bob).await;
        let second = tokio::select! {
            request = next(&bob) => request,
            outcome = ann.request(Envelope::new("bob", json!(2)), LONG) => panic!("{outcome:?}"),
        };
        for request in [first, second] {
            bob.send(request.reply(request.payload.clone())).await.unwrap();
        }
        assert_eq!(payloads(&ann).await, json!([1, 2]));
        let astray = bob.send(Envelope::new("_reply:unknown", json!(3))).await;
        assert_eq!(astray.unwrap_err().reason(), "no_address");
    })
    .await;
}
