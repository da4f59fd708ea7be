//! Just enough HTTP to misbehave in.

use std::{
    collections::HashMap,
    io::{BufRead, BufReader, Read, Write},
    net::TcpListener,
    sync::Arc,
};

use serde_json::Value;
use tooljig_tests::deadline;
use url::{Url, form_urlencoded};

/// The status line with any headers, and the body.
pub(crate) type Response = (String, String);

pub(crate) struct Request {
    pub(crate) head: String,
    pub(crate) body: String,
}

impl Request {
    pub(crate) fn path(&self) -> &str {
        self.head.split([' ', '?']).nth(1).unwrap_or_default()
    }

    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        let mut headers = self.head.lines().filter_map(|line| line.split_once(": "));
        headers.find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_default()
    }

    pub(crate) fn form(&self) -> HashMap<String, String> {
        form_urlencoded::parse(self.body.as_bytes()).into_owned().collect()
    }
}

/// A server on loopback, and its origin. Where `respond` gives nothing, it hangs up.
pub(crate) fn serve(
    respond: impl Fn(&Request) -> Option<Response> + Send + Sync + 'static,
) -> String {
    let (listener, respond) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(respond));
    let origin = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for stream in listener.incoming() {
            let (mut stream, respond) = (BufReader::new(stream.unwrap()), respond.clone());
            std::thread::spawn(move || {
                if let Some((status, body)) = respond(&read(&mut stream)) {
                    let length = body.len();
                    let _ = write!(
                        stream.get_mut(),
                        "HTTP/1.1 {status}\r\nconnection: close\r\ncontent-length: {length}\r\n\r\n{body}"
                    );
                }
            });
        }
    });
    origin
}

fn read(stream: &mut impl BufRead) -> Request {
    let lines = stream.lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    let mut request = Request { head: lines.collect::<Vec<_>>().join("\n"), body: String::new() };
    let length = request.header("content-length").map_or(0, |length| length.parse().unwrap());
    let _ = stream.take(length).read_to_string(&mut request.body);
    request
}

/// The whole response to a GET.
pub(crate) fn get(url: &Url) -> String {
    let mut stream = deadline::connect(("127.0.0.1", url.port().unwrap())).unwrap();
    write!(stream, "GET {} HTTP/1.1\r\nhost: here\r\n\r\n", &url[url::Position::BeforePath..])
        .unwrap();
    std::io::read_to_string(stream).unwrap()
}
