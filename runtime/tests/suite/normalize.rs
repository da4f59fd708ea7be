//! A faulty result is made into one that a strict client takes.

use serde_json::{Value, json};
use tooljig_runtime::pipeline::Options;

use crate::support::{Shop, text};

async fn normalized(result: Value) -> Value {
    let options = Options { normalizes: true, ..Options::default() };
    Shop::open().await.answered(result, options).await.into_json()
}

#[tokio::test]
async fn faults_are_put_right_and_nothing_is_lost() {
    for (faulty, shown) in [
        (json!({"content": {"type": "text", "text": "lone"}}), "lone"),
        (json!({"content": ["bare"], "isError": null}), "bare"),
        (json!({"content": [{"type": "text", "text": "a", "annotations": null}]}), "a"),
        (json!({"content": [{"type": "chart", "x": 1}]}), r#"{"type":"chart","x":1}"#),
    ] {
        assert_eq!(normalized(faulty).await, text(shown));
    }
}

#[tokio::test]
async fn structured_content_is_also_given_as_text() {
    let result = normalized(json!({"structuredContent": {"n": 1}})).await;
    assert_eq!(result["content"], text(r#"{"n":1}"#)["content"]);
    assert_eq!(result["structuredContent"], json!({"n": 1}));
}

#[tokio::test]
async fn a_failure_gets_the_entrys_advice() {
    let mut failure = text("The account is overdrawn");
    assert_eq!(normalized(failure.clone()).await, failure);
    failure["isError"] = true.into();
    assert_eq!(normalized(failure).await["content"][1]["text"], "hint: ask for the balance first");
}

#[tokio::test]
async fn otherwise_a_result_stays_as_it_came() {
    let faulty = json!({"content": ["bare"], "isError": null, "x-own": 1});
    let outcome = Shop::open().await.answered(faulty.clone(), Options::default()).await;
    assert_eq!(outcome.into_json(), faulty);
}
