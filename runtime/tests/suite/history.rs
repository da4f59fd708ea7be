//! The history's file.

use rusqlite::Connection;
use serde_json::json;
use tooljig_argparse::Code;
use tooljig_runtime::{history::Filter, pipeline::Options};

use crate::support::Shop;

/// As 0.1.0 made it.
const FORMAT_1: &str = "
    CREATE TABLE call (
        id INTEGER PRIMARY KEY AUTOINCREMENT, at TEXT NOT NULL, server TEXT NOT NULL,
        tool TEXT NOT NULL, arguments TEXT NOT NULL, outcome TEXT NOT NULL, duration_ms REAL NOT NULL
    ) STRICT;
    PRAGMA user_version = 1;";

/// A file of format 1 with so many calls.
fn old_file(shop: &Shop, calls: u32) -> Connection {
    let path = shop.runtime.home().data("history.db").unwrap();
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    let db = Connection::open(path).unwrap();
    db.execute_batch(FORMAT_1).unwrap();
    let fill = "
        WITH RECURSIVE n(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM n WHERE n < ?1)
        INSERT INTO call SELECT n, '2026-01-01T00:00:00.000Z', 'old', 't', json_object('n', n), 'ok', 1 FROM n";
    db.execute(fill, [calls]).unwrap();
    db
}

fn number(db: &Connection, query: &str) -> u32 {
    db.query_row(query, [], |row| row.get(0)).unwrap()
}

#[tokio::test]
async fn a_file_of_format_1_keeps_its_calls() {
    let mut shop = Shop::open().await;
    let db = old_file(&shop, 1);
    shop.caller.name = Some("ci".to_owned());
    shop.pay(json!({"id": 1}), Options::default()).await.unwrap();
    let expected = [json!([{"n": 1}, "call", null]), json!([{"id": 1}, "call", "ci"])];
    assert_eq!(shop.history(&["arguments", "via", "caller"]).await, expected);
    assert_eq!(number(&db, "PRAGMA user_version"), 2);

    let by_caller = Filter { caller: Some("ci".to_owned()), limit: 10, ..Filter::default() };
    assert_eq!(shop.runtime.history().list(by_caller).await.unwrap().len(), 1);
}

#[tokio::test]
async fn a_file_of_a_newer_format_is_left_alone_and_stops_no_call() {
    let shop = Shop::open().await;
    let db = old_file(&shop, 1);
    db.execute_batch("PRAGMA user_version = 3").unwrap();
    shop.pay(json!({"id": 1}), Options::default()).await.unwrap();
    let listed = shop.runtime.history().list(Filter::default()).await;
    assert_eq!(listed.err().map(|problem| problem.code), Some(Code::Storage));
    assert_eq!(
        [number(&db, "PRAGMA user_version"), number(&db, "SELECT count(*) FROM call")],
        [3, 1]
    );
}

#[tokio::test]
async fn the_oldest_call_makes_room_for_the_newest() {
    let shop = Shop::open().await;
    let db = old_file(&shop, 10_000);
    shop.pay(json!({"id": 1}), Options::default()).await.unwrap();
    shop.runtime.close().await;
    let kept = ["count(*)", "min(id)"].map(|what| number(&db, &format!("SELECT {what} FROM call")));
    assert_eq!(kept, [10_000, 2]);
}
