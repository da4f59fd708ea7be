//! Finding out how a server opens a session, and remembering that.

use std::sync::Arc;

use serde_json::json;
use tooljig_mcp_client::Error;
use tooljig_mock::{Era, MockServer, Reply};

use crate::support::{ERAS, connect, connect_with, pay, shop};

fn openings(server: &MockServer) -> [usize; 2] {
    ["server/discover", "initialize"].map(|method| server.count(method))
}

#[tokio::test]
async fn nothing_is_sent_before_it_is_needed() {
    let server = shop(Era::Modern);
    connect(&server).await.close().await;
    assert!(server.is_untouched());
}

#[tokio::test]
async fn the_new_opening_is_tried_first() {
    for (era, expected) in [(Era::Modern, [1, 0]), (Era::Legacy, [1, 1])] {
        let server = shop(era);
        let connection = connect(&server).await;
        assert_eq!(connection.is_modern().await.unwrap(), era == Era::Modern);
        pay(&connection).await.unwrap();
        assert_eq!(openings(&server), expected, "{era:?}");
    }
}

#[tokio::test]
async fn an_old_server_may_meet_the_probe_in_any_way() {
    let shrug = Reply::Result(json!({}));
    for reply in [Reply::Status(400), Reply::Status(500), Reply::HangUp, shrug] {
        let server = shop(Era::Legacy);
        server.script("server/discover", [reply.clone()]);
        let info = connect(&server).await.info().await.unwrap();
        assert_eq!(info["protocolVersion"], "2025-11-25", "{reply:?}");
    }
}

#[tokio::test]
async fn a_known_old_server_is_not_probed_again() {
    let (server, cache) = (shop(Era::Legacy), Arc::default());
    for _ in 0..2 {
        pay(&connect_with(&server, &cache).await).await.unwrap();
    }
    assert_eq!(openings(&server), [1, 2]);
}

#[tokio::test]
async fn a_server_that_changes_its_era_is_followed() {
    for (before, after) in [(Era::Legacy, Era::Modern), (Era::Modern, Era::Legacy)] {
        let (server, cache) = (shop(before), Arc::default());
        connect_with(&server, &cache).await.info().await.unwrap();
        server.set_era(after);
        let connection = connect_with(&server, &cache).await;
        pay(&connection).await.unwrap();
        assert_eq!(connection.is_modern().await.unwrap(), after == Era::Modern);
        assert_eq!(server.count("tools/call"), 1);
    }
}

#[tokio::test]
async fn only_a_new_server_is_told_the_version_with_each_request() {
    for era in ERAS {
        let server = shop(era);
        pay(&connect(&server).await).await.unwrap();
        let meta = &server.received("tools/call")[0]["_meta"];
        let version = meta["io.modelcontextprotocol/protocolVersion"].as_str();
        assert_eq!(version, (era == Era::Modern).then_some("2026-07-28"));
    }
}

#[tokio::test]
async fn a_demand_for_credentials_is_not_taken_for_a_sign_of_the_era() {
    let server = shop(Era::Modern);
    server.script("server/discover", vec![Reply::Status(401); 3]);
    let error = connect(&server).await.info().await.unwrap_err();
    assert!(matches!(error, Error::SignIn(_)), "{error:?}");
    assert_eq!(server.count("initialize"), 0);
}

#[tokio::test]
async fn a_round_of_a_new_server_is_answered_with_its_state() {
    let server = shop(Era::Modern);
    let more = json!({"resultType": "input_required", "requestState": "half"});
    server.script("tools/call", [Reply::Result(more)]);
    pay(&connect(&server).await).await.unwrap();
    let rounds = server.received("tools/call");
    let rounds: Vec<_> =
        rounds.iter().map(|it| json!([it["arguments"], it["requestState"]])).collect();
    assert_eq!(rounds, [json!([{"id": 1}, null]), json!([{"id": 1}, "half"])]);
}
