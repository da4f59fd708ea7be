//! Commands between the store and files. Those that name a path are never served.

use std::{
    fs::File,
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_argparse::{Code, Command, Context, Effects, Problem};
use tooljig_config::private_file::{self, Durability};
use tooljig_registry_store::{
    self as registry, Error, ImportFormat, ImportOptions, Imported, Store,
};
use tooljig_schema_core::document;

use super::{failure::Failure, kinds::kind_names, operation::Operation};
use crate::runtimes::Runtimes;

pub(super) fn operations(runtimes: &Runtimes) -> [Operation; 6] {
    let import_description = "Create an artifact from each record of a JSON, JSON Lines, YAML or CSV file.\nIf any record is bad, none is imported.";
    [
        Operation::new("import", import_description, Effects::ADDS, import).with(|command| {
            command
                .local_only()
                .complete("kind", runtimes.bind_completer(kind_names))
                .example("event events.csv --date-order day-first")
        }),
        Operation::new(
            "export",
            "Print the current artifacts as JSON Lines or CSV",
            Effects::READS,
            export,
        )
        .with(|command| command.local_only().complete("kind", runtimes.bind_completer(kind_names))),
        Operation::new(
            "dump",
            "Write everything to a new file, ids and history included",
            Effects::READS,
            dump,
        )
        .needing_file()
        .with(Command::local_only),
        Operation::new("load", "Fill an empty store from a dump", Effects::ADDS, load)
            .with(Command::local_only),
        Operation::new(
            "backup",
            "Copy the database to a new file, while others go on writing",
            Effects::READS,
            backup,
        )
        .needing_file()
        .with(Command::local_only),
        Operation::new(
            "check",
            "Verify the store's file and its invariants",
            Effects::READS,
            check,
        )
        .needing_file(),
    ]
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Source {
    Json,
    Jsonl,
    Yaml,
    Csv,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum DecimalMark {
    Point,
    Comma,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum DateOrder {
    DayFirst,
    MonthFirst,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["kind", "file"]))]
struct Import {
    /// The records' kind
    kind: String,
    /// The file, or - for stdin
    #[schemars(extend("x-dash" = true))]
    file: String,
    /// Its format, where its name and content do not tell
    format: Option<Source>,
    /// Its encoding if not UTF-8 or UTF-16, such as windows-1252
    encoding: Option<String>,
    /// How to read a cell such as 1,234
    decimal_mark: Option<DecimalMark>,
    /// How to read a cell such as 01/02/2025
    date_order: Option<DateOrder>,
    /// Take a row that looks like the total of those above as a record too
    #[serde(default)]
    keep_totals: bool,
}

fn import(store: &Store, args: Import, context: &Context) -> Result<Value, Failure> {
    let ending = Path::new(&args.file).extension().unwrap_or_default().to_ascii_lowercase();
    let mut options = ImportOptions::default();
    (options.encoding, options.keep_totals) = (args.encoding, args.keep_totals);
    options.format = match (args.format, ending.to_str()) {
        (Some(Source::Json | Source::Jsonl), _)
        | (None, Some("json" | "jsonl" | "ndjson" | "jsonc")) => Some(ImportFormat::Json),
        (Some(Source::Yaml), _) | (None, Some("yaml" | "yml")) => Some(ImportFormat::Yaml),
        (Some(Source::Csv), _) | (None, Some("csv" | "tsv")) => Some(ImportFormat::Csv),
        (None, _) => None,
    };
    options.decimal_mark = args.decimal_mark.map(|mark| match mark {
        DecimalMark::Point => registry::DecimalMark::Point,
        DecimalMark::Comma => registry::DecimalMark::Comma,
    });
    options.date_order = args.date_order.map(|order| match order {
        DateOrder::DayFirst => registry::DateOrder::DayFirst,
        DateOrder::MonthFirst => registry::DateOrder::MonthFirst,
    });
    let progress = |count| context.show_progress(&format!("{count} records read"));
    let imported = store.import(&args.kind, open(&args.file, context)?, &options, progress);
    context.show_progress("");
    let hint = "correct the file, or say how to read it with --format, --encoding, --decimal-mark, --date-order or --keep-totals";
    match imported {
        Ok(Imported { count, undeclared, .. }) => {
            undeclared
                .iter()
                .for_each(|note| context.warn(format_args!("stored as it is: {note}")));
            if count == 0 {
                context.warn("the file has no records");
            }
            Ok(json!({"imported": count}))
        }
        Err(error @ (Error::BadFile(_) | Error::BadRows { .. })) => {
            Err(Problem::from(error).with_hint(hint).into())
        }
        Err(error) => Err(error.into()),
    }
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Destination {
    Jsonl,
    Csv,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["kind"]))]
struct Export {
    /// Only this kind's data, as import takes it; by default, whole artifacts of every kind
    kind: Option<String>,
    /// The format
    #[schemars(extend("default" = "jsonl"))]
    format: Destination,
}

fn export(store: &Store, args: Export, context: &Context) -> Result<(), Failure> {
    let format = match args.format {
        Destination::Jsonl => registry::ExportFormat::JsonLines,
        Destination::Csv => registry::ExportFormat::Csv,
    };
    to_stdout(context, |out| store.export(args.kind.as_deref(), format, out))
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["file"]))]
struct Stream {
    /// The file, or - for the standard stream
    #[schemars(extend("x-dash" = true))]
    file: String,
}

fn dump(store: &Store, args: Stream, context: &Context) -> Result<Value, Failure> {
    if args.file == "-" {
        return to_stdout(context, |out| store.dump(out)).map(|()| Value::Null);
    }
    let versions =
        private_file::replace_with(&new_file(&args.file, context)?, Durability::Synced, |file| {
            Ok(store.dump(file)?)
        })?;
    Ok(json!({"file": args.file, "versions": versions}))
}

fn load(store: &Store, args: Stream, context: &Context) -> Result<Value, Failure> {
    let hint =
        "give a file just as `tooljig store dump` wrote it; `tooljig store import` takes records";
    match store.load(open(&args.file, context)?) {
        Ok(versions) => Ok(json!({"versions": versions})),
        Err(error @ Error::BadFile(_)) => Err(Problem::from(error).with_hint(hint).into()),
        Err(error) => Err(error.into()),
    }
}

#[derive(Deserialize, JsonSchema)]
#[schemars(extend("positional" = ["file"]))]
struct Backup {
    /// The copy's path
    file: String,
}

fn backup(store: &Store, args: Backup, context: &Context) -> Result<Value, Failure> {
    let path = new_file(&args.file, context)?;
    private_file::create_parent(&path).map_err(|error| private_file::cannot_write(&path, error))?;
    store.backup(path)?;
    Ok(json!({"file": args.file}))
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Check {}

fn check(store: &Store, _: Check, _: &Context) -> Result<Value, Failure> {
    let report = store.check()?;
    if !report.faults.is_empty() {
        let problem =
            Problem::new(Code::Storage, "the store is damaged").because(report.faults.join("\n"));
        return Err(problem.with_hint("keep a copy of the file, and go back to a backup").into());
    }
    let mut shown = json!({"ok": true});
    tooljig_schema_core::merge(&mut shown, json!(report));
    Ok(shown)
}

fn open(file: &str, context: &Context) -> Result<Box<dyn Read>, Problem> {
    if file == "-" {
        return Ok(context.stdin());
    }
    let path = context.cwd().join(file);
    let opened =
        if path.is_dir() { Err(io::ErrorKind::IsADirectory.into()) } else { File::open(path) };
    opened
        .map(|file| Box::new(file) as _)
        .map_err(|error| document::Error::from(error).into_problem(Code::InvalidInput, file))
}

/// The path for a copy of the store.
fn new_file(file: &str, context: &Context) -> Result<PathBuf, Problem> {
    let path = context.cwd().join(file);
    match path.exists() {
        true => Err(Problem::new(Code::Conflict, format!("{file} exists already"))
            .with_hint("name a new file, or remove that one first")),
        false => Ok(path),
    }
}

/// A reader that has left is no failure.
fn to_stdout(
    context: &Context,
    write: impl FnOnce(&mut dyn Write) -> Result<u64, Error>,
) -> Result<(), Failure> {
    match write(&mut context.stdout()) {
        Err(Error::Io(error)) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => Ok(written.map(drop)?),
    }
}
