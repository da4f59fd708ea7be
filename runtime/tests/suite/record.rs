//! Every call is recorded once, whatever comes of it, and without its secrets.

use std::{sync::Mutex, time::Duration};

use serde_json::json;
use tooljig_argparse::Code;
use tooljig_mock::{Era, Reply};
use tooljig_runtime::{
    Via,
    pipeline::{Call, Forwarding, Options, Server, Summary},
};

use crate::support::{Counter, ROUTES, Route, Shop, TOKEN};

#[tokio::test]
async fn each_outcome_is_one_row() {
    let shop = Shop::open().await;
    let validating = || Options { validates: true, ..Options::default() };
    shop.pay(json!({"id": 1}), validating()).await.unwrap();
    shop.pay(json!({}), validating()).await.unwrap_err();
    shop.run(shop.request(Route::Connected, "wipe", json!({}))).await.unwrap_err();
    shop.answered(json!({"content": [], "isError": true}), validating()).await;
    shop.server.script("tools/call", [Reply::RetryAfter(0), Reply::HangUp]);
    shop.pay(json!({"id": 1}), validating()).await.unwrap_err();
    let outcomes = ["ok", "invalid_input", "not_found", "tool_failed", "no_connection"];
    assert_eq!(shop.history(&["outcome"]).await, outcomes.map(|it| json!([it])));
}

#[tokio::test]
async fn a_row_has_the_real_names_the_front_and_the_caller() {
    let mut shop = Shop::open().await;
    (shop.caller.via, shop.caller.name) = (Via::Gateway, Some("ci".to_owned()));
    let call = shop.request(Route::Named, "PayBill", json!({"id": 1}));
    shop.run(Call { server: shop.named("SHOP"), ..call }).await.unwrap();
    shop.run(shop.own(&Counter::new(), json!({}))).await.unwrap();
    let expected = [
        json!(["shop", "pay_bill", {"id": 1}, "gateway", "ci"]),
        json!(["self", "count", {}, "gateway", "ci"]),
    ];
    assert_eq!(shop.history(&["server", "tool", "arguments", "via", "caller"]).await, expected);
}

#[tokio::test]
async fn a_call_that_is_dropped_is_recorded_as_interrupted() {
    let shop = Shop::open().await;
    shop.server.script("tools/call", [Reply::Silence]);
    let arrival = async {
        while shop.server.count("tools/call") == 0 {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    };
    tokio::select! {
        _ = shop.pay(json!({"id": 1}), Options::default()) => panic!("it has ended by itself"),
        () = arrival => {}
    }
    assert_eq!(shop.history(&["outcome", "arguments"]).await, [json!(["interrupted", {"id": 1}])]);
}

#[tokio::test]
async fn secrets_are_sent_and_not_recorded() {
    let bill = json!({"id": 1, "pin": "2468", "memo": format!("{TOKEN} and --token abc")});
    let masked = json!({"id": 1, "pin": "***", "memo": "*** and --token ***"});
    for route in ROUTES {
        let shop = Shop::open().await;
        shop.run(shop.request(route, "pay_bill", bill.clone())).await.unwrap();
        shop.run(shop.request(route, "wipe", bill.clone())).await.unwrap_err();
        assert_eq!(json!(shop.sent("arguments")), json!([bill]));
        assert_eq!(shop.history(&["arguments"]).await, vec![json!([masked]); 2], "{route:?}");
    }
}

#[tokio::test]
async fn a_refused_call_keeps_no_value_that_its_schema_does_not_know() {
    let shop = Shop::open().await;
    let validating = Options { validates: true, ..Options::default() };
    shop.pay(json!({"memo": "rent", "pni": 2468}), validating).await.unwrap_err();
    shop.run(shop.request(Route::Connected, "pya", json!({"memo": "rent"}))).await.unwrap_err();
    let expected = [json!([{"memo": "rent", "pni": "***"}]), json!([{"memo": "***"}])];
    assert_eq!(shop.history(&["arguments"]).await, expected);
}

#[tokio::test]
async fn a_misspelled_secret_is_hidden_even_if_nothing_has_checked_the_call() {
    let shop = Shop::open().await;
    let bill = json!({"pinn": "2468", "mmeo": "rent"});
    shop.run(shop.request(Route::Forwarded, "pay_bill", bill)).await.unwrap();
    assert_eq!(shop.history(&["arguments"]).await, [json!([{"pinn": "***", "mmeo": "rent"}])]);
}

#[tokio::test]
async fn a_name_that_was_not_found_may_be_a_secret() {
    let shop = Shop::open().await;
    for name in ["pin=2468", r#"{"pin": 2468}"#, "ghp_abcdefghijklmnopqrstuvwx", TOKEN] {
        shop.run(shop.request(Route::Connected, name, json!({}))).await.unwrap_err();
    }
    let server = shop.named("https://shop.example/2468/mcp");
    shop.run(Call { server, ..shop.request(Route::Named, "pay", json!({})) }).await.unwrap_err();
    let expected =
        [["shop", "pin…"], ["shop", "…"], ["shop", "***"], ["shop", "…"], ["https…", "pay"]];
    assert_eq!(shop.history(&["server", "tool"]).await, expected.map(|row| json!(row)));
}

#[tokio::test]
async fn a_row_stays_small() {
    let shop = Shop::open().await;
    let many: serde_json::Map<_, _> = (0..5_000).map(|n| (n.to_string(), n.into())).collect();
    shop.pay(many.into(), Options::default()).await.unwrap();
    shop.pay(json!({"memo": "é".repeat(50_000)}), Options::default()).await.unwrap();
    shop.run(shop.request(Route::Connected, &"x".repeat(50_000), json!({}))).await.unwrap_err();
    let rows = shop.history(&["tool", "arguments"]).await;
    assert_eq!(rows.iter().filter(|row| row.to_string().len() < 1_100).count(), 3);
}

#[tokio::test]
async fn the_rounds_of_a_forwarded_call_are_one_row() {
    let shop = Shop::with(Era::Modern, &[]).await;
    let more = json!({"resultType": "input_required", "requestState": "half"});
    shop.server.script("tools/call", [Reply::Result(more)]);
    for state in [None, Some("half")] {
        let params = json!({"name": "pay_bill", "arguments": {"id": 1}, "requestState": state});
        let server = Server::Connected(&shop.remote);
        let call = Call::forwarded(&shop.caller, server, params, Forwarding::default());
        shop.run(call).await.unwrap();
    }
    assert_eq!(shop.history(&["outcome"]).await, [json!(["ok"])]);
}

#[tokio::test]
async fn without_a_history_only_the_observer_is_told() {
    let shop = Shop::with(Era::Legacy, &[("TOOLJIG_NO_HISTORY", "1")]).await;
    let told = Mutex::new(Vec::new());
    for tool in ["balance", "wipe"] {
        let observe = |it: &Summary| told.lock().unwrap().push((it.failure, it.bytes.is_some()));
        let call = shop.request(Route::Connected, tool, json!({}));
        shop.failure(Call { observer: Some(Box::new(observe)), ..call }).await;
    }
    assert_eq!(*told.lock().unwrap(), [(None, true), (Some(Code::NotFound), false)]);
    assert!(shop.history(&["tool"]).await.is_empty());
}
