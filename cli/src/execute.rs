//! From a command line to its output.

use tooljig_argparse::{Action, App, Context, Problem};
use tooljig_runtime::Runtime;

use crate::{
    output::{self, Form},
    signals,
};

/// Carries out a command line and prints its result. `form` is set as soon as it is known.
pub(crate) async fn command_line(
    app: &App,
    argv: Vec<String>,
    form: &mut Form,
    runtime: &Runtime,
    context: &Context,
) -> Result<(), Problem> {
    let parsed = app.parse_async(&argv, context).await;
    *form = Form::asked_for(&parsed.options)?;
    let invocation = match parsed.action.map_err(|it| point_to_call(it, app, &argv, runtime))? {
        Action::Print(printout) => return printout.print(context),
        Action::Run(invocation) => invocation,
    };
    let view = invocation.command.view();
    if invocation.command.is_blocking() {
        signals::end_at_once();
    }
    let result = invocation.run(context).await?;
    if result.is_null() { Ok(()) } else { output::print(&result, view, *form, context) }
}

/// Tells someone who took a server for a command how to call it.
fn point_to_call(problem: Problem, app: &App, argv: &[String], runtime: &Runtime) -> Problem {
    let commands = || app.commands().iter().flat_map(|command| command.name().split(' ').next());
    let is_server = |word: &&String| {
        commands().chain(["help"]).all(|command| command != *word)
            && runtime.config().is_ok_and(|config| config.layer_of(word).is_ok())
    };
    match argv.first().filter(is_server) {
        Some(server) => problem
            .because("that is one of your servers")
            .with_hint(format!("run `tooljig call {server} TOOL`, or `tooljig tools {server}`")),
        None => problem,
    }
}
