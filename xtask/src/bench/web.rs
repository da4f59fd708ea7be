//! The least of an HTTP client, so that the time is the server's.

use std::{
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
    time::Duration,
};

use anyhow::{Result, ensure};

pub(super) struct Connection {
    stream: BufReader<TcpStream>,
    /// Those of each request, each with its line end. The id of an MCP session joins them.
    headers: String,
}

impl Connection {
    pub(super) fn open(address: &str, headers: &str) -> Result<Self> {
        let stream = BufReader::new(TcpStream::connect(address)?);
        stream.get_ref().set_read_timeout(Some(Duration::from_secs(60)))?;
        let headers = format!("host: {address}\r\ncontent-type: application/json\r\n{headers}");
        Ok(Self { stream, headers })
    }

    /// `start` is the verb and the path.
    pub(super) fn exchange(&mut self, start: &str, headers: &str, body: &str) -> Result<Vec<u8>> {
        let (own, length) = (&self.headers, body.len());
        let request =
            format!("{start} HTTP/1.1\r\n{own}{headers}content-length: {length}\r\n\r\n{body}");
        self.stream.get_mut().write_all(request.as_bytes())?;
        let lines = self.stream.by_ref().lines().map_while(Result::ok);
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        ensure!(
            head.first().is_some_and(|line| line.starts_with("HTTP/1.1 2")),
            "it answered {head:?}"
        );
        let header = |name| head.iter().find_map(|line| line.strip_prefix(name));
        if let Some(session) = header("mcp-session-id: ") {
            self.headers += &format!("mcp-session-id: {session}\r\n");
        }
        let mut answer = vec![0; header("content-length: ").unwrap_or("0").parse()?];
        self.stream.read_exact(&mut answer)?;
        Ok(answer)
    }
}
