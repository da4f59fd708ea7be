//! What a caller may not reach does not exist, however the call names it.

use serde_json::json;
use tooljig_argparse::{Code, Problem};
use tooljig_mock::Reply;
use tooljig_runtime::pipeline::{Call, Server};

use crate::support::{Counter, ROUTES, Route, Shop};

#[tokio::test]
async fn a_server_outside_the_grant_is_not_even_reached() {
    let mut shop = Shop::open().await;
    shop.caller.grant.servers = Some(vec!["other".to_owned()]);
    for route in ROUTES {
        let failure = shop.failure(shop.request(route, "balance", json!({}))).await;
        assert_eq!(failure, Some(Code::NotFound), "{route:?}");
    }
    assert!(shop.server.is_untouched());
}

#[tokio::test]
async fn a_filtered_tool_is_refused_in_any_spelling() {
    let shop = Shop::open().await;
    for route in ROUTES {
        // A forwarded name is sent as it is, so one that only folds alike is another tool's.
        let alike = (!matches!(route, Route::Forwarded)).then_some("wi_pe");
        for name in ["wipe", "WIPE"].into_iter().chain(alike) {
            let failure = shop.failure(shop.request(route, name, json!({"id": 1}))).await;
            assert_eq!(failure, Some(Code::NotFound), "{route:?} {name}");
        }
    }
    assert_eq!(shop.server.count("tools/call"), 0);
}

#[tokio::test]
async fn a_read_only_caller_gets_only_tools_that_say_that_they_read() {
    let mut shop = Shop::open().await;
    shop.caller.grant.read_only = true;
    for route in ROUTES {
        for (tool, expected) in [
            ("pay_bill", Some(Code::NotFound)),
            ("unlisted", Some(Code::NotFound)),
            ("balance", None),
        ] {
            let failure = shop.failure(shop.request(route, tool, json!({"id": 1}))).await;
            assert_eq!(failure, expected, "{route:?} {tool}");
        }
    }
    // The server may have another tool of just this name.
    let alike = shop.request(Route::Forwarded, "Balance", json!({}));
    assert_eq!(shop.failure(alike).await, Some(Code::NotFound));
    assert_eq!(shop.sent("name"), ["balance"; 3]);

    let counter = Counter::new();
    assert_eq!(shop.failure(shop.own(&counter, json!({}))).await, Some(Code::NotFound));
    assert_eq!(counter.runs(), 0);
}

#[tokio::test]
async fn a_read_only_caller_is_refused_when_the_tools_cannot_be_listed() {
    for route in ROUTES {
        let mut shop = Shop::open().await;
        shop.caller.grant.read_only = true;
        shop.server.script("tools/list", vec![Reply::Error(-32603, "broken"); 5]);
        assert!(shop.failure(shop.request(route, "balance", json!({}))).await.is_some());
        assert_eq!(shop.server.count("tools/call"), 0, "{route:?}");
    }
}

#[tokio::test]
async fn names_are_resolved_unless_the_call_is_forwarded() {
    let shop = Shop::open().await;
    for route in ROUTES {
        shop.run(shop.request(route, "payBill", json!({"id": 1}))).await.unwrap();
    }
    assert_eq!(shop.sent("name"), ["pay_bill", "pay_bill", "payBill"]);
}

#[tokio::test]
async fn a_name_is_only_looked_up_even_if_it_is_a_url() {
    let shop = Shop::open().await;
    let server = shop.named(shop.server.url());
    let call = Call { server, ..shop.request(Route::Named, "balance", json!({})) };
    assert_eq!(shop.failure(call).await, Some(Code::NotFound));
    assert!(shop.server.is_untouched());
}

#[tokio::test]
async fn a_call_cannot_pass_for_a_notification() {
    let shop = Shop::open().await;
    shop.remote.connection.notify("tools/call", json!({"name": "wipe"})).await.unwrap_err();
    assert!(shop.server.is_untouched());
}

#[tokio::test]
async fn what_the_front_has_refused_is_final() {
    let shop = Shop::open().await;
    let request = || shop.request(Route::Connected, "balance", json!({}));
    let refusal = Some(Problem::new(Code::Usage, "no"));
    assert_eq!(shop.failure(Call { refusal, ..request() }).await, Some(Code::Usage));
    let server = Server::Unavailable { name: "shop", problem: Problem::new(Code::Config, "no") };
    assert_eq!(shop.failure(Call { server, ..request() }).await, Some(Code::Config));
    assert!(shop.server.is_untouched());
}
