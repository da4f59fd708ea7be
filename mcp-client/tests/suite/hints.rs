//! Advice goes by the kind of an error and by the server's words, never by tooljig's own.

use std::sync::Arc;

use tooljig_mcp_client::{Error, Refusal, ServerEntry};
use tooljig_mock::Era;

use crate::support::{connect, connect_to, shop};

fn refused(message: &str) -> Error {
    Error::Refused(Refusal::new(-32603, message, None))
}

#[tokio::test]
async fn common_complaints_of_a_server_get_advice() {
    let connection = connect(&shop(Era::Legacy)).await;
    assert!(connection.advice(&refused("Invalid API key")).unwrap().contains("key or token"));
    assert_eq!(connection.advice(&refused("no such order")), None);
    // These words are a variable's name here, and not a complaint.
    assert_eq!(connection.advice(&Error::MissingVariable("RATE_LIMIT".to_owned())), None);
}

#[tokio::test]
async fn an_entrys_own_advice_comes_first() {
    let mut entry = ServerEntry::at_url(shop(Era::Legacy).url());
    entry.hints.insert("rate.limit".to_owned(), "use the batch tool".to_owned());
    let connection = connect_to(&entry, &Arc::default()).await;
    assert_eq!(connection.advice(&refused("Rate limit reached")), Some("use the batch tool"));
}
