//! When a server is asked for its tools, and what is made of its answer.

use std::sync::Arc;

use serde_json::{Value, json};
use tooljig_mcp_client::{Connection, Error, ServerEntry};
use tooljig_mock::{Era, MockServer, Reply};

use crate::support::{MemoryCache, connect, connect_to, connect_with, pay, shop};

async fn names(connection: &Connection) -> Vec<String> {
    connection.catalog().await.unwrap().tools().iter().map(|it| it.name().to_owned()).collect()
}

fn page(names: &[&str], next: Option<&str>) -> Reply {
    let tools: Value = names.iter().map(|name| json!({"name": name})).collect();
    Reply::Result(json!({"tools": tools, "nextCursor": next}))
}

#[tokio::test]
async fn pages_are_joined_and_each_name_counts_once() {
    let server = shop(Era::Legacy);
    let nameless = Reply::Result(json!({"tools": [{"title": "?"}, 7], "nextCursor": "3"}));
    server.script("tools/list", [page(&["a", "b"], Some("2")), nameless, page(&["b", "c"], None)]);
    assert_eq!(names(&connect(&server).await).await, ["a", "b", "c"]);
    let cursors = server.received("tools/list").into_iter().map(|it| it["cursor"].clone());
    assert_eq!(cursors.collect::<Value>(), json!([null, "2", "3"]));
}

#[tokio::test]
async fn a_cursor_that_comes_again_or_is_empty_ends_the_list() {
    for (cursor, requests) in [("same", 2), ("", 1)] {
        let server = shop(Era::Legacy);
        server.script("tools/list", vec![page(&["a"], Some(cursor)); 5]);
        assert_eq!(names(&connect(&server).await).await, ["a"]);
        assert_eq!(server.count("tools/list"), requests);
    }
}

#[tokio::test]
async fn an_answer_without_tools_is_an_error_and_is_not_kept() {
    let server = shop(Era::Legacy);
    server.script("tools/list", [Reply::Result(json!({"items": []}))]);
    let connection = connect(&server).await;
    assert!(matches!(connection.catalog().await, Err(Error::Protocol(_))));
    assert_eq!(names(&connection).await, ["pay"]);
}

#[tokio::test]
async fn a_cached_catalog_spares_the_server_a_connection() {
    let (server, cache) = (shop(Era::Legacy), Arc::default());
    for _ in 0..2 {
        assert_eq!(connect_with(&server, &cache).await.tool("Pay").await.unwrap().name(), "pay");
    }
    assert_eq!((server.count("initialize"), server.count("tools/list")), (1, 1));
}

#[tokio::test]
async fn a_list_that_holds_for_no_time_serves_one_connection_only() {
    let (server, cache) = (shop(Era::Legacy), Arc::default());
    server.script("tools/list", [Reply::Result(json!({"tools": [{"name": "old"}], "ttlMs": 0}))]);
    let first = connect_with(&server, &cache).await;
    assert_eq!([names(&first).await, names(&first).await], [["old"]; 2]);
    assert_eq!(names(&connect_with(&server, &cache).await).await, ["pay"]);
}

#[tokio::test]
async fn a_name_that_the_cache_lacks_is_asked_for_once() {
    let (server, cache) = (shop(Era::Legacy), Arc::default());
    names(&connect_with(&server, &cache).await).await;
    server.set_tools(json!([{"name": "refund"}]));
    let connection = connect_with(&server, &cache).await;
    connection.tool("refund").await.unwrap();
    let error = connection.tool("refnud").await.unwrap_err();
    assert!(matches!(&error, Error::UnknownTool { advice, .. } if advice.contains("refund")));
    assert_eq!(server.count("tools/list"), 2);
}

#[tokio::test]
async fn arguments_that_the_server_refuses_put_the_catalog_in_doubt() {
    for (code, expected) in [(-32602, "refund"), (-32603, "pay")] {
        let (server, cache) = (shop(Era::Legacy), Arc::default());
        let connection = connect_with(&server, &cache).await;
        names(&connection).await;
        server.set_tools(json!([{"name": "refund"}]));
        server.script("tools/call", [Reply::Error(code, "no")]);
        pay(&connection).await.unwrap_err();
        assert_eq!(names(&connect_with(&server, &cache).await).await, [expected]);
    }
}

#[tokio::test]
async fn a_damaged_cache_is_passed_over() {
    let damages: [fn(&mut Vec<u8>); 3] =
        [Vec::clear, |bytes| bytes.truncate(bytes.len() - 3), |bytes| bytes.fill(0xff)];
    for damage in damages {
        let (server, cache) = (shop(Era::Legacy), Arc::<MemoryCache>::default());
        names(&connect_with(&server, &cache).await).await;
        cache.0.lock().unwrap().values_mut().for_each(damage);
        assert_eq!(names(&connect_with(&server, &cache).await).await, ["pay"]);
        assert_eq!(server.count("tools/list"), 2);
    }
}

#[tokio::test]
async fn filters_belong_to_the_entry_and_not_to_the_cache() {
    let server = MockServer::start(Era::Legacy, json!([{"name": "pay"}, {"name": "wipe_all"}]));
    let (mut entry, cache) = (ServerEntry::at_url(server.url()), Arc::default());
    entry.disabled_tools = vec!["wipe*".to_owned()];
    let filtered = connect_to(&entry, &cache).await;
    assert_eq!(names(&filtered).await, ["pay"]);
    assert!(matches!(filtered.tool("wipeAll").await, Err(Error::UnknownTool { .. })));
    assert_eq!(names(&connect_with(&server, &cache).await).await, ["pay", "wipe_all"]);
    assert_eq!(server.count("tools/list"), 1);
}

#[tokio::test]
async fn callers_with_other_credentials_do_not_share_a_catalog() {
    let (server, cache) = (shop(Era::Legacy), Arc::default());
    for token in ["Bearer admin", "Bearer guest", "Bearer admin"] {
        let mut entry = ServerEntry::at_url(server.url());
        entry.headers.insert("Authorization".to_owned(), token.to_owned());
        names(&connect_to(&entry, &cache).await).await;
    }
    assert_eq!(server.count("tools/list"), 2);
}
