//! `remove`: taking an entry out of its file.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Command, Context, Problem, View};
use tooljig_config::Scope;
use tooljig_runtime::Runtime;

use super::{credentials::Credentials, destination};
use crate::{
    commands::completion::configured_names,
    output::{paths, table::cell},
    runtimes::Runtimes,
};

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["name"]))]
struct Remove {
    /// The server's name
    name: String,
    /// Which entry of that name; by default, the one in effect
    #[schemars(extend("short" = "s"))]
    scope: Option<Scope>,
}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let view = |result: &Value, context: &Context| {
        format!("Removed {} from {}", cell(&result["removed"]), paths(&result["file"], context))
    };
    Command::typed_async("remove", "Take a server off your list", runtimes.bind_async(remove))
        .with_view(View::ForPeople(view))
        .complete("name", runtimes.bind_completer(configured_names))
}

async fn remove(
    Remove { name, scope }: Remove,
    runtime: Runtime,
    context: Context,
) -> Result<Value, Problem> {
    let (runtime, context) = (&runtime, &context);
    let destination = destination::of(&name, scope, runtime)?;
    let credentials = Credentials::before(&name, &destination, false, runtime, context)?;
    destination
        .change(&format!("remove {name}"), runtime.env(), |entries| {
            entries.existing(&name)?;
            entries.set(&name, None)
        })?
        .inspect(|warning| context.warn(warning));
    credentials.apply(runtime, context).await?;
    if let Ok(config) = runtime.load_config()
        && let Ok(layer) = config.layer_of(&name)
    {
        context.warn(format!("there is still a `{name}` in {}", layer.path.display()));
    }
    Ok(json!({"removed": name, "file": destination.path.to_string_lossy()}))
}
