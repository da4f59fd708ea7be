//! The server gets the arguments as they were validated, or nothing.

use serde_json::json;
use tooljig_argparse::Code;
use tooljig_runtime::pipeline::Options;

use crate::support::{Counter, Shop};

fn validating() -> Options {
    Options { validates: true, ..Options::default() }
}

#[tokio::test]
async fn lax_arguments_are_sent_with_the_schemas_types() {
    let shop = Shop::open().await;
    // The long one is checked on another thread.
    for memo in ["007".to_owned(), "x".repeat(100_000)] {
        shop.pay(json!({"id": "9007199254740993", "memo": memo}), validating()).await.unwrap();
        let sent = shop.sent("arguments").pop();
        assert_eq!(sent, Some(json!({"id": 9_007_199_254_740_993_u64, "memo": memo})));
    }
}

#[tokio::test]
async fn invalid_arguments_are_not_sent() {
    let shop = Shop::open().await;
    let long = json!({"id": "seven", "memo": "x".repeat(100_000)});
    for bill in [json!({}), json!({"id": "seven"}), json!([1]), json!(null), long] {
        let error = shop.pay(bill, validating()).await.unwrap_err();
        assert_eq!(error.problem.code, Code::InvalidInput);
    }
    assert_eq!(shop.server.count("tools/call"), 0);
}

#[tokio::test]
async fn arguments_that_are_not_to_be_validated_go_as_they_are() {
    let shop = Shop::open().await;
    shop.pay(json!({"id": "7", "other": null}), Options::default()).await.unwrap();
    assert_eq!(shop.sent("arguments"), [json!({"id": "7", "other": null})]);
}

#[tokio::test]
async fn an_own_tool_runs_only_with_what_it_has_accepted() {
    let (shop, counter) = (Shop::open().await, Counter::new());
    let refused = shop.own(&counter, json!({"by": "two"}));
    assert_eq!((shop.failure(refused).await, counter.runs()), (Some(Code::InvalidInput), 0));
    let outcome = shop.run(shop.own(&counter, json!({"by": "2"}))).await.unwrap();
    assert_eq!((&outcome.into_json()["structuredContent"], counter.runs()), (&json!({"by": 2}), 1));
}
