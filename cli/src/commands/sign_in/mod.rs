//! The commands for accounts with servers.

mod login;
mod status;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Command, Context, Problem};
use tooljig_mcp_client::LoginState;

use super::servers::server_names;
use crate::{logins, target::Target};

pub(super) fn commands() -> [Command; 3] {
    let logout =
        Command::typed_async("logout", "Forget a login, and have its tokens revoked", logout);
    [login::command(), logout, status::command()].map(|it| it.complete("server", server_names))
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["server"]))]
struct Logout {
    /// A configured name, or a URL
    server: String,
}

async fn logout(Logout { server }: Logout, context: Context) -> Result<Value, Problem> {
    let target = Target::named(&server, &context)?;
    let account = logins::account(&target, &context)?;
    let before = account.status().map_err(|error| target.problem(error))?;
    let is_revoked = account.log_out().await.map_err(|error| target.problem(error))?;
    Ok(json!({
        "server": target.name,
        "profile": before.profile,
        "removed": before.issuer.is_some() || before.state == LoginState::Damaged,
        "revoked": is_revoked,
    }))
}
