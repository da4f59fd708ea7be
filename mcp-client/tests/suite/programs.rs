//! Servers that are programs, and end when they should not.

use std::fs;

use serde_json::json;
use tempfile::TempDir;
use tooljig_argparse::Context;
use tooljig_mcp_client::{Client, Connection, Error, ServerEntry, Tool};

/// A server of before 2026 that logs each start and call, and exits at anything that it does not
/// know: the probe, and a call of any tool but `pay`.
const SERVER: &str = r#"
echo start >> log
while read -r line; do
    id=${line#*\"id\":}; id=${id%%[,\}]*}
    case $line in
        *'"notifications/'*) continue ;;
        *'"initialize"'*) result='{"protocolVersion":"2025-11-25","capabilities":{},"serverInfo":{"name":"s","version":"1"}}' ;;
        *'"pay"'*) echo pay >> log; result='{"content":[]}' ;;
        *'"tools/call"'*) echo crash >> log; echo 'out of paper' >&2; exit 3 ;;
        *) exit 1 ;;
    esac
    echo "{\"jsonrpc\":\"2.0\",\"id\":$id,\"result\":$result}"
done"#;

async fn connect(folder: &TempDir) -> Connection {
    fs::write(folder.path().join("server.sh"), SERVER).unwrap();
    let entry = ServerEntry::program("/bin/sh", ["server.sh"]);
    Client::new(Context::new(folder.path())).connect("shop", &entry).await.unwrap()
}

async fn call(connection: &Connection, tool: &str) -> Result<(), Error> {
    connection.call(&Tool::from_json(json!({"name": tool})).unwrap(), json!({})).await.map(drop)
}

fn log(folder: &TempDir) -> String {
    fs::read_to_string(folder.path().join("log")).unwrap().replace('\n', " ")
}

#[tokio::test]
async fn a_server_that_the_probe_has_ended_is_started_again_without_it() {
    let folder = TempDir::new().unwrap();
    let connection = connect(&folder).await;
    call(&connection, "pay").await.unwrap();
    call(&connection, "pay").await.unwrap();
    assert_eq!(log(&folder), "start start pay pay ");
    connection.close().await;
}

#[tokio::test]
async fn a_call_that_ends_its_server_is_not_sent_to_the_next() {
    let folder = TempDir::new().unwrap();
    let connection = connect(&folder).await;
    call(&connection, "pay").await.unwrap();
    let error = call(&connection, "print").await.unwrap_err();
    let Error::Gone { during_call: true, last_words, .. } = error else { panic!("{error:?}") };
    assert!(last_words.contains("out of paper"), "{last_words}");
    call(&connection, "pay").await.unwrap();
    assert_eq!(log(&folder).replace("start ", ""), "pay crash pay ");
    connection.close().await;
}
