//! `session open`, `list` and `close`.

use std::time::SystemTime;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Candidate, Code, Command, Completing, Context, Problem, View};
use tooljig_config::{cache, private_file, servers::NAME_PATTERN};

use super::naming::{Server, completing_servers};
use crate::{
    app::Options,
    daemon::{Daemon, protocol::Order},
    handles::Handles,
    home,
    output::table::{self, cell},
    remote::Blame,
    sessions::{self, Session},
    target::Target,
};

pub(super) fn commands() -> [Command; 3] {
    let view = |sessions: &Value, context: &Context| {
        table::of(
            sessions,
            ["NAME", "CONNECTED", "SERVER"],
            |session| ["name", "connected", "server"].map(|key| cell(&session[key])),
            context,
        )
    };
    let names = |at: &Completing| {
        let sessions = sessions::all(at.context).and_then(|sessions| sessions.read());
        sessions
            .unwrap_or_default()
            .iter()
            .map(|session| Candidate::from(session.name.as_str()))
            .collect()
    };
    let description = "Connect to a server under a new name, apart from other callers.\nThe name works as a SERVER until the session is closed.";
    [
        completing_servers(Command::typed_async("session open", description, open))
            .example("shop playwright"),
        Command::typed_async("session list", "List the open sessions", list)
            .with_view(View::ForPeople(view)),
        Command::typed_async("session close", "Close a session, and end its server", close)
            .complete("name", names),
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

async fn open(Open { name, server }: Open, context: Context) -> Result<Value, Problem> {
    let taken = |what: &str| {
        Problem::new(Code::Conflict, format!("`{name}` is already {what}"))
            .with_hint("choose another name")
    };
    if !Target::server(&name, &context).is_err_and(|problem| problem.code == Code::NotFound) {
        return Err(taken("a server"));
    }
    server.connect(&context).await?;
    let id = private_file::name_for(
        format!("{name} {} {:?}", std::process::id(), SystemTime::now()).as_bytes(),
    );
    let session = Session {
        name: name.clone(),
        id,
        server: server.server.clone(),
        stdio: server.stdio.clone(),
        sources: home::sources(&context),
        profile: Options::of(context.options()).profile,
    };
    let remote = Handles::of(&context).connect(session.target(&context)?, &context).await?;
    let remote = server.limit(remote);
    // It is noted first, so that there is never a server that nothing could close.
    sessions::all(&context)?.change(|sessions| {
        match sessions.iter().any(|open| open.name == name) {
            true => Err(taken("an open session")
                .with_hint(format!("use it, or run `tooljig session close {name}`"))),
            false => {
                sessions.push(session.clone());
                Ok(())
            }
        }
    })?;
    let info = match remote.connection.info().await.blame(&remote) {
        Ok(info) => info,
        Err(problem) => return close(Close { name }, context).await.and(Err(problem)),
    };
    // So that its tools can be completed. A failure shows when they are needed.
    let _ = remote.connection.catalog().await;
    let mut opened = describe(&session, true, &context);
    opened["instructions"] = info["instructions"].clone();
    Ok(opened)
}

#[derive(Deserialize, JsonSchema)]
struct List {}

async fn list(_: List, context: Context) -> Result<Vec<Value>, Problem> {
    let status = match Daemon::of(&context) {
        Some(daemon) => daemon.ask(&Order::Status).await.unwrap_or_default(),
        None => Value::Null,
    };
    let is_warm = |name: &str| {
        status["servers"].as_array().into_iter().flatten().any(|warm| warm["name"] == name)
    };
    Ok(sessions::all(&context)?
        .read()?
        .iter()
        .map(|session| describe(session, is_warm(&session.name), &context))
        .collect())
}

fn describe(session: &Session, is_connected: bool, context: &Context) -> Value {
    let server = session.origin(context).map(|target| target.name).ok();
    json!({"name": session.name, "server": server, "connected": is_connected})
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["name"]))]
struct Close {
    /// The session's name
    name: String,
}

async fn close(Close { name }: Close, context: Context) -> Result<Value, Problem> {
    let closed = sessions::all(&context)?.change(|sessions| {
        let unknown = || {
            Problem::new(Code::NotFound, format!("there is no session `{name}`"))
                .with_hint("run `tooljig session list`")
        };
        sessions.extract_if(.., |open| open.name == name).next().ok_or_else(unknown)
    })?;
    if let Some(daemon) = Daemon::of(&context) {
        daemon.ask(&Order::Close { session: closed.id.clone() }).await;
    }
    cache::forget_session(&closed.id, home::environment(&context).home());
    Ok(json!({"closed": name}))
}
