//! Connections to a mock server.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use serde_json::json;
use tooljig_argparse::Context;
use tooljig_mcp_client::{Cache, Client, Connection, Error, ServerEntry, Tool, ToolResult};
use tooljig_mock::{Era, MockServer};

pub(crate) const ERAS: [Era; 2] = [Era::Legacy, Era::Modern];

#[derive(Default)]
pub(crate) struct MemoryCache(pub(crate) Mutex<HashMap<String, Vec<u8>>>);

impl Cache for MemoryCache {
    fn get(&self, key: &str) -> Option<Vec<u8>> {
        self.0.lock().unwrap().get(key).cloned()
    }

    fn put(&self, key: &str, bytes: &[u8]) {
        self.0.lock().unwrap().insert(key.to_owned(), bytes.to_vec());
    }

    fn remove(&self, key: &str) {
        self.0.lock().unwrap().remove(key);
    }
}

/// A server with the one tool `pay`.
pub(crate) fn shop(era: Era) -> MockServer {
    MockServer::start(era, json!([{"name": "pay"}]))
}

/// A connection as a new process would have it: only the cache is shared with earlier ones.
pub(crate) async fn connect_to(entry: &ServerEntry, cache: &Arc<MemoryCache>) -> Connection {
    Client::new(Context::new(".")).with_cache(cache.clone()).connect("shop", entry).await.unwrap()
}

pub(crate) async fn connect_with(server: &MockServer, cache: &Arc<MemoryCache>) -> Connection {
    connect_to(&ServerEntry::at_url(server.url()), cache).await
}

pub(crate) async fn connect(server: &MockServer) -> Connection {
    connect_with(server, &Arc::default()).await
}

pub(crate) async fn pay(connection: &Connection) -> Result<ToolResult, Error> {
    connection.call(&Tool::from_json(json!({"name": "pay"})).unwrap(), json!({"id": 1})).await
}
