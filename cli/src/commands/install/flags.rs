//! The flags of the `serve` that a client is to start. With one that does not start, the client
//! would lose all of its servers.

use serde_json::Value;
use tooljig_argparse::{Action, App, Code, CommandFile, Context, Problem};
use tooljig_config::{Environment, Scope};
use tooljig_runtime::Runtime;

use crate::options::Options;

/// The flags, checked, and with files named so that they are found from any folder.
pub(super) fn checked(
    flags: Vec<String>,
    scope: Scope,
    app: &App,
    runtime: &Runtime,
    context: &Context,
) -> Result<Vec<String>, Problem> {
    let refuse = |why: &str, hint: &str| {
        Problem::new(Code::Usage, "a client cannot use these flags").because(why).with_hint(hint)
    };
    let words = ["serve"].into_iter().chain(flags.iter().map(String::as_str));
    let parsed = app.parse(words, context);
    let Action::Run(serve) = parsed.action? else {
        return Err(refuse("they start no server", "run `tooljig serve --help`"));
    };
    if !serve.args["http"].is_null() {
        let hint = "run `tooljig serve --http` yourself, and give the client its URL";
        return Err(refuse("the client starts tooljig, and talks to it on stdio", hint));
    }
    // Which servers another config has is known only when it is served.
    if !parsed.options.contains_key("config") {
        let config = runtime.load_config()?;
        texts(&serve.args["servers"]).try_for_each(|name| config.layer_of(name).map(drop))?;
    }
    texts(&serve.args["commands"])
        .try_for_each(|file| CommandFile::load(&context.cwd().join(file)).map(drop))?;

    // A project's file is shared with people whose paths are others.
    if scope == Scope::Project {
        return Ok(flags);
    }
    let options = Value::from(parsed.options);
    let files =
        [&serve.args["commands"], &serve.args["log_file"], &options["config"], &options["db"]];
    let files: Vec<_> = files.into_iter().flat_map(texts).collect();
    let locate = |word: &String| {
        let (flag, value) = match word.split_once('=') {
            Some((flag, value)) if files.contains(&value) => (format!("{flag}="), value),
            _ if files.contains(&word.as_str()) => (String::new(), word.as_str()),
            _ => return word.clone(),
        };
        format!("{flag}{}", runtime.env().locate(value).display())
    };
    Ok(flags.iter().map(locate).collect())
}

/// The caller's options that the gateway needs too.
pub(super) fn program_options(options: &Options, env: &Environment) -> Vec<String> {
    let file = |flag: &str, file: &String| format!("--{flag}={}", env.locate(file).display());
    let config = options.config.iter().map(|it| file("config", it));
    let db = options.db.iter().map(|it| file("db", it));
    config.chain(db).chain(options.bus_url.iter().map(|url| format!("--bus-url={url}"))).collect()
}

fn texts(value: &Value) -> impl Iterator<Item = &str> {
    value
        .as_array()
        .map_or(std::slice::from_ref(value), Vec::as_slice)
        .iter()
        .flat_map(Value::as_str)
}
