//! `--http` and its companions, for `serve` and `proxy`.

use schemars::JsonSchema;
use serde::Deserialize;
use tooljig_argparse::{Code, Problem};
use tooljig_gateway::http::{self, HttpOptions};
use tooljig_mcp_server::Front;
use tooljig_runtime::{Caller, Runtime, Via};

use crate::{log, signals};

#[derive(Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub(super) struct HttpFlags {
    /// Serve over HTTP, at /mcp on this HOST:PORT; a port alone is on loopback
    #[schemars(extend("x-value-name" = "ADDR"))]
    http: Option<String>,
    /// Ask for no token; on loopback only
    no_auth: bool,
    /// Also accept this name in Host and Origin, such as that of a reverse proxy
    #[schemars(extend("x-value-name" = "NAME"))]
    allow_host: Vec<String>,
    /// Requests a minute for each token; 0 is no limit [default: 60000]
    #[schemars(extend("x-value-name" = "N"))]
    rate_limit: Option<u32>,
}

impl HttpFlags {
    /// Serves what `make` gives for each caller: on HTTP until a signal, or else on stdio.
    pub(super) async fn serve(
        self,
        via: Via,
        runtime: &Runtime,
        make: impl Fn(Caller, Runtime) -> Result<Front, Problem> + Send + Sync + 'static,
    ) -> Result<(), Problem> {
        // Also before HTTP, so that a fault shows now and not to the first caller.
        let own = make(Caller::owner(via), runtime.clone())?;
        if self == Self::default() {
            return own.serve_stdio().await;
        }
        let Self { http, no_auth, allow_host, rate_limit } = self;
        let address = http.ok_or_else(|| {
            Problem::new(Code::Usage, "--no-auth, --allow-host and --rate-limit need --http")
                .with_hint("add --http 127.0.0.1:8080, or leave them out to serve on stdio")
        })?;
        let options =
            HttpOptions { address, needs_token: !no_auth, allowed_hosts: allow_host, rate_limit };
        let _log = log::start(runtime.context())?;
        http::serve(&options, via, runtime, signals::request_to_stop(), make).await
    }
}
