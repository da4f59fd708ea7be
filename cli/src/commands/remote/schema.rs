//! `schema`: a tool's definition, and its drift from a saved one.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Code, Command, Context, Problem};
use tooljig_schema_core::{document, text};

use super::naming::{Server, TOOL, completing_tools};
use crate::remote::Blame;

const LONGEST_VALUE: usize = 80;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["server", "tool"]))]
struct Schema {
    #[serde(flatten)]
    server: Server,
    /// The tool's name; SERVER/TOOL is one word for both
    #[schemars(extend("x-shown-required" = true))]
    tool: Option<String>,
    /// Ask the server, and fail if the definition differs from the one in this file
    #[schemars(extend("x-value-name" = "FILE"))]
    check: Option<String>,
}

pub(super) fn command() -> Command {
    completing_tools(Command::typed_async("schema", "Show a tool's definition", show))
        .example("git git_log > git_log.json")
        .example("git git_log --check git_log.json")
}

async fn show(args: Schema, context: Context) -> Result<Value, Problem> {
    let (remote, name) = args.server.connect_for(&TOOL, args.tool.as_deref(), &context).await?;
    let Some(file) = args.check else {
        return Ok(remote.connection.tool(&name).await.blame(&remote)?.as_json().clone());
    };
    let saved = document::read(&context.cwd().join(&file))
        .map_err(|error| error.into_problem(Code::InvalidInput, &file))?;
    remote.connection.refresh().await.blame(&remote)?;
    let tool = remote.connection.tool(&name).await.blame(&remote)?;
    let changes = drift("", Some(&saved.into_json()), Some(tool.as_json()));
    if changes.is_empty() {
        return Ok(json!({"ok": true}));
    }
    Err(Problem::new(Code::Conflict, format!("the tool `{}` differs from {file}", tool.name()))
        .because(changes.join("\n"))
        .with_hint(format!(
            "to accept that, save what `tooljig schema {} {}` prints",
            remote.target.word(),
            tool.name()
        )))
}

/// A line for each place that differs. The order of keys, and of lists that are sets, is no change.
fn drift(path: &str, saved: Option<&Value>, now: Option<&Value>) -> Vec<String> {
    let brief = |value: &Value| text::shorten(&value.to_string(), LONGEST_VALUE).into_owned();
    let is_set = [".required", ".enum", ".type"].iter().any(|keyword| path.ends_with(keyword));
    let place = path.strip_prefix('.').unwrap_or("the definition");
    match (saved, now) {
        (Some(Value::Object(saved)), Some(Value::Object(now))) => {
            let keys = saved.keys().chain(now.keys().filter(|key| !saved.contains_key(*key)));
            keys.flat_map(|key| drift(&format!("{path}.{key}"), saved.get(key), now.get(key)))
                .collect()
        }
        (Some(Value::Array(saved)), Some(Value::Array(now)))
            if is_set
                && saved.iter().all(|item| now.contains(item))
                && now.iter().all(|item| saved.contains(item)) =>
        {
            Vec::new()
        }
        (Some(saved), Some(now)) if saved != now => {
            vec![format!("{place}: was {}, is {}", brief(saved), brief(now))]
        }
        (Some(saved), None) => vec![format!("{place}: removed, was {}", brief(saved))],
        (None, Some(now)) => vec![format!("{place}: added, is {}", brief(now))],
        _ => Vec::new(),
    }
}
