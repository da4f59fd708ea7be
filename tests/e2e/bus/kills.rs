//! Senders and receivers, while the server is killed again and again.

use std::{
    collections::BTreeSet,
    hash::{BuildHasher, RandomState},
    io::Write,
    sync::{
        Mutex, RwLock,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};

use serde_json::{Value, json};
use tooljig_tests::{Sandbox, deadline, eventually};

use super::{each, with_agents};

const KILLS: u64 = 12;

#[derive(Default)]
struct Traffic {
    /// None while there is no server, so that nothing is sent to a port that is no longer ours.
    address: RwLock<Option<String>>,
    is_over: AtomicBool,
    next: AtomicUsize,
    acknowledged: Mutex<BTreeSet<u64>>,
    received: Mutex<Vec<u64>>,
}

impl Traffic {
    /// None if the answer did not come whole.
    fn post(&self, route: &str, body: &Value) -> Option<Value> {
        let connected = self.address.read().unwrap().as_ref().map(deadline::connect);
        let Some(Ok(mut stream)) = connected else {
            thread::sleep(Duration::from_millis(5));
            return None;
        };
        let (body, head) = (body.to_string(), format!("POST /{route} HTTP/1.0\r\nhost: localhost"));
        stream
            .write_all(format!("{head}\r\ncontent-length: {}\r\n\r\n{body}", body.len()).as_bytes())
            .ok()?;
        let response = std::io::read_to_string(stream).ok()?;
        let answer = serde_json::from_str(response.split_once("\r\n\r\n")?.1).ok()?;
        assert!(response.starts_with("HTTP/1.0 200"), "{response}");
        Some(answer)
    }

    fn send(&self) {
        while !self.is_over.load(Relaxed) {
            let n = self.next.fetch_add(1, Relaxed) as u64;
            if self.post("deliver", &json!({"to": "worker", "payload": n})).is_some() {
                self.acknowledged.lock().unwrap().insert(n);
            }
        }
    }

    fn receive(&self) {
        while !self.is_over.load(Relaxed) {
            let receipt = self.next.fetch_add(1, Relaxed).to_string();
            let ask =
                json!({"address": "worker", "timeout_ms": 50, "limit": 3, "receipt": receipt});
            self.keep(&eventually(|| self.post("receive", &ask).ok_or("no server".to_owned())));
        }
    }

    fn receive_locally(&self, sandbox: &Sandbox) {
        self.keep(&sandbox.json("bus receive worker --timeout-ms 50"));
    }

    fn keep(&self, mail: &Value) {
        let numbers: Vec<u64> = serde_json::from_value(each(mail, "payload")).unwrap();
        self.received.lock().unwrap().extend(numbers);
    }
}

/// Ends the traffic, also when the test fails.
struct Ending<'t>(&'t Traffic);

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        self.0.is_over.store(true, Relaxed);
    }
}

#[test]
fn no_acknowledged_message_is_lost_and_none_comes_twice() {
    let (sandbox, traffic) = (with_agents(&["worker"]), Traffic::default());
    let start = || {
        let server = sandbox.listen("bus serve");
        *traffic.address.write().unwrap() = Some(server.url.replace("http://", ""));
        server
    };
    let _last = thread::scope(|scope| {
        let _ending = Ending(&traffic);
        for _ in 0..3 {
            scope.spawn(|| traffic.send());
            scope.spawn(|| traffic.receive());
        }
        scope.spawn(|| {
            while !traffic.is_over.load(Relaxed) {
                traffic.receive_locally(&sandbox);
            }
        });
        for round in 0..KILLS {
            let (server, so_far) = (start(), || traffic.acknowledged.lock().unwrap().len());
            let enough = so_far() + 10;
            eventually(|| (so_far() >= enough).then_some(()).ok_or(sandbox.read("server.log")));
            thread::sleep(Duration::from_micros(RandomState::new().hash_one(round) % 50_000));
            *traffic.address.write().unwrap() = None;
            drop(server);
        }
        start()
    });
    traffic.receive_locally(&sandbox);

    let received = traffic.received.into_inner().unwrap();
    let distinct: BTreeSet<_> = received.iter().copied().collect();
    assert_eq!(distinct.len(), received.len(), "some came twice");
    let acknowledged = traffic.acknowledged.into_inner().unwrap();
    assert_eq!(acknowledged.difference(&distinct).collect::<Vec<_>>(), [&0; 0], "these were lost");
}
