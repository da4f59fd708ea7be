//! `reference`: the help of every command, as Markdown or as manual pages.

use std::{fs, path::PathBuf};

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{App, Code, Command, Context, Problem};

use crate::runtimes::{BuildApp, Runtimes};

#[derive(Deserialize, JsonSchema)]
struct Reference {
    /// Write manual pages into this folder instead
    #[schemars(extend("x-value-name" = "DIR"))]
    man: Option<PathBuf>,
}

pub(super) fn command(runtimes: &Runtimes, build: BuildApp) -> Command {
    let runtimes = runtimes.clone();
    let reference = move |args, context: &Context| reference(args, &build(&runtimes), context);
    Command::typed("reference", "Print the help of every command, as Markdown", reference)
        .example("--man ~/.local/share/man/man1")
}

fn reference(args: Reference, app: &App, context: &Context) -> Result<Value, Problem> {
    let Some(folder) = args.man.map(|folder| context.cwd().join(folder)) else {
        return Ok(app.reference().into());
    };
    let pages = app.man_pages();
    fs::create_dir_all(&folder)
        .and_then(|()| {
            pages.iter().try_for_each(|it| fs::write(folder.join(&it.file_name), &it.roff))
        })
        .map_err(|error| {
            Problem::new(Code::Storage, format!("cannot write to {}", folder.display()))
                .because(error)
        })?;
    Ok(json!({"folder": folder.to_string_lossy(), "pages": pages.len()}))
}
