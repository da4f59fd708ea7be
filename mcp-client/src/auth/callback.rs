//! The page on this machine to which the browser comes back.

use std::{io, net::Ipv4Addr};

use futures::{StreamExt, stream::FuturesUnordered};
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::{TcpListener, TcpStream},
};
use url::{Host, Url};

use super::{discovery::parameter, web::is_loopback};
use crate::Error;

const LONGEST_HEAD: u64 = 64 << 10;

pub(super) struct Callback {
    listener: TcpListener,
    url: Url,
    /// The URL exactly as the authorization server has it.
    pub(super) uri: String,
}

/// A browser that has come back, and waits to be told how it went.
pub(super) struct Redirect {
    stream: TcpStream,
    pub(super) url: Url,
}

impl Callback {
    /// Listens at the URI that a client is registered with, or else at any free port.
    pub(super) async fn listen(registered: Option<&str>) -> Result<Self, Error> {
        let url = Url::parse(registered.unwrap_or("http://127.0.0.1:0/callback")).ok();
        let mut url =
            url.filter(|url| url.scheme() == "http" && is_loopback(url)).ok_or_else(|| {
                Error::Config(
                    "its callback must be an http:// URL on this machine, unless the login is manual".into(),
                )
            })?;
        let address = match url.host() {
            Some(Host::Ipv4(address)) => address.into(),
            Some(Host::Ipv6(address)) => address.into(),
            _ => std::net::IpAddr::from(Ipv4Addr::LOCALHOST),
        };
        let port = url.port_or_known_default().unwrap_or_default();
        let taken =
            |error| Error::Login(format!("its callback's port {port} cannot be used: {error}"));
        let listener = TcpListener::bind((address, port)).await.map_err(taken)?;
        let _ = url.set_port(Some(listener.local_addr().map_err(taken)?.port()));
        Ok(Self { listener, uri: registered.map_or(url.to_string(), str::to_owned), url })
    }

    /// The first request that has this `state`. Browsers also open connections that they never
    /// use, and ask for icons.
    pub(super) async fn wait_for_redirect(&self, state: &str) -> Redirect {
        let mut reading = FuturesUnordered::new();
        loop {
            tokio::select! {
                accepted = self.listener.accept() => {
                    reading.extend(accepted.map(|(stream, _)| self.read(stream)));
                }
                Some(read) = reading.next() => match read {
                    Ok(redirected) if parameter(&redirected.url, "state").as_deref() == Some(state) => return redirected,
                    Ok(redirected) => redirected.answer("404 Not Found", "This is not the sign-in that is under way.").await,
                    Err(_) => {}
                }
            }
        }
    }

    async fn read(&self, mut stream: TcpStream) -> io::Result<Redirect> {
        let mut lines = BufReader::new((&mut stream).take(LONGEST_HEAD)).lines();
        let first = lines.next_line().await?.unwrap_or_default();
        // Closing a connection with unread bytes resets it, and the browser would show that.
        while lines.next_line().await?.is_some_and(|line| !line.is_empty()) {}
        let url = self.url.join(first.split(' ').nth(1).unwrap_or_default());
        Ok(Redirect { stream, url: url.map_err(io::Error::other)? })
    }
}

impl Redirect {
    pub(super) async fn respond(self, has_succeeded: bool) {
        match has_succeeded {
            true => self.answer("200 OK", "You are signed in. This tab can be closed.").await,
            false => {
                self.answer("400 Bad Request", "Signing in failed. The terminal says why.").await
            }
        }
    }

    async fn answer(mut self, status: &str, text: &str) {
        let response = format!(
            "HTTP/1.1 {status}\r\ncontent-type: text/plain; charset=utf-8\r\ncache-control: no-store\r\n\
             connection: close\r\ncontent-length: {}\r\n\r\n{text}",
            text.len()
        );
        let _ = self.stream.write_all(response.as_bytes()).await;
    }
}
