//! `install`: tooljig as a server of another client, and that client's servers behind it.

mod flags;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{App, Code, Command, Context, Problem, View};
use tooljig_config::{
    Scope,
    backup::{self, ConfigTransaction},
    home::NAME,
    install::{Action, Install, Plan},
    user_file::Rewrite,
};
use tooljig_runtime::Runtime;
use tooljig_schema_core::merge;

use super::import::{self, section};
use crate::{
    options::Options,
    output::table::cell,
    runtimes::{BuildApp, Runtimes},
    terminal,
};

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["client", "serve_args"]))]
struct Args {
    /// The client
    client: String,
    /// After `--`, the flags for `tooljig serve`
    #[serde(default)]
    #[schemars(extend("x-value-name" = "FLAG"))]
    serve_args: Vec<String>,
    /// Also take the servers that you have imported out of the client, and serve them from here
    #[serde(default)]
    replace: bool,
    /// Take tooljig out of the client instead
    #[serde(default)]
    remove: bool,
    /// Which of the client's configs
    #[serde(default)]
    #[schemars(extend("short" = "s"))]
    scope: Scope,
    /// The client's config file, if it is not in the usual place
    #[schemars(extend("x-value-name" = "FILE"))]
    file: Option<String>,
    /// Print what would change, and change nothing
    #[serde(default)]
    dry_run: bool,
    /// Do not ask
    #[serde(default)]
    #[schemars(extend("short" = "y"))]
    yes: bool,
}

pub(super) fn command(runtimes: &Runtimes, build: BuildApp) -> Command {
    let all = runtimes.clone();
    let install =
        runtimes.bind(move |args, runtime, context| install(args, &build(&all), runtime, context));
    let description = import::with_clients("Add `tooljig serve` to a client's config");
    Command::typed("install", description, install)
        .complete("client", import::client_names)
        .with_view(View::ForPeople(|result, _| render_text(result)))
        .example("cursor --replace --dry-run")
        .example("codex -- --commands deploy.yaml")
        .example("claude-code --scope project -- --read-only")
}

fn install(
    mut args: Args,
    app: &App,
    runtime: &Runtime,
    context: &Context,
) -> Result<Value, Problem> {
    if args.remove && (args.replace || !args.serve_args.is_empty()) {
        return Err(Problem::new(Code::Usage, "--remove goes with neither --replace nor flags")
            .with_hint("leave those out"));
    }
    args.serve_args = flags::checked(args.serve_args, args.scope, app, runtime, context)?;
    let (mut plan, _) = args.plan(runtime, context)?;
    if args.dry_run || plan["changed"] == false {
        plan["dry_run"] = args.dry_run.into();
        return Ok(plan);
    }
    if !args.yes {
        terminal::confirm(render_text(&plan).trim_end(), context)?;
    }
    // A running client may have written its file while the question was open.
    let transaction = ConfigTransaction::begin(runtime.home())?;
    let (current, rewrites) = args.plan(runtime, context)?;
    if current != plan {
        return Err(backup::changed_meanwhile(cell(&plan["file"])));
    }
    let flag = match (args.replace, args.remove) {
        (true, _) => " --replace",
        (_, true) => " --remove",
        _ => "",
    };
    let backup =
        transaction.commit(&format!("install {}{flag}", cell(&plan["client"])), rewrites)?;
    merge(&mut plan, json!({"dry_run": false, "backup": backup}));
    Ok(plan)
}

impl Args {
    /// What is to be done, in words and in bytes.
    fn plan(&self, runtime: &Runtime, context: &Context) -> Result<(Value, Vec<Rewrite>), Problem> {
        let env = runtime.env();
        let config = self.replace.then(|| runtime.load_config()).transpose()?;
        let install = Install {
            client: &self.client,
            scope: self.scope,
            file: self.file.as_deref(),
            serve_flags: &self.serve_args,
            options: flags::program_options(&Options::of(context.options()), env),
            action: match &config {
                Some(config) => Action::Replace(config),
                None if self.remove => Action::Remove,
                None => Action::Add,
            },
        };
        let Plan { source, command, moved, kept, changes_anything, rewrites } =
            install.plan(env)?;
        let kept = kept.iter().map(|(server, why)| import::row(server, json!({"reason": why})));
        let described = json!({
            "client": source.client.name,
            "file": source.path.to_string_lossy(),
            "command": command,
            "moved": Value::from_iter(moved.iter().map(|server| import::row(server, json!({})))),
            "kept": Value::from_iter(kept),
            "removes": self.remove,
            "changed": changes_anything,
        });
        Ok((described, rewrites))
    }
}

fn render_text(plan: &Value) -> String {
    let [client, file, command] = ["client", "file", "command"].map(|key| cell(&plan[key]));
    let next = |backup: &Value, purpose: &str| {
        format!("Restart {client}{purpose}. `tooljig backup undo {backup}` takes this back.\n")
    };
    let (heading, moved, next) = match (plan["removes"] == true, plan.get("backup")) {
        (true, _) if plan["changed"] == false => return format!("{NAME} is not in {file}"),
        _ if plan["changed"] == false => ("Nothing to change in", "", String::new()),
        (false, None) => ("To write to", "To move behind it", String::new()),
        (false, Some(backup)) => ("Wrote to", "Moved behind it", next(backup, " to use it")),
        (true, None) => ("To take out of", "", String::new()),
        (true, Some(backup)) => ("Took out of", "", next(backup, "")),
    };
    let (moved, kept) =
        (section(moved, &plan["moved"]), section("Left as they are", &plan["kept"]));
    format!("{heading} {file}:\n  {NAME}: {command}\n{moved}{kept}{next}")
}
