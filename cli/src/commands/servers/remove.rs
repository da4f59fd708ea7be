//! `remove`: taking an entry out of its file.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Command, Context, Problem, View};
use tooljig_config::Scope;

use super::credentials::Credentials;
use crate::{
    home,
    output::{paths, table::cell},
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

pub(super) fn command() -> Command {
    let view = |result: &Value, context: &Context| {
        format!("Removed {} from {}", cell(&result["removed"]), paths(&result["file"], context))
    };
    Command::typed_async("remove", "Take a server off your list", remove)
        .with_view(View::ForPeople(view))
        .complete("name", super::configured_names)
}

async fn remove(Remove { name, scope }: Remove, context: Context) -> Result<Value, Problem> {
    let context = &context;
    let destination = super::destination(&name, scope, context)?;
    let credentials = Credentials::before(&name, &destination, false, context)?;
    destination
        .change(&format!("remove {name}"), &home::environment(context), |entries| {
            entries.existing(&name)?;
            entries.set(&name, None)
        })?
        .inspect(|warning| context.warn(warning));
    credentials.follow(context).await?;
    if let Ok(config) = home::load_config(context)
        && let Ok(layer) = config.layer_of(&name)
    {
        context.warn(format!("there is still a `{name}` in {}", layer.path.display()));
    }
    Ok(json!({"removed": name, "file": destination.path.to_string_lossy()}))
}
