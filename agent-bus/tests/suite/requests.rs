//! Requests and their replies.

use std::time::Duration;

use serde_json::json;
use tooljig_agent_bus::{Bus, Delivery, Envelope, Kind, Listing, Mailbox};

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
        assert_eq!(astray.unwrap_err().reason(), "no_request");
    })
    .await;
}

#[tokio::test]
async fn an_id_is_in_use_until_its_request_has_a_reply() {
    on_each_storage(async |bus| {
        let [ann, bob, eve] =
            [agent(&bus, "ann").await, agent(&bus, "bob").await, agent(&bus, "eve").await];
        let ask = async |asker: &Mailbox, id| {
            asker.request(with_id("bob", id, 0), Duration::ZERO).await.unwrap_err().reason()
        };
        assert_eq!([ask(&ann, "1").await, ask(&eve, "1").await], ["no_reply", "invalid"]);
        bob.send(Envelope::new("_reply:1", json!("for ann"))).await.unwrap();
        assert_eq!([payloads(&ann).await, payloads(&eve).await], [json!(["for ann"]), json!([])]);
        let again = bob.send(Envelope::new("_reply:1", json!("more"))).await;
        assert_eq!(again.unwrap_err().reason(), "no_request");
        assert_eq!(ask(&eve, "1").await, "no_reply");
        let nobody = bus.mailbox("", None);
        assert_eq!([ask(&nobody, "2").await, ask(&eve, "2").await], ["no_reply", "invalid"]);
    })
    .await;
}

#[tokio::test]
async fn a_new_owner_gets_no_reply_that_was_for_the_last() {
    on_each_storage(async |bus| {
        let (ann, bob) = (agent(&bus, "ann").await, agent(&bus, "bob").await);
        let change_hands = async {
            next(&bob).await;
            ann.unregister().await.unwrap();
            agent(&bus, "ann").await
        };
        let heir = tokio::select! {
            heir = change_hands => heir,
            outcome = ann.request(with_id("bob", "q", 0), LONG) => panic!("{outcome:?}"),
        };
        let late = bob.send(Envelope::new("_reply:q", json!(1))).await;
        assert_eq!(late.unwrap_err().reason(), "no_request");
        assert_eq!(payloads(&heir).await, json!([]));
    })
    .await;
}

#[tokio::test]
async fn only_the_holder_of_a_token_answers_for_its_address() {
    on_each_storage(async |bus| {
        let (ann, nobody) = (agent(&bus, "ann").await, bus.mailbox("", None));
        let bob = bus.register(Listing::new("bob", Kind::Agent), Some("secret")).await.unwrap();
        ann.expect("q").await.unwrap();
        let answer = async {
            let reply = next(&bob).await.reply(json!("true"));
            for (other, to) in [(&ann, "_reply:q"), (&nobody, "_reply:q"), (&nobody, "ann")] {
                let refusal = other.send(with_id(to, "q", "forged")).await.unwrap_err();
                assert!(refusal.to_string().contains("`from`"), "{refusal}");
            }
            bob.send(reply).await.unwrap();
        };
        let (reply, ()) = tokio::join!(ann.request(with_id("bob", "q", 0), LONG), answer);
        assert_eq!(reply.unwrap().payload, "true");
        assert_eq!(ann.outstanding().await, Ok(vec![]));
    })
    .await;
}

#[tokio::test]
async fn an_asker_that_was_taken_for_dead_still_gets_its_reply() {
    let bus = Bus::in_memory().unwrap();
    let (ann, bob) = (agent(&bus, "ann").await, agent(&bus, "bob").await);
    let mut asking = std::pin::pin!(ann.request(with_id("bob", "q", 0), LONG * 10));
    let request = tokio::select! {
        request = next(&bob) => request,
        outcome = &mut asking => panic!("{outcome:?}"),
    };
    bob.send(request.reply(json!(1))).await.unwrap();
    while ann.pending().await == Ok(0) {
        tokio::time::sleep(Duration::from_millis(50)).await;
        bob.set_busy(false).await.unwrap();
    }
    assert_eq!(asking.await.unwrap().payload, 1);
    assert_eq!(payloads(&ann).await, json!([]));
}
