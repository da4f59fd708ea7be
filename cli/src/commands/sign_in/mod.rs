//! The commands for accounts with servers.

mod login;
mod status;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Command, Context, Problem};
use tooljig_mcp_client::LoginState;
use tooljig_runtime::{Runtime, lookup};

use super::completion::server_names;
use crate::runtimes::Runtimes;

pub(super) fn commands(runtimes: &Runtimes) -> [Command; 3] {
    let logout = Command::typed_async(
        "logout",
        "Forget a login, and have its tokens revoked",
        runtimes.bind_async(logout),
    );
    [login::command(runtimes), logout, status::command(runtimes)]
        .map(|it| it.complete("server", runtimes.bind_completer(server_names)))
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["server"]))]
struct Logout {
    /// A configured name, or a URL
    server: String,
}

async fn logout(Logout { server }: Logout, runtime: Runtime, _: Context) -> Result<Value, Problem> {
    let target = lookup::target(&server, &runtime)?;
    let account = runtime.account(&target)?;
    let before = account.status().map_err(|error| target.problem(error))?;
    let is_revoked = account.log_out().await.map_err(|error| target.problem(error))?;
    Ok(json!({
        "server": target.name,
        "profile": before.profile,
        "removed": before.issuer.is_some() || before.state == LoginState::Damaged,
        "revoked": is_revoked,
    }))
}
