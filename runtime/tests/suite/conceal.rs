//! A server that echoes its credentials does not hand them to a caller who lacks the config.

use serde_json::json;
use tooljig_mock::Reply;
use tooljig_runtime::pipeline::Options;

use crate::support::{Shop, TOKEN, text};

#[tokio::test]
async fn credentials_in_a_result_are_for_the_owner_only() {
    let shop = Shop::open().await;
    let mut result = text(&format!("you sent {TOKEN}"));
    result["structuredContent"] = json!({"headers": [{"value": TOKEN}]});
    let owners = shop.answered(result.clone(), Options::default()).await.into_json();
    assert_eq!(owners, result);

    let options = Options { conceals_credentials: true, ..Options::default() };
    let others = shop.answered(result.clone(), options).await.into_json();
    assert_eq!(others.to_string(), result.to_string().replace(TOKEN, "***"));
}

#[tokio::test]
async fn credentials_in_an_error_are_for_nobody() {
    let shop = Shop::open().await;
    shop.server.script("tools/call", [Reply::Error(-32603, TOKEN)]);
    let error = shop.pay(json!({"id": 1}), Options::default()).await.unwrap_err();
    let shown = format!("{error:?}");
    assert!(shown.contains("***") && !shown.contains(TOKEN), "{shown}");
}
