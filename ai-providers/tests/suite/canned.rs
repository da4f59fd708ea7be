//! A server on loopback that gives its answers in turn, and keeps what it was sent.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::{TcpListener, TcpStream},
    sync::{Arc, Mutex},
};

use serde_json::Value;

pub(crate) struct Canned {
    pub(crate) url: String,
    seen: Arc<Mutex<Vec<Seen>>>,
}

#[derive(Debug, Clone)]
pub(crate) struct Seen {
    /// The request's line and its headers.
    pub(crate) head: String,
    pub(crate) body: Value,
    /// Whether the client closed the connection while the answer was left open.
    pub(crate) has_left: bool,
}

/// An answer that ends in this is left open.
pub(crate) const AND_SILENCE: &str = ": …\n";

pub(crate) fn answer(status: u16, headers: &str, body: impl std::fmt::Display) -> String {
    format!("HTTP/1.1 {status} X\r\nConnection: close\r\n{headers}\r\n{body}")
}

pub(crate) fn whole(body: Value) -> String {
    answer(200, "Content-Type: application/json\r\n", body)
}

pub(crate) fn stream(events: impl IntoIterator<Item = Value>) -> String {
    let events: String = events.into_iter().map(|event| format!("data: {event}\n\n")).collect();
    answer(200, "Content-Type: text/event-stream\r\n", events)
}

impl Canned {
    /// The last answer is given again and again.
    pub(crate) fn new(answers: impl IntoIterator<Item = String>) -> Self {
        let answers = Vec::from_iter(answers);
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let seen = Arc::<Mutex<Vec<Seen>>>::default();
        let log = seen.clone();
        std::thread::spawn(move || {
            for (at, mut client) in listener.incoming().flatten().enumerate() {
                let request = read(&client);
                log.lock().unwrap().push(request);
                let answer = &answers[at.min(answers.len() - 1)];
                let _ = client.write_all(answer.as_bytes());
                if answer.ends_with(AND_SILENCE) {
                    let _ = client.read_to_end(&mut Vec::new());
                    log.lock().unwrap()[at].has_left = true;
                }
            }
        });
        Self { url, seen }
    }

    pub(crate) fn seen(&self) -> Vec<Seen> {
        self.seen.lock().unwrap().clone()
    }
}

fn read(client: &TcpStream) -> Seen {
    let (mut reader, mut head) = (BufReader::new(client), String::new());
    while reader.read_line(&mut head).unwrap_or(0) > 2 {}
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
    let mut body = Vec::new();
    reader.take(length.unwrap_or(0)).read_to_end(&mut body).unwrap();
    let body = serde_json::from_slice(&body).unwrap_or_default();
    Seen { head, body, has_left: false }
}
