//! `run` and `args`: a typed command line for any script.

use std::path::Path;

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{
    Action, App, Candidate, Code, Command, CommandFile, Completing, Context, Problem,
};
use tooljig_config::home::NAME;

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["file", "argv"]))]
struct Run {
    /// The command file
    file: String,
    /// Its command line
    #[serde(default)]
    #[schemars(extend("x-verbatim" = true))]
    argv: Vec<String>,
}

pub(super) fn run() -> Command {
    let description = "Run a command of a command file.\nA file that starts with `#!/usr/bin/env -S tooljig run` is a program by itself.";
    Command::typed("run", description, run_command)
        .complete("argv", complete_argv)
        .example("deploy.yaml release --env staging")
}

fn run_command(args: Run, context: &Context) -> Result<(), Problem> {
    let (file, app) = load(&args.file, context)?;
    match app.parse(args.argv, context).action? {
        Action::Print(printout) => printout.print(context),
        Action::Run(invocation) => {
            let mut process = file.process(&invocation, context)?;
            let error = exec(&mut process);
            Err(Problem::new(
                Code::ToolFailed,
                format!("cannot start {}", process.get_program().display()),
            )
            .because(error)
            .with_hint(format!("check the `run` in {}", args.file)))
        }
    }
}

/// Hands over the streams, the signals and the exit status. It returns only on failure.
#[cfg(unix)]
fn exec(process: &mut std::process::Command) -> std::io::Error {
    std::os::unix::process::CommandExt::exec(process)
}

#[cfg(not(unix))]
#[expect(clippy::exit, reason = "there is no exec, and the status must be the program's")]
fn exec(process: &mut std::process::Command) -> std::io::Error {
    process
        .status()
        .map_or_else(|error| error, |status| std::process::exit(status.code().unwrap_or(1)))
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["file", "argv"]))]
struct Args {
    /// The command file
    file: String,
    /// Its command line, after `--`
    #[serde(default)]
    argv: Vec<String>,
    /// Print ARG_NAME=… lines for `eval`; help and errors then end the script
    #[serde(default)]
    shell: bool,
}

pub(super) fn args() -> Command {
    let parse = |args: Args, context: &Context| {
        let is_for_eval = args.shell;
        parse_for_script(args, context).inspect_err(|problem| {
            if is_for_eval {
                // `eval "$(…)"` does not see the status, and the script would go on.
                let _ = context.print_line(&format!("exit {}", problem.code.exit_code()));
            }
        })
    };
    Command::typed("args", "Parse a command line by a command file, for a script to use", parse)
        .complete("argv", complete_argv)
        .example("deploy.yaml -- release --env staging")
        .example(r#"deploy.yaml --shell -- "$@""#)
}

fn parse_for_script(args: Args, context: &Context) -> Result<Value, Problem> {
    let (_, app) = load(&args.file, context)?;

    match (app.parse(args.argv, context).action?, args.shell) {
        (Action::Print(printout), true) => Ok(CommandFile::shell_exit_lines(&printout).into()),
        (Action::Print(printout), false) => printout.print(context).map(|()| Value::Null),
        (Action::Run(invocation), true) => CommandFile::assignments(&invocation).map(Value::from),
        (Action::Run(invocation), false) => {
            let command = Some(invocation.command.name()).filter(|name| !name.is_empty());
            Ok(json!({"command": command, "args": invocation.args, "rest": invocation.rest}))
        }
    }
}

/// The file, and its app with a way for shells to reach it that does not run the user's script.
fn load(path: &str, context: &Context) -> Result<(CommandFile, App), Problem> {
    let path = context.cwd().join(Path::new(path));
    let file = CommandFile::load(&path)?;
    let program = std::env::current_exe()
        .map_or(NAME.into(), |program| program.to_string_lossy().into_owned());
    let app =
        file.app().clone().completed_by([program, "run".into(), path.to_string_lossy().into()]);
    Ok((file, app))
}

fn complete_argv(at: &Completing) -> Vec<Candidate> {
    let Ok(Run { file, argv }) = Run::deserialize(at.args) else { return Vec::new() };
    let Ok((_, app)) = load(&file, at.context) else { return Vec::new() };
    pollster::block_on(app.complete(argv, at.partial, at.context))
}
