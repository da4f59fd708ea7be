//! `auth`: how each account stands, without the network and without the keyring.

use std::time::SystemTime;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Command, Context, Problem, View};
use tooljig_mcp_client::{Account, LoginStatus};
use tooljig_runtime::{Runtime, Target, logins, lookup};
use tooljig_schema_core::merge;

use crate::{
    output::table::{self, cell},
    runtimes::Runtimes,
};

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["server"]))]
struct Auth {
    /// Show only this one
    server: Option<String>,
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let view = |rows: &Value, context: &Context| {
        let cells = |row: &Value| {
            let server = if row["server"].is_null() { &row["url"] } else { &row["server"] };
            let state = cell(&row["state"]).replace('_', " ");
            [
                cell(server),
                cell(&row["profile"]),
                state,
                expiry(row),
                cell(&row["kept_in"]),
                cell(&row["scopes"]),
            ]
        };
        table::of(
            rows,
            ["SERVER", "PROFILE", "STATE", "EXPIRES", "KEPT IN", "SCOPES"],
            cells,
            context,
        )
    };
    Command::typed(
        "auth",
        "Show how your logins stand, without asking any server",
        runtimes.bind(auth),
    )
    .with_view(View::ForPeople(view))
}

/// A row for each profile of each server at a URL, then those for URLs that no entry has.
fn auth(Auth { server }: Auth, runtime: &Runtime, _: &Context) -> Result<Vec<Value>, Problem> {
    let targets = match &server {
        Some(name) => vec![lookup::target(name, runtime)?],
        None => {
            let config = runtime.config()?;
            config.names().filter_map(|name| Target::in_config(&config, name).ok()).collect()
        }
    };

    let (mut rows, mut shown) = (Vec::new(), Vec::new());
    for target in targets.iter().filter(|target| server.is_some() || target.entry.url.is_some()) {
        if let Some(source) = target.entry.own_credentials() {
            rows.push(
                json!({"server": target.name, "url": target.entry.target(), "state": source}),
            );
        }
        let read = |account: Account| {
            account
                .status()
                .and_then(|own| Ok((own, account.profiles()?)))
                .map_err(|it| target.problem(it))
        };
        let (own, profiles) = match runtime.account(target).and_then(read) {
            Ok(read) => read,
            Err(problem) if server.is_some() => return Err(problem),
            Err(_) => continue,
        };
        let others = profiles.iter().filter(|other| other.profile != own.profile);
        let matters =
            |it: &&LoginStatus| target.entry.own_credentials().is_none() || it.kept_in.is_some();
        for status in [&own].into_iter().chain(others).filter(matters) {
            rows.push(row(Some(&target.name), status));
            shown.push(status.clone());
        }
    }
    if server.is_none() {
        let kept = logins::all(runtime.env())?.all().unwrap_or_default();
        let unclaimed = kept.iter().filter(|it| it.kept_in.is_some() && !shown.contains(it));
        rows.extend(unclaimed.map(|status| row(None, status)));
    }
    Ok(rows)
}

pub(super) fn row(server: Option<&str>, status: &LoginStatus) -> Value {
    let mut row = json!({"server": server});
    merge(&mut row, json!(status));
    row
}

pub(super) fn sentence(row: &Value) -> String {
    let place =
        if row["kept_in"] == "keyring" { "the keyring" } else { "a file that only you can read" };
    format!("Signed in to `{}`. The tokens are in {place}.", cell(&row["server"]))
}

fn expiry(row: &Value) -> String {
    let Some(end) = row["expires_at"].as_u64() else { return String::new() };
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    let when = match (end / 1000).saturating_sub(now) {
        0 => "expired".to_owned(),
        left @ ..7_200 => format!("in {} min", left.div_ceil(60)),
        left @ ..172_800 => format!("in {} h", left / 3_600),
        left => format!("in {} days", left / 86_400),
    };
    if row["renewable"] == true { when + ", renews" } else { when }
}
