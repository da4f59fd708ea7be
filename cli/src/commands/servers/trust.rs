//! `trust`: letting a project's files take effect, as they are now.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Code, Command, Context, Problem, View};
use tooljig_config::{Layer, trust::Trust, user_file::UserFile};
use tooljig_runtime::Runtime;
use tooljig_schema_core::Input;

use super::list;
use crate::{output::table::cell, runtimes::Runtimes};

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Args {
    /// Stop trusting them
    revoke: bool,
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let description = "Trust this project's config files, as they are now.\n\
                       Their servers can run any program as you, and they and their model providers can be sent any of your variables, so read them first.";
    let view = |result: &Value, context: &Context| match result.get("trusted") {
        Some(files) => {
            let servers = list::render_text(&result["servers"], context);
            let ai = result.get("ai").map(|ai| format!("\nModel providers: {}", cell(ai)));
            format!("Trusted {}\n{servers}{}", cell(files), ai.unwrap_or_default())
        }
        None => format!("No longer trusted: {}", cell(&result["revoked"])),
    };
    Command::typed("trust", description, runtimes.bind(trust)).with_view(View::ForPeople(view))
}

fn trust(args: Args, runtime: &Runtime, context: &Context) -> Result<Value, Problem> {
    let files = tooljig_config::scope::project_files(context.cwd(), &runtime.home().config_file()?);
    let paths: Vec<_> = files.iter().map(|(_, path)| path.to_string_lossy()).collect();
    if files.is_empty() {
        return Err(Problem::new(Code::NotFound, "there is no project's config here or above")
            .with_hint("make one: tooljig add --scope project NAME -- COMMAND"));
    }
    if args.revoke {
        files.iter().try_for_each(|(_, path)| Trust::of(path, runtime.home())?.revoke())?;
        return Ok(json!({"revoked": paths}));
    }
    // What is shown and what is trusted come from one reading, and nothing broken is trusted.
    let (mut read, mut servers, mut ai) = (Vec::new(), Vec::new(), Vec::new());
    for (scope, path) in &files {
        let file = UserFile::read(path.clone())?;
        let layer = Layer::of_scope(*scope, &file)?;
        servers.extend(layer.names().map(|name| list::describe(&layer, name)));
        ai.extend(layer.ai.map(Input::into_json));
        read.push(file);
    }
    for UserFile { path, original, .. } in read {
        Trust::of(&path, runtime.home())?.grant(&original.unwrap_or_default())?;
    }
    let mut trusted = json!({"trusted": paths, "servers": servers});
    if !ai.is_empty() {
        trusted["ai"] = ai.into();
    }
    Ok(trusted)
}
