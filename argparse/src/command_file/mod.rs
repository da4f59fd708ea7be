//! Commands that a JSON or YAML file defines, for scripts in any language.

mod capture;
mod mixins;
mod run;
mod template;
mod variables;

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use serde::Deserialize;
use serde_json::{Value, json};
use tooljig_schema_core::{Code, Input, Object, Problem, Schema, document, text};

use self::{mixins::Mixins, run::Run};
use crate::{
    App, Candidate, Command, Completing, ConfigFiles, Context, Effects, Invocation, Printout,
    complete::quote,
};

const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(60);
const COMPLETER_TIME_LIMIT: Duration = Duration::from_secs(2);

/// A file with one document a command: a JSON Schema with a `name`, and perhaps a `run`.
///
/// The commands of its [app](Self::app) that have a `run` get a handler that captures the output.
#[derive(Debug, Clone)]
pub struct CommandFile {
    app: App,
    runs: HashMap<String, Arc<Run>>,
}

/// The keys of a document that describe its command rather than its arguments.
#[derive(Deserialize, Default)]
#[serde(default)]
struct Heading {
    name: Option<String>,
    description: Option<String>,
    run: Option<Value>,
    #[serde(rename = "x-aliases")]
    aliases: Vec<String>,
    #[serde(rename = "x-examples")]
    examples: Vec<String>,
    #[serde(rename = "x-default")]
    is_default: bool,
    #[serde(rename = "x-read-only")]
    is_read_only: bool,
    #[serde(rename = "x-timeout")]
    timeout: Option<f64>,
}

impl CommandFile {
    /// Reads and checks a file. The program's name is the file's stem.
    pub fn load(path: &Path) -> Result<Self, Problem> {
        let documents = document::read_all(path)
            .map_err(|error| error.into_problem(Code::InvalidSchema, path.display()))?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        Self::build(&name, documents, Some(path.to_owned()))
    }

    /// Reads and checks the text of a file for the program `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self, Problem> {
        let documents = document::parse_all(text)
            .map_err(|error| error.into_problem(Code::InvalidSchema, format!("`{name}`")))?;
        Self::build(name, documents, None)
    }

    /// Its commands, with its config files and its global options.
    pub fn app(&self) -> &App {
        &self.app
    }

    /// The process that carries out an invocation, ready to start with the caller's streams.
    pub fn process(
        &self,
        invocation: &Invocation,
        context: &Context,
    ) -> Result<std::process::Command, Problem> {
        let name = invocation.command.name();
        let run = self.runs.get(name).ok_or_else(|| {
            let name = self.app.full_name(&invocation.command.words());
            Problem::new(Code::InvalidSchema, format!("`{name}` has no `run`"))
                .with_hint("give its document a `run`: a list of words, or a shell script")
        })?;
        run.process(&invocation.args, &invocation.rest, context, None)
    }

    /// Lines for a POSIX shell's `eval`: they set `ARG_NAME` for each argument, `ARGS_COMMAND`,
    /// and the shell's own arguments to the rest.
    #[doc(hidden)]
    pub fn assignments(invocation: &Invocation) -> Result<String, Problem> {
        let mut script = String::new();
        for (name, value) in variables::of(&invocation.command, &invocation.args)? {
            script +=
                &value.map_or(format!("unset {name}\n"), |v| format!("{name}={}\n", quote(&v)));
        }
        let rest: String = invocation.rest.iter().map(|word| format!(" {}", quote(word))).collect();
        Ok(format!("{script}set --{rest}\n"))
    }

    /// Lines for a POSIX shell's `eval` that print `printout` and end the script.
    #[doc(hidden)]
    pub fn shell_exit_lines(printout: &Printout) -> String {
        format!("printf %s {}\nexit 0\n", quote(&printout.to_string()))
    }

    fn build(name: &str, documents: Vec<Input>, path: Option<PathBuf>) -> Result<Self, Problem> {
        let hint =
            format!("correct {}", path.as_ref().map_or("it".into(), |path| path.to_string_lossy()));
        let faulty = |why: String| {
            Problem::new(Code::InvalidSchema, format!("the definition of `{name}` is faulty"))
                .because(why)
        };
        let file = Self::assemble(name, documents, path).map_err(faulty);
        file.and_then(|file| file.app.verify().map(|()| file))
            .map_err(|problem| problem.with_hint(hint))
    }

    fn assemble(name: &str, documents: Vec<Input>, path: Option<PathBuf>) -> Result<Self, String> {
        let documents = documents.into_iter().enumerate().map(|(index, input)| {
            into_document(input).ok_or_else(|| format!("document {} is not an object", index + 1))
        });
        let documents = documents.collect::<Result<Vec<_>, _>>()?;
        documents.iter().flat_map(Object::keys).try_for_each(|key| refuse_typo(key))?;
        let mut file = Self { app: settings(name, &documents)?, runs: HashMap::new() };
        let is_alone = documents.len() == 1;
        let is_mixin = |d: &Object| !is_alone && d.contains_key("$id") && !d.contains_key("name");
        let (mixins, documents): (Vec<_>, Vec<_>) = documents.into_iter().partition(is_mixin);
        let mixins = Mixins::new(mixins)?;
        if let Some(options) = mixins.global_options()? {
            file.app = file.app.with_options(|| Schema::of_script(options));
            file.app.commands_hold_options = true;
        }
        let count = documents.len();
        for document in documents {
            let label = document.get("name").map(|name| format!("`{}`: ", text::word(name)));
            let command = file.command(document, &mixins, count == 1, path.as_deref());
            let command = command.map_err(|why| format!("{}{why}", label.unwrap_or_default()))?;
            file.app = file.app.command(command);
        }
        if count == 0 { Err("it defines no command".to_owned()) } else { Ok(file) }
    }

    fn command(
        &mut self,
        document: Object,
        mixins: &Mixins,
        is_only: bool,
        path: Option<&Path>,
    ) -> Result<Command, String> {
        let heading = Heading::deserialize(&document)
            .map_err(|error| format!("a key is ill-typed: {error}"))?;
        if heading.name.is_none() && !is_only {
            return Err(
                "a document has neither `name` nor `$id`; a root command has `name: \"\"`".into()
            );
        }
        let schema = Schema::of_script(mixins.apply(document)?);
        let name = heading.name.unwrap_or_default();
        let mut command =
            Command::new(&name, heading.description.unwrap_or_default(), schema).taking_rest();
        command = heading.aliases.iter().fold(command, |command, alias| command.alias(alias));
        command = heading.examples.into_iter().fold(command, Command::example);
        command.is_default = heading.is_default || is_only;
        if heading.is_read_only {
            command = command.with_effects(Effects::READS);
        }
        variables::verify(&command)?;
        command = with_completers(command, path)?;
        let Some(run) = heading.run else { return Ok(command) };
        let limit = heading.timeout.map_or(Ok(DEFAULT_TIME_LIMIT), Duration::try_from_secs_f64);
        let limit = limit.map_err(|_| "`x-timeout` must be a number of seconds")?;
        let run = Arc::new(Run::new(&run, &command, path).map_err(|why| format!("`run` {why}"))?);
        self.runs.insert(command.name().to_owned(), run.clone());
        Ok(command
            .handler(move |args, context| run.capture(&args, context, limit).map(Value::String)))
    }
}

/// A document as JSON, with `x-version: 1.10` as the text that it is meant to be.
fn into_document(input: Input) -> Option<Object> {
    let version = input.spelling_of("x-version").map(Value::from);
    let Value::Object(mut document) = input.into_json() else { return None };
    document.extend(version.map(|version| ("x-version".to_owned(), version)));
    Some(document)
}

fn refuse_typo(key: &str) -> Result<(), String> {
    let own = "positional x-aliases x-config x-default x-examples x-global x-read-only \
               x-subcommand-key x-timeout x-version";
    tooljig_schema_core::names::misspelt_keyword(key, own).map_or(Ok(()), Err)
}

/// The app, with the settings that any document may carry.
fn settings(name: &str, documents: &[Object]) -> Result<App, String> {
    let setting = |key| documents.iter().find_map(|document| document.get(key)).map(text::word);
    let config = match setting("x-config").as_deref() {
        None | Some("merged") => Some(ConfigFiles::merged(name)),
        Some("first") => Some(ConfigFiles::first_found(name)),
        Some("none") => None,
        Some(other) => {
            return Err(format!("`x-config` must be merged, first or none, not {other:?}"));
        }
    };
    let global = documents.iter().find(|document| document.get("x-global") == Some(&json!(true)));
    let description = global.and_then(|mixin| mixin.get("description")?.as_str());
    let mut app = config.into_iter().fold(App::new(name).allowing_prefixes(), App::with_config);
    app = app.with_description(description.unwrap_or_default());
    app = setting("x-version").into_iter().fold(app, App::with_version);
    Ok(setting("x-subcommand-key").into_iter().fold(app, App::with_subcommand_key))
}

/// Adds the completers that fields name with `x-complete`: programs that print a candidate a line.
fn with_completers(mut command: Command, path: Option<&Path>) -> Result<Command, String> {
    let schema = command.schema().clone();
    for (field, shape) in schema.shape().certain_parts() {
        let Some(definition) = shape.extension("x-complete") else { continue };
        let run = Run::new(definition, &command, path)
            .map_err(|why| format!("{field}: `x-complete` {why}"))?;
        command = command.complete(
            &field.without_indexes().to_string(),
            move |completing: &Completing| {
                let context =
                    completing.context.clone().with_env([("ARGS_PARTIAL", completing.partial)]);
                let printed =
                    run.capture(&completing.args.clone().into(), &context, COMPLETER_TIME_LIMIT);
                let candidate = |line: &str| {
                    line.split_once('\t').map_or(line.into(), |(v, d)| Candidate::new(v, d))
                };
                printed
                    .unwrap_or_default()
                    .lines()
                    .filter(|line| !line.is_empty())
                    .map(candidate)
                    .collect()
            },
        );
    }
    Ok(command)
}
