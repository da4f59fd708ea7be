//! A call is sent once, in the way that its front asks for.

use serde_json::{Value, json};
use tooljig_argparse::Code;
use tooljig_mcp_client::Error;
use tooljig_mock::{Era, Reply};
use tooljig_runtime::pipeline::{Call, Delivery, Forwarding, Options, Server};

use crate::support::{ROUTES, Route, Shop, text};

async fn forward(shop: &Shop, params: Value, forwarding: Forwarding) -> Value {
    let call = Call::forwarded(&shop.caller, Server::Connected(&shop.remote), params, forwarding);
    shop.run(call).await.unwrap().into_json()
}

/// The server makes a task of the next call, which is over when it is first asked about.
fn script_a_task(shop: &Shop) {
    let task = |status| json!({"taskId": "t", "status": status, "pollInterval": 1});
    shop.server.script("tools/call", [Reply::Result(json!({"task": task("working")}))]);
    shop.server.script("tasks/get", [Reply::Result(task("completed"))]);
    shop.server.script("tasks/result", [Reply::Result(text("done"))]);
}

#[tokio::test]
async fn a_call_whose_outcome_is_unknown_is_not_tried_another_way() {
    for route in ROUTES {
        let shop = Shop::open().await;
        shop.server.script("tools/call", [Reply::HangUp]);
        let error = shop.run(shop.request(route, "balance", json!({}))).await.unwrap_err();
        assert!(matches!(error.cause.as_deref(), Some(Error::Gone { during_call: true, .. })));
        assert_eq!((error.problem.code, shop.server.count("tools/call")), (Code::NoConnection, 1));
    }
}

#[tokio::test]
async fn a_forwarded_call_keeps_all_of_its_parameters() {
    let shop = Shop::open().await;
    let params = json!({"name": "unlisted", "x-own": [1], "_meta": {"trace": "t"}});
    forward(&shop, params, Forwarding::default()).await;
    let sent = &shop.server.received("tools/call")[0];
    assert_eq!((&sent["x-own"], &sent["_meta"]["trace"]), (&json!([1]), &json!("t")));
    assert_eq!(sent.get("arguments"), None);
}

#[tokio::test]
async fn a_further_round_is_left_to_the_caller_unless_it_is_of_another_era() {
    for (answers_questions, expected, rounds) in
        [(false, "input_required", 1), (true, "complete", 2)]
    {
        let shop = Shop::with(Era::Modern, &[]).await;
        let more = json!({"resultType": "input_required", "requestState": "half"});
        shop.server.script("tools/call", [Reply::Result(more)]);
        let forwarding = Forwarding { answers_questions, waits_for_tasks: false };
        let result = forward(&shop, json!({"name": "balance"}), forwarding).await;
        assert_eq!((&result["resultType"], shop.sent("name").len()), (&json!(expected), rounds));
    }
}

#[tokio::test]
async fn a_task_is_left_to_the_caller_unless_it_is_of_another_era() {
    for waits_for_tasks in [false, true] {
        let shop = Shop::open().await;
        script_a_task(&shop);
        let forwarding = Forwarding { answers_questions: false, waits_for_tasks };
        let result = forward(&shop, json!({"name": "audit", "task": {}}), forwarding).await;
        assert_eq!(result == text("done"), waits_for_tasks, "{result}");
    }
}

#[tokio::test]
async fn a_task_is_waited_for_unless_one_was_asked_for() {
    for (delivery, field) in [(Delivery::Wait, "content"), (Delivery::Task, "taskId")] {
        let shop = Shop::open().await;
        script_a_task(&shop);
        let options = Options { delivery, ..Options::default() };
        let call = Call { options, ..shop.request(Route::Connected, "audit", json!({})) };
        let reply = shop.run(call).await.unwrap().into_json();
        assert!(reply.get(field).is_some(), "{reply}");
    }
}
