//! Where to listen.

use std::{io, net::SocketAddr};

use tokio::net::{TcpListener, lookup_host};
use tooljig_argparse::{Code, Problem};

/// Reads `HOST:PORT`, or a port alone, which is on loopback.
pub(super) async fn resolve(text: &str, loopback_only: bool) -> Result<SocketAddr, Problem> {
    let found = match text.strip_prefix(':').unwrap_or(text).parse() {
        Ok(port) => Ok(Some(SocketAddr::from(([127, 0, 0, 1], port)))),
        // Of the two that `localhost` has, more clients reach the older kind.
        Err(_) => lookup_host(text).await.map(|all| all.min_by_key(SocketAddr::is_ipv6)),
    };
    let address = found.and_then(|found| found.ok_or(io::ErrorKind::NotFound.into()));
    let address = address.map_err(|error| {
        Problem::new(Code::Usage, format!("{text:?} is not an address to listen on"))
            .because(error)
            .with_hint("write it as HOST:PORT, such as 127.0.0.1:8080")
    })?;
    if loopback_only && !address.ip().is_loopback() {
        return Err(Problem::new(Code::Usage, "--no-auth is allowed on loopback only")
            .because(format!("other machines could reach {address}"))
            .with_hint(format!(
                "use --http 127.0.0.1:{}, or leave out --no-auth and run `tooljig token add NAME`",
                address.port()
            )));
    }
    Ok(address)
}

/// Also gives the address with its port, which the system picks for port 0.
pub(super) async fn listen(address: SocketAddr) -> Result<(TcpListener, SocketAddr), Problem> {
    let bound = TcpListener::bind(address).await;
    bound.and_then(|listener| listener.local_addr().map(|own| (listener, own))).map_err(|error| {
        let is_taken = error.kind() == io::ErrorKind::AddrInUse;
        let code = if is_taken { Code::Conflict } else { Code::Usage };
        Problem::new(code, format!("cannot listen on {address}"))
            .because(error)
            .with_hint("give --http another port or address; port 0 picks a free one")
    })
}

/// `lacks_tokens` is whether a token is needed, and there is none.
pub(super) fn announce(address: SocketAddr, path: &str, lacks_tokens: bool) {
    tracing::info!(url = format!("http://{address}{path}"), "listening");
    if lacks_tokens {
        tracing::warn!("there is no token yet; run `tooljig token add NAME`");
    }
    if !address.ip().is_loopback() {
        tracing::warn!("tokens cross the network in the clear, unless a proxy in front adds TLS");
    }
}
