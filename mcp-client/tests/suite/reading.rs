//! What servers send, wherever its chunks end.

use serde_json::{Value, json};
use tooljig_mcp_client::fuzzing;

fn assert_reads(read: fn(&[&[u8]]) -> Vec<Value>, sent: &str) {
    let result = json!({"text": "é", "x-own": null});
    for size in [1, 2, 7, sent.len()] {
        let messages = read(&sent.as_bytes().chunks(size).collect::<Vec<_>>());
        assert_eq!(messages, [json!({"jsonrpc": "2.0", "id": 1, "result": result})], "{size}");
    }
}

const ANSWER: &str = r#"{"jsonrpc":"2.0","id":1,"result":{"text":"é","x-own":NaN}}"#;

#[test]
fn an_answer_is_found_among_what_a_program_prints() {
    assert_reads(fuzzing::stdio, &format!("Starting…\n{{\"level\": 1}}\n> {ANSWER}\r\nbye"));
}

#[cfg(feature = "http")]
#[test]
fn an_answer_is_found_among_events() {
    assert_reads(fuzzing::event_stream, &format!(": hi\n\nid: 0\ndata:\n\ndata: {ANSWER}\r\n\r\n"));
}
