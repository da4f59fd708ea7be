//! As much of HTTP as it takes to answer one request on each connection.

use std::{
    io::{self, BufRead, BufReader, Read, Write},
    net::TcpStream,
};

use serde_json::Value;

/// The request's method, and the JSON of its body if it has any.
pub(crate) fn read(stream: &TcpStream) -> io::Result<(String, Value)> {
    let mut stream = BufReader::new(stream);
    let head = stream.by_ref().lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    let head: Vec<_> = head.collect();
    let length = |line: &String| line.to_lowercase().strip_prefix("content-length: ")?.parse().ok();
    let mut body = vec![0; head.iter().find_map(length).unwrap_or(0)];
    stream.read_exact(&mut body)?;
    let method = head.first().and_then(|line| line.split(' ').next()).unwrap_or_default();
    Ok((method.to_owned(), serde_json::from_slice(&body).unwrap_or_default()))
}

/// `headers` are whole lines.
pub(crate) fn write(
    mut stream: &TcpStream,
    status: u16,
    headers: &str,
    body: &str,
) -> io::Result<()> {
    let head = format!("HTTP/1.1 {status} -\r\n{headers}connection: close\r\n");
    stream.write_all(format!("{head}content-length: {}\r\n\r\n{body}", body.len()).as_bytes())
}
