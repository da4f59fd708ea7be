//! When a link to the daemon connects by itself, and when it must not.
#![cfg(unix)]
#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

use std::{
    fs::DirBuilder,
    io::{BufRead, BufReader, Write},
    os::unix::{fs::DirBuilderExt, net::UnixListener},
    sync::{Arc, mpsc},
    time::Duration,
};

use futures::future::BoxFuture;
use serde_json::{Value, json};
use tempfile::TempDir;
use tooljig_argparse::Context;
use tooljig_config::{Environment, cache};
use tooljig_daemon::{Daemon, WarmServer};
use tooljig_mcp_client::{Client, Error, Host, ServerEntry};
use tooljig_mock::{Era, MockServer};

struct OneClient;

impl Host for OneClient {
    fn client_id(&self) -> Option<&str> {
        Some("one")
    }

    fn ask<'a>(&'a self, _: &'a str, _: Value) -> BoxFuture<'a, Result<Value, Error>> {
        Box::pin(async { Ok(json!({"action": "cancel"})) })
    }
}

struct Outcome {
    result: Result<Value, Error>,
    /// The lines that the daemon has got.
    requests: Vec<Value>,
    /// Whether the server was reached without it.
    was_direct: bool,
}

/// Makes a call through a daemon that answers every request with `replies`, and hangs up.
async fn call(replies: &'static str, session: Option<&str>) -> Outcome {
    let (home, server) =
        (TempDir::new_in("/tmp").unwrap(), MockServer::start(Era::Legacy, json!([])));
    let env =
        Environment::new(home.path(), None, |name| (name == "TOOLJIG_HOME").then(|| ".".into()));
    let daemon = Daemon::of(&env).unwrap();
    DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(daemon.socket().parent().unwrap())
        .unwrap();
    let (listener, (sender, requests)) =
        (UnixListener::bind(daemon.socket()).unwrap(), mpsc::channel());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let request = BufReader::new(&stream).lines().next().unwrap().unwrap();
            sender.send(request.parse().unwrap()).unwrap();
            stream.write_all(replies.as_bytes()).unwrap();
        }
    });
    let link = |endpoint| {
        let (name, session) = ("shop".to_owned(), session.map(str::to_owned));
        let server = WarmServer { name, endpoint, session, idle: Duration::ZERO };
        tooljig_daemon::link(&daemon, server, cache::of(None, env.home()).unwrap())
    };
    let (client, entry) = (Client::new(Context::new(".")), ServerEntry::at_url(server.url()));
    let connection = client.connect_by("shop", &entry, link).await.unwrap();
    let connection = connection.with_host(Arc::new(OneClient));
    let result = connection.send("tools/call", json!({"name": "pay"})).await;
    Outcome { result, requests: requests.try_iter().collect(), was_direct: !server.is_untouched() }
}

#[tokio::test]
async fn a_request_goes_to_the_daemon_in_the_documented_form() {
    let outcome = call("{\"accepted\": true}\n{\"result\": 7}\n", None).await;
    assert_eq!((outcome.result, outcome.was_direct), (Ok(json!(7)), false));
    let sent = ["op", "server", "method", "party"].map(|field| &outcome.requests[0][field]);
    assert_eq!(sent, ["send", "shop", "tools/call", "one"]);
}

#[tokio::test]
async fn a_refusal_is_final() {
    let outcome = call("{\"error\": {\"error\": \"not now\", \"code\": \"usage\"}}\n", None).await;
    assert!(outcome.result.unwrap_err().to_string().contains("not now"));
    assert_eq!((outcome.requests.len(), outcome.was_direct), (1, false));
}

#[tokio::test]
async fn a_call_that_the_daemon_has_accepted_is_not_sent_again() {
    let outcome = call("{\"accepted\": true}\n", None).await;
    assert!(matches!(outcome.result, Err(Error::Gone { during_call: true, .. })));
    assert_eq!((outcome.requests.len(), outcome.was_direct), (1, false));
}

#[tokio::test]
async fn a_daemon_that_takes_no_request_is_done_without_except_by_a_session() {
    for session in [None, Some("mine")] {
        let outcome = call("", session).await;
        assert_eq!([outcome.result.is_ok(), outcome.was_direct], [session.is_none(); 2]);
    }
}
