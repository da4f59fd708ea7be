//! `session open`, `list` and `close`.

use std::time::SystemTime;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Candidate, Code, Command, Completing, Context, Problem, View};
use tooljig_config::{cache, private_file, servers::NAME_PATTERN};
use tooljig_runtime::{
    Runtime, lookup,
    remote::ResultExt,
    sessions::{self, Session},
};

use super::naming::{Server, completing_servers};
use crate::{
    output::table::{self, cell},
    runtimes::Runtimes,
};

pub(super) fn commands(runtimes: &Runtimes) -> [Command; 3] {
    let view = |sessions: &Value, context: &Context| {
        table::of(
            sessions,
            ["NAME", "CONNECTED", "SERVER"],
            |session| ["name", "connected", "server"].map(|key| cell(&session[key])),
            context,
        )
    };
    let names = |_: &Completing, runtime: &Runtime| {
        let sessions = sessions::all(runtime.home()).and_then(|sessions| sessions.read());
        sessions
            .unwrap_or_default()
            .iter()
            .map(|session| Candidate::from(session.name.as_str()))
            .collect()
    };
    let description = "Connect to a server under a new name, apart from other callers.\nThe name works as a SERVER until the session is closed.";
    [
        completing_servers(
            Command::typed_async("session open", description, runtimes.bind_async(open)),
            runtimes,
        )
        .example("shop playwright"),
        Command::typed_async("session list", "List the open sessions", runtimes.bind_async(list))
            .with_view(View::ForPeople(view)),
        Command::typed_async(
            "session close",
            "Close a session, and end its server",
            runtimes.bind_async(close),
        )
        .complete("name", runtimes.bind_completer(names)),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["name", "server"]))]
struct Open {
    /// What to call the session
    #[schemars(regex(pattern = NAME_PATTERN))]
    name: String,
    #[serde(flatten)]
    server: Server,
}

async fn open(
    Open { name, server }: Open,
    runtime: Runtime,
    context: Context,
) -> Result<Value, Problem> {
    let taken = |what: &str| {
        Problem::new(Code::Conflict, format!("`{name}` is already {what}"))
            .with_hint("choose another name")
    };
    if !lookup::server(&name, &runtime).is_err_and(|problem| problem.code == Code::NotFound) {
        return Err(taken("a server"));
    }
    server.connect(&runtime).await?;
    let id = private_file::name_for(
        format!("{name} {} {:?}", std::process::id(), SystemTime::now()).as_bytes(),
    );
    let session = Session {
        name: name.clone(),
        id,
        server: server.server.clone(),
        stdio: server.stdio.clone(),
        sources: runtime.settings().config_sources.clone(),
        profile: runtime.settings().profile.clone(),
    };
    let remote = runtime.connect(lookup::session(&session, &runtime)?, None).await?;
    let remote = server.limit(remote);
    // It is noted first, so that there is never a server that nothing could close.
    sessions::all(runtime.home())?.change(|sessions| {
        match sessions.iter().any(|open| open.name == name) {
            true => Err(taken("an open session")
                .with_hint(format!("use it, or run `tooljig session close {name}`"))),
            false => {
                sessions.push(session.clone());
                Ok(())
            }
        }
    })?;
    let info = match remote.connection.info().await.or_problem(&remote) {
        Ok(info) => info,
        Err(problem) => return close(Close { name }, runtime, context).await.and(Err(problem)),
    };
    // So that its tools can be completed. A failure shows when they are needed.
    let _ = remote.connection.catalog().await;
    let mut opened = describe(&session, true, &runtime);
    opened["instructions"] = info["instructions"].clone();
    Ok(opened)
}

#[derive(Deserialize, JsonSchema)]
struct List {}

async fn list(_: List, runtime: Runtime, _: Context) -> Result<Vec<Value>, Problem> {
    let status = match runtime.daemon() {
        Some(daemon) => daemon.status().await.ok().flatten().unwrap_or_default(),
        None => Value::Null,
    };
    let is_warm = |name: &str| {
        status["servers"].as_array().into_iter().flatten().any(|warm| warm["name"] == name)
    };
    Ok(sessions::all(runtime.home())?
        .read()?
        .iter()
        .map(|session| describe(session, is_warm(&session.name), &runtime))
        .collect())
}

fn describe(session: &Session, is_connected: bool, runtime: &Runtime) -> Value {
    let server = lookup::origin_of(session, runtime).map(|target| target.name).ok();
    json!({"name": session.name, "server": server, "connected": is_connected})
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["name"]))]
struct Close {
    /// The session's name
    name: String,
}

async fn close(Close { name }: Close, runtime: Runtime, _: Context) -> Result<Value, Problem> {
    let closed = sessions::all(runtime.home())?.change(|sessions| {
        let unknown = || {
            Problem::new(Code::NotFound, format!("there is no session `{name}`"))
                .with_hint("run `tooljig session list`")
        };
        sessions.extract_if(.., |open| open.name == name).next().ok_or_else(unknown)
    })?;
    if let Some(daemon) = runtime.daemon() {
        daemon.close_session(closed.id.clone()).await;
    }
    cache::forget_session(&closed.id, runtime.home());
    Ok(json!({"closed": name}))
}
