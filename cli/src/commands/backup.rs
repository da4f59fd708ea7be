//! `backup list` and `backup undo`.

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Code, Command, Context, Problem, View};
use tooljig_config::backup::{self, Backup, Backups, ConfigTransaction, SavedFile};
use tooljig_runtime::Runtime;

use crate::{
    output::{
        self,
        table::{self, cell},
    },
    runtimes::Runtimes,
    terminal,
};

#[derive(Deserialize, JsonSchema)]
struct List {}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(extend("positional" = ["id"]))]
struct Undo {
    /// Which change; by default, the last
    id: Option<u64>,
    /// Do not ask
    #[schemars(extend("short" = "y"))]
    yes: bool,
    /// Even if a file has changed since; what it holds then is backed up
    force: bool,
}

pub(super) fn commands(runtimes: &Runtimes) -> [Command; 2] {
    let list = |_: List, runtime: &Runtime, _: &Context| {
        Ok(Backups::of(runtime.home())?.list()?.iter().rev().map(describe).collect::<Vec<_>>())
    };
    let view = |backups: &Value, context: &Context| {
        let cells = |it: &Value| {
            let files = output::paths(&it["files"], context);
            [cell(&it["id"]), cell(&it["change"]), table::time(&it["at"]), files]
        };
        table::of(backups, ["ID", "CHANGE", "AT", "FILES"], cells, context)
    };
    let undone = |result: &Value, context: &Context| {
        let (change, files) = (cell(&result["undone"]["change"]), &result["undone"]["files"]);
        let kept = result.get("backup").map(|id| format!("\nWhat was there is backup {id}."));
        format!("Undid `{change}` in {}{}", output::paths(files, context), kept.unwrap_or_default())
    };
    [
        Command::typed(
            "backup list",
            "List the changes that can be undone, newest first",
            runtimes.bind(list),
        )
        .with_view(View::ForPeople(view)),
        Command::typed(
            "backup undo",
            "Put back the files of a change, byte for byte",
            runtimes.bind(undo),
        )
        .with_view(View::ForPeople(undone)),
    ]
}

fn describe(Backup { id, at, change, files }: &Backup) -> Value {
    let files: Vec<_> = files.iter().map(|file| file.path.to_string_lossy()).collect();
    json!({"id": id, "at": at, "change": change, "files": files})
}

fn undo(
    Undo { id, yes, force }: Undo,
    runtime: &Runtime,
    context: &Context,
) -> Result<Value, Problem> {
    let all = Backups::of(runtime.home())?.list()?;
    let backup =
        all.iter().rfind(|backup| id.is_none_or(|id| id == backup.id)).ok_or_else(|| {
            let what = id.map_or("nothing to undo".to_owned(), |id| format!("no backup {id}"));
            Problem::new(Code::NotFound, format!("there is {what}"))
                .with_hint("run `tooljig backup list`")
        })?;
    if !yes {
        if let Some(saved) = backup.files.iter().find(|saved| !force && saved.has_changed_since()) {
            return Err(backup::changed_since(saved, backup));
        }
        let step = |SavedFile { before, path, .. }: &SavedFile| {
            format!(
                "\n  {} {}",
                if before.is_some() { "restore" } else { "delete" },
                path.display()
            )
        };
        let steps: String = backup.files.iter().map(step).collect();
        terminal::confirm(&format!("Undo `{}` of {}:{steps}", backup.change, backup.at), context)?;
    }
    let mut result = json!({"undone": describe(backup)});
    if let Some(later) = ConfigTransaction::begin(runtime.home())?.undo(backup, force)? {
        result["backup"] = later.into();
    }
    Ok(result)
}
