//! A request is sent again only where the server cannot have acted on it.

use std::time::Duration;

use serde_json::json;
use tooljig_mcp_client::Error;
use tooljig_mock::{Era, Reply};

use crate::support::{ERAS, connect, pay, shop};

#[tokio::test]
async fn a_call_that_was_turned_away_as_one_too_many_is_sent_again() {
    for era in ERAS {
        let server = shop(era);
        server.script("tools/call", [Reply::RetryAfter(0), Reply::Status(429)]);
        let result = pay(&connect(&server).await).await.unwrap();
        assert_eq!(result.structured(), Some(&json!({"id": 1})));
        assert_eq!(server.count("tools/call"), 3, "{era:?}");
    }
}

#[tokio::test]
async fn a_server_that_stays_busy_is_given_up() {
    let server = shop(Era::Modern);
    server.script("tools/call", vec![Reply::RetryAfter(0); 10]);
    let error = pay(&connect(&server).await).await.unwrap_err();
    assert!(matches!(error, Error::Busy { status: 429, .. }), "{error:?}");
    assert_eq!(server.count("tools/call"), 4);
}

#[tokio::test]
async fn a_pause_that_is_longer_than_the_timeout_is_reported_and_not_taken() {
    let server = shop(Era::Legacy);
    server.script("tools/call", [Reply::RetryAfter(7200)]);
    let error = pay(&connect(&server).await).await.unwrap_err();
    let Error::Busy { retry_after, .. } = error else { panic!("{error:?}") };
    assert_eq!((retry_after, server.count("tools/call")), (Some(Duration::from_hours(2)), 1));
}

#[tokio::test]
async fn a_call_whose_outcome_is_unknown_is_not_sent_again() {
    let failures = [Reply::HangUp, Reply::Status(502), Reply::Status(503), Reply::Status(504)];
    for (era, failure) in ERAS.into_iter().flat_map(|era| failures.clone().map(|it| (era, it))) {
        let server = shop(era);
        let connection = connect(&server).await;
        pay(&connection).await.unwrap();
        server.script("tools/call", [failure.clone()]);
        let error = pay(&connection).await.unwrap_err();
        assert!(matches!(error, Error::Gone { during_call: true, .. }), "{failure:?}: {error:?}");
        assert_eq!(server.count("tools/call"), 2, "{era:?} {failure:?}");
        // The next call is not held back by it.
        pay(&connection).await.unwrap();
    }
}

#[tokio::test]
async fn a_call_that_was_refused_is_not_sent_again() {
    for failure in [Reply::Status(500), Reply::Status(400), Reply::Error(-32603, "broken")] {
        let server = shop(Era::Legacy);
        server.script("tools/call", [failure.clone()]);
        let error = pay(&connect(&server).await).await.unwrap_err();
        assert!(matches!(error, Error::Refused(_)), "{failure:?}: {error:?}");
        assert_eq!(server.count("tools/call"), 1, "{failure:?}");
    }
}

#[tokio::test]
async fn a_call_that_runs_out_of_time_is_not_sent_again() {
    let server = shop(Era::Legacy);
    server.script("tools/call", [Reply::Silence]);
    let connection = connect(&server).await;
    connection.info().await.unwrap();
    let error = pay(&connection.with_timeout(Duration::from_millis(300))).await.unwrap_err();
    assert!(matches!(error, Error::Timeout { during_call: true, .. }), "{error:?}");
    assert!(server.count("tools/call") <= 1);
}

#[tokio::test]
async fn a_list_is_asked_for_again_where_a_call_would_not_be() {
    for failure in [Reply::HangUp, Reply::Status(503)] {
        let server = shop(Era::Legacy);
        let connection = connect(&server).await;
        connection.info().await.unwrap();
        server.script("tools/list", [failure.clone()]);
        assert_eq!(connection.catalog().await.unwrap().tools().len(), 1);
        assert_eq!(server.count("tools/list"), 2, "{failure:?}");
    }
}

#[tokio::test]
async fn a_call_that_meets_an_expired_session_goes_to_a_new_one() {
    let server = shop(Era::Legacy);
    let connection = connect(&server).await;
    connection.info().await.unwrap();
    server.script("tools/call", [Reply::Status(404)]);
    pay(&connection).await.unwrap();
    assert_eq!((server.count("initialize"), server.count("tools/call")), (2, 2));
}
