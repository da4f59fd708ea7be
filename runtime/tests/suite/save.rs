//! Results that go into the store.

use serde_json::{Value, json};
use tooljig_argparse::Code;
use tooljig_mock::Era;
use tooljig_runtime::pipeline::{Options, Outcome, Save};

use crate::support::{Shop, TOKEN, text};

fn saving(save: Save) -> Options {
    Options { save, ..Options::default() }
}

/// The text of the artifact that a result was saved as.
fn stored(shop: &Shop, outcome: &Outcome) -> Value {
    let saved = outcome.saved.clone().unwrap().unwrap();
    let slug = saved["slug"].as_str().unwrap();
    shop.runtime.store().unwrap().read(|store| Ok(store.get(slug)?)).unwrap().data["text"].clone()
}

#[tokio::test]
async fn a_result_is_saved_on_request_unless_it_is_a_failure() {
    let shop = Shop::open().await;
    let outcome = shop.answered(text("paid"), saving(Save::Always)).await;
    assert_eq!(stored(&shop, &outcome), "paid");
    assert_eq!(outcome.into_json(), text("paid"));
    let failure = json!({"content": [], "isError": true});
    assert!(shop.answered(failure, saving(Save::Always)).await.saved.is_none());
}

#[tokio::test]
async fn only_a_text_over_the_limit_counts_as_large() {
    let shop = Shop::open().await;
    let large = || saving(Save::IfLargerThan(100));
    assert!(shop.answered(text(&"x".repeat(100)), large()).await.saved.is_none());
    assert!(!shop.runtime.settings().store_file().unwrap().exists());
    let outcome = shop.answered(text(&"x".repeat(101)), large()).await;
    assert_eq!(stored(&shop, &outcome), "x".repeat(101));
}

#[tokio::test]
async fn a_large_result_keeps_structured_content_that_its_text_lacks() {
    let shop = Shop::open().await;
    for (said, expected) in [("one row", "one row\n{\"n\":1}"), ("{\"n\": 1}", "{\"n\": 1}")] {
        let mut result = text(said);
        result["structuredContent"] = json!({"n": 1});
        let outcome = shop.answered(result, saving(Save::IfLargerThan(5))).await;
        assert_eq!(stored(&shop, &outcome), expected);
    }
}

#[tokio::test]
async fn credentials_are_out_before_a_result_is_saved() {
    let shop = Shop::open().await;
    let options = Options { conceals_credentials: true, ..saving(Save::IfLargerThan(5)) };
    let outcome = shop.answered(text(&format!("you sent {TOKEN}")), options).await;
    assert_eq!(stored(&shop, &outcome), "you sent ***");
}

#[tokio::test]
async fn a_store_that_cannot_be_used_loses_no_result() {
    let shop = Shop::with(Era::Legacy, &[("TOOLJIG_DB", "junk.db")]).await;
    std::fs::write(shop.home.path().join("junk.db"), "no database ".repeat(20)).unwrap();
    let error = shop.pay(json!({"id": 1}), saving(Save::Always)).await.unwrap_err();
    assert_eq!((error.problem.code, shop.server.count("tools/call")), (Code::Config, 0));

    let outcome = shop.answered(text("too long"), saving(Save::IfLargerThan(5))).await;
    assert!(matches!(outcome.saved, Some(Err(_))));
    assert_eq!(outcome.into_json(), text("too long"));
}
