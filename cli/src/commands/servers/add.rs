//! `add`: a new entry, described in the server's own words.

use std::{
    path::{Path, is_separator},
    time::Duration,
};

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::Value;
use tooljig_argparse::{Code, Command, Context, Object, Problem, View};
use tooljig_config::{
    Scope,
    edit::{Destination, Entries},
    scope,
    servers::{NAME_PATTERN, SELF},
};
use tooljig_mcp_client::{Error, ServerEntry, Transport};
use tooljig_runtime::{Runtime, Target, remote::ResultExt};
use tooljig_schema_core::text;

use super::{
    credentials::Credentials,
    list,
    settings::{self, Address, Settings},
};
use crate::{
    output::{self, table::cell},
    runtimes::Runtimes,
};

/// How long a server gets to say what it is.
const PROBE_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["name", "target", "words"]))]
struct Add {
    /// What to call it
    #[schemars(regex(pattern = NAME_PATTERN))]
    name: String,
    /// Its URL, or after `--` its program
    #[schemars(length(min = 1), extend("x-value-name" = "URL|COMMAND"))]
    target: String,
    /// The program's arguments
    #[serde(default)]
    #[schemars(extend("x-value-name" = "ARG"))]
    words: Vec<String>,
    /// Whom it is for: you, everyone in this project, or you in this project
    #[serde(default)]
    #[schemars(extend("short" = "s"))]
    scope: Scope,
    #[serde(flatten)]
    settings: Settings,
    /// Replace an entry of this name
    #[serde(default)]
    force: bool,
    /// Do not start or reach it to ask for its description
    #[serde(default)]
    no_probe: bool,
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let description = "Add a server to your list.\n\
                       The server is tried once, and described in its own words. If it does not answer, it is added all the same.";
    let view = |added: &Value, context: &Context| {
        let (name, file) = (cell(&added["name"]), output::paths(&added["file"], context));
        let next =
            added.get("tools").map(|n| format!("\n`tooljig tools {name}` lists its tools ({n})."));
        format!("Added {name} to {file}{}", next.unwrap_or_default())
    };
    Command::typed_async("add", description, runtimes.bind_async(add))
        .with_view(View::ForPeople(view))
        .example("git -- uvx mcp-server-git")
        .example("api https://example.com/mcp --bearer-token-env-var API_TOKEN")
        .example("--scope project db -e 'DSN=${DEV_DSN}' -- npx -y some-db-server")
}

async fn add(args: Add, runtime: Runtime, context: Context) -> Result<Value, Problem> {
    let Add { name, target, words, scope, mut settings, force, no_probe } = args;
    let mut words = settings.take_extra_words([vec![target], words].concat()).into_iter();
    let refuse = |why: String| {
        Problem::new(Code::InvalidInput, "cannot add this server")
            .because(why)
            .with_hint("run `tooljig add --help`")
    };
    let target = words.next().ok_or_else(|| refuse("it needs a URL or a program".into()))?;
    let words: Vec<_> = words.collect();
    let is_url = settings.transport.map_or(target.contains("://"), |it| it != Transport::Stdio);
    let address = match is_url {
        _ if name == SELF => return Err(refuse("`self` is tooljig's own server".into())),
        true if !words.is_empty() => return Err(refuse("a URL takes no arguments".into())),
        true => Address::Url(target),
        false => Address::Program(target, words),
    };
    let (mut written, has_secret) = (Object::new(), settings.client_secret);
    settings.apply(Some(address), &mut written).map_err(refuse)?;
    let mut written = Value::from(written);
    let mut entry = settings::validate(&written).map_err(refuse)?;

    if scope == Scope::User && entry.cwd.is_none() {
        warn_of_relative_files(&name, &entry, &context);
    }
    let destination = Destination::of(scope, runtime.env())?;
    let credentials = Credentials::before(&name, &destination, has_secret, &runtime, &context)?;
    let require_room = |entries: &Entries| match entries.get(&name) {
        Some(_) if !force => {
            Err(Problem::new(Code::Conflict, format!("there is a server `{name}` already"))
                .with_hint("choose another name, or replace it with --force"))
        }
        _ => Ok(()),
    };
    let mut tools = None;
    if !no_probe && entry.description.is_none() {
        // Nothing is started for an entry that would be refused.
        require_room(&destination.entries()?)?;
        entry.workspace = (scope != Scope::User).then(|| scope::project_root(runtime.env()));
        match probe(Target::configured(&name, entry), &runtime, &context).await {
            Ok((description, count)) => {
                description.into_iter().for_each(|it| written["description"] = it.into());
                tools = Some(count);
            }
            Err(problem) if problem.code == Code::SignInNeeded => {
                context.note(&format!("It needs credentials: {}", problem.hint.unwrap_or_default()))
            }
            Err(problem) => context.warn(format!("adding it untried, as {problem}")),
        }
    }
    destination
        .change(&format!("add {name}"), runtime.env(), |entries| {
            require_room(entries)?;
            entries.set(&name, Some(written))
        })?
        .inspect(|warning| context.warn(warning));
    credentials.apply(&runtime, &context).await?;
    let mut added = list::report_written(&name, &destination, &runtime, &context)?;
    tools.into_iter().for_each(|count| added["tools"] = count.into());
    Ok(added)
}

/// A server starts in its caller's folder, which will often be another.
fn warn_of_relative_files(name: &str, entry: &ServerEntry, context: &Context) {
    let program = entry.command.iter().filter(|program| program.contains(is_separator));
    let is_local =
        |word: &&String| Path::new(word).is_relative() && context.cwd().join(word).is_file();
    if let Some(file) = program.chain(&entry.args).find(is_local) {
        context.warn(format!(
            "{file} is found only from this folder; `tooljig edit {name} --cwd \"$PWD\"` mends that"
        ));
    }
}

/// What a server says it is for, and how many tools it has, which completion and search then know.
async fn probe(
    target: Target,
    runtime: &Runtime,
    context: &Context,
) -> Result<(Option<String>, usize), Problem> {
    context.show_progress(&format!("asking {} what it is", target.name));
    let silence = Error::timeout(PROBE_TIMEOUT, false);
    let silence = target.problem(silence);
    let mut reached = None;
    let ask = async {
        // It may never be used again, so no daemon is started for it.
        let remote = reached.insert(runtime.connect_privately(target).await?);
        let info = remote.connection.info().await.or_problem(remote)?;
        let tools = remote.connection.refresh().await.or_problem(remote)?.tools().len();
        let about = &info["serverInfo"];
        let said = [&about["description"], &info["instructions"], &about["title"]];
        let sentence = |said: &str| {
            let prose = said.lines().skip_while(|line| line.starts_with('#') || line.is_empty());
            let prose = remote.connection.redact(&prose.collect::<Vec<_>>().join("\n"));
            text::printable(&text::first_sentence(&prose)).into_owned()
        };
        let mut sentences = said.into_iter().filter_map(Value::as_str).map(sentence);
        Ok((sentences.find(|it| !it.is_empty()), tools))
    };
    let outcome = tokio::time::timeout(PROBE_TIMEOUT, ask).await.unwrap_or(Err(silence));
    if let Some(remote) = reached {
        remote.connection.close().await;
    }
    context.show_progress("");
    outcome
}
