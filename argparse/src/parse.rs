//! From a whole command line to what should happen.

use std::sync::LazyLock;

use pollster::block_on;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use tooljig_schema_core::{Code, Faults, Input, Object, Problem, Schema, limits};

use crate::{
    App, Command, Context, Nested, Printout, accept,
    context::{NestedProblem, Options, Rest},
    grammar::{Builtin, Reader, Scope, parse_arguments},
    keywords::Keywords,
    layers::Layers,
    route::Route,
    typed,
};

/// The outcome of [`App::parse`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Parsed {
    /// The program's options, as far as they could be read. They are here even when the rest is
    /// wrong, since they may say how to report that.
    pub options: Object,
    /// What to do, or all that is wrong.
    pub action: Result<Action, Problem>,
}

/// What a command line asks for.
#[derive(Debug)]
pub enum Action {
    /// Run a command.
    Run(Box<Invocation>),
    /// Print help, the version, or something for a shell's completion.
    Print(Printout),
}

/// A command with its valid arguments.
#[derive(Debug)]
#[non_exhaustive]
pub struct Invocation {
    /// The command that was named.
    pub command: Command,
    /// Its arguments: an object that its schema accepts.
    pub args: Value,
    /// The words after `--` that no positional took.
    pub rest: Vec<String>,
    options: Object,
    nested_problem: Option<Problem>,
}

/// A command line that has been read to its end.
struct Finished {
    invocation: Invocation,
    faults: Faults,
    /// Whether the command's own arguments and the program's options are valid.
    can_run: bool,
}

impl Invocation {
    /// The arguments as a Rust value.
    pub fn args_as<T: DeserializeOwned>(&self) -> Result<T, Problem> {
        typed::from_json(self.args.clone())
    }

    /// Runs the command's handler, with the options and the rest added to `context`.
    pub async fn run(self, context: &Context) -> Result<Value, Problem> {
        let context = context.clone().with(Options(self.options)).with(Rest(self.rest));
        self.command.run(self.args, context.with(NestedProblem(self.nested_problem))).await
    }
}

impl App {
    /// Parses a command line, without the program's name. Nothing is printed but warnings, and
    /// those through `context`.
    pub fn parse(
        &self,
        argv: impl IntoIterator<Item = impl Into<String>>,
        context: &Context,
    ) -> Parsed {
        block_on(self.parse_async(argv, context))
    }

    /// [`parse`](Self::parse) for programs whose [`Nested`] commands need an executor.
    pub async fn parse_async(
        &self,
        argv: impl IntoIterator<Item = impl Into<String>>,
        context: &Context,
    ) -> Parsed {
        self.parse_words(argv.into_iter().map(Into::into).collect(), context).await
    }

    async fn parse_words(&self, argv: Vec<String>, context: &Context) -> Parsed {
        let mut options = None;
        let action = match self.completion_request(&argv, context).await {
            Some(printout) => printout.map(Action::Print),
            None => self.interpret(argv.clone(), context, &mut options).await,
        };
        let scanned = || self.typed_options(Reader::scan_options(self.options(), &argv, context));
        Parsed { options: options.unwrap_or_else(scanned), action }
    }

    async fn interpret(
        &self,
        argv: Vec<String>,
        context: &Context,
        options: &mut Option<Object>,
    ) -> Result<Action, Problem> {
        let mut route = self.route(argv, context);
        let from_stdin = self.command_from_stdin(&mut route, context).await?;
        let command = self.command_at(&route.path);
        let is_named = self.named(&route.path).is_some();
        let is_group = self.below(&route.path).next().is_some();
        let first = route.tail.first().map(String::as_str);
        match (command, first, self.version()) {
            (None, Some("--version" | "-V"), Some(_)) => return Ok(self.version_action()),
            (None, Some(word), _) if !matches!(word, "--help" | "-h") => {
                return Err(self.unknown_command(&route.path, word));
            }
            _ => {}
        }
        let help = || Ok(Action::Print(self.help_at(&route.path, context)));
        let Some(command) = command.filter(|_| !(route.wants_help && first.is_none())) else {
            return help();
        };

        let mut inner = None;
        let mut reader = self.reader(command, &route, context);
        let is_command = |word: &str| {
            (route.wants_help && !word.starts_with('-')) || reader.has_no_place_for(word)
        };
        if let Some(word) = first.filter(|word| is_group && is_command(word)) {
            return Err(self.unknown_command(&route.path, word));
        }
        from_stdin.into_iter().for_each(|arguments| reader.add_whole(arguments));
        let defers = command.nested.as_ref().is_some_and(|nested| nested.defers_problems);
        let inner = match self.read(command, &route, &mut reader, &mut inner, context).await {
            Err(problem) if defers => {
                return self.defer(problem, command, &route, reader, context).await;
            }
            read => read?,
        };
        let usage = self
            .full_name(&[command.words(), inner.map(Command::words).unwrap_or_default()].concat());
        let wants_help = route.wants_help || reader.was_given(Builtin::Help);
        if wants_help || reader.is_too_deep {
            // A scan of the words would take the command's own `--json` for the program's.
            *options = Some(so_far(self.options(), &reader.scopes[0]));
        }
        if wants_help {
            return match inner {
                Some(inner) => Ok(Action::Print(self.nested_help(command, inner, &usage, context))),
                None if is_named || (is_group && first.is_some_and(|w| w.starts_with('-'))) => {
                    help()
                }
                None => Ok(Action::Print(self.help_at(&command.words(), context))),
            };
        }
        if reader.was_given(Builtin::Version) {
            return Ok(self.version_action());
        }
        if reader.is_too_deep {
            // Any other fault would only come of the words that were left unread.
            let why = format!("brackets nest deeper than the limit of {} levels", limits::NESTING);
            return Err(invalid(&usage, why));
        }

        let Finished { mut invocation, faults, can_run } =
            self.finish(command, inner, reader, context).await;
        *options = Some(invocation.options.clone());
        match faults.into_result(()).map_err(|why| invalid(&usage, why)) {
            Err(problem) if defers && can_run && inner.is_some() => {
                invocation.nested_problem = Some(problem)
            }
            checked => checked?,
        }
        Ok(Action::Run(Box::new(invocation)))
    }

    /// Reads on after the nested command was not found, as if it took any arguments.
    async fn defer(
        &self,
        problem: Problem,
        command: &Command,
        route: &Route<'_>,
        mut reader: Reader<'_>,
        context: &Context,
    ) -> Result<Action, Problem> {
        static ANY: LazyLock<Command> =
            LazyLock::new(|| Command::new("", "", Schema::remote(json!({"type": "object"}))));
        reader.enter(ANY.schema());
        while reader.step() {}
        if route.wants_help || reader.was_given(Builtin::Help) || reader.is_too_deep {
            return Err(problem);
        }
        let Finished { invocation, can_run, .. } =
            self.finish(command, Some(&ANY), reader, context).await;
        match can_run {
            true => Ok(Action::Run(Box::new(Invocation {
                nested_problem: Some(problem),
                ..invocation
            }))),
            false => Err(problem),
        }
    }

    pub(crate) fn reader<'s>(
        &'s self,
        command: &'s Command,
        route: &Route,
        context: &Context,
    ) -> Reader<'s> {
        let mut builtins = self.builtins(command);
        builtins.extend(self.version().filter(|_| route.path.is_empty()).map(|_| Builtin::Version));
        Reader::new(&[self.options(), command.schema()], builtins, context)
    }

    pub(crate) fn builtins(&self, command: &Command) -> Vec<Builtin> {
        let unchecked = command.nested.as_ref().filter(|nested| nested.offers_no_validate);
        let unchecked = unchecked.map(|_| Builtin::NoValidate);
        [Builtin::Args, Builtin::FromFile]
            .into_iter()
            .chain(unchecked)
            .chain([Builtin::Help])
            .collect()
    }

    /// Reads all the words. A nested command is kept in `slot`, and returned.
    pub(crate) async fn read<'s>(
        &self,
        command: &Command,
        route: &Route<'_>,
        reader: &mut Reader<'s>,
        slot: &'s mut Option<Command>,
        context: &Context,
    ) -> Result<Option<&'s Command>, Problem> {
        for option in &route.options {
            reader.feed(option.clone());
            while reader.step() {}
        }
        reader.feed(route.tail.clone());
        if let Some(nested) = &command.nested {
            while slot.is_none() && reader.step() {
                *slot = self.find_inner(command, nested, reader, context).await?;
            }
        }
        let inner = slot.as_ref().inspect(|inner| reader.enter(inner.schema()));
        while reader.step() {}
        Ok(inner)
    }

    async fn find_inner(
        &self,
        command: &Command,
        nested: &Nested,
        reader: &Reader<'_>,
        context: &Context,
    ) -> Result<Option<Command>, Problem> {
        let args = so_far(command.schema(), &reader.scopes[1]);
        let mut options = so_far(self.options(), &reader.scopes[0]);
        let find = |options: &Object| {
            (nested.find)(args.clone(), context.clone().with(Options(options.clone())))
        };
        let found = find(&options).await;
        if matches!(found, Ok(None)) {
            return found;
        }
        // An option such as `--db` may stand after the name whose meaning it decides. It is the
        // program's unless the command that is found without it has a field of that name.
        let mut late =
            self.typed_options(Reader::scan_options(self.options(), &reader.unread(), context));
        let inner = found.as_ref().ok().and_then(Option::as_ref);
        let claimed =
            |name: &str| inner.is_some_and(|c| c.schema().shape().declared_start(name).is_some());
        late.retain(|name, _| self.options().shape().field(name).selects() && !claimed(name));
        if late.is_empty() {
            return found;
        }
        options.extend(late);
        find(&options).await
    }

    async fn finish(
        &self,
        command: &Command,
        inner: Option<&Command>,
        mut reader: Reader<'_>,
        context: &Context,
    ) -> Finished {
        let nested = command.nested.as_ref().zip(inner);
        reader.read_sources(nested.is_some_and(|(nested, _)| nested.reads_stdin)).await;
        if !command.takes_rest {
            reader.refuse_rest();
        }
        // Objects of arguments are for the nested command, even if none was named.
        let inner_input = command.nested.as_ref().map(|_| match inner {
            Some(_) => reader.take_input(),
            None => reader.take_wholes(),
        });
        let (own_input, option_input) = (reader.take_input(), reader.take_input());
        let mut faults = reader.take_faults();

        let layers = self.layers(context);
        let (mut args, found) = layers.accept(command.schema(), own_input);
        let mut can_run = found.is_empty();
        faults.add_new(found);
        if let (Some((nested, inner)), Some(input), Value::Object(args)) =
            (nested, inner_input, &mut args)
        {
            let input =
                args.remove(&nested.field).map(Input::loose).into_iter().fold(input, Input::over);
            let accept = if nested.partial { accept::accept_change } else { accept::accept };
            let (value, found) = accept(inner.schema(), input);
            if !reader.was_given(Builtin::NoValidate) {
                faults.add_new(found);
            }
            args.insert(nested.field.clone(), value);
        }
        let (options, found) = self.accept_options(option_input, &layers);
        can_run &= found.is_empty();
        faults.add_new(found);
        let (command, rest) = (command.clone(), reader.rest);
        let invocation = Invocation { command, args, rest, options, nested_problem: None };
        Finished { invocation, faults, can_run }
    }

    /// For `app -`: reads the arguments, and follows the command that they name.
    async fn command_from_stdin<'a>(
        &'a self,
        route: &mut Route<'a>,
        context: &Context,
    ) -> Result<Option<Input>, Problem> {
        if route.tail.first().is_none_or(|word| word != "-")
            || self.below(&route.path).next().is_none()
        {
            return Ok(None);
        }
        let key = &self.subcommand_key;
        let refuse = |why: String| {
            Problem::new(Code::Usage, "cannot take a command from stdin").because(why).with_hint(
                format!(
                    "send an object such as {}",
                    json!({key: self.below(&route.path).next().map(Command::name)})
                ),
            )
        };
        let text = context.read_stdin().await.map_err(|error| refuse(format!("stdin {error}")))?;
        let mut arguments = parse_arguments(&text, "stdin").map_err(refuse)?.into_json();
        let named = match arguments.as_object_mut().and_then(|fields| fields.shift_remove(key)) {
            None if self.command_at(&route.path).is_some() => String::new(),
            Some(Value::String(name)) => name,
            _ => return Err(refuse(format!("`{key}` must name a command"))),
        };
        let words = route.path.iter().copied().chain(named.split_whitespace());
        let named = self.route(words.map(str::to_owned).collect(), context);
        if let Some(word) = named.tail.first() {
            return Err(self.unknown_command(&named.path, word));
        }
        route.path = named.path;
        route.tail.remove(0);
        Ok(Some(Input::exact(arguments)))
    }

    fn accept_options(&self, input: Input, layers: &Layers) -> (Object, Faults) {
        if self.commands_hold_options {
            return Default::default();
        }
        let (options, faults) = layers.accept(self.options(), input);
        (into_object(options), faults)
    }

    fn typed_options(&self, input: Input) -> Object {
        into_object(self.options().coerce(input).0)
    }

    pub(crate) fn options(&self) -> &Schema {
        static NONE: LazyLock<Schema> =
            LazyLock::new(|| Schema::unverified(json!({"additionalProperties": false})));
        self.options.as_ref().map_or(&NONE, |options| options)
    }

    fn version_action(&self) -> Action {
        Action::Print(Printout::plain(format!(
            "{} {}\n",
            self.name(),
            self.version().unwrap_or_default()
        )))
    }
}

fn invalid(usage: &str, why: impl std::fmt::Display) -> Problem {
    Problem::new(Code::InvalidInput, format!("invalid arguments for `{usage}`"))
        .because(why)
        .with_hint(format!("run `{usage} --help`"))
}

/// The arguments that a scope holds so far, typed but not checked.
pub(crate) fn so_far(schema: &Schema, scope: &Scope) -> Object {
    into_object(schema.coerce(scope.gathered(|_, word| Input::word(word)).0).0)
}

fn into_object(value: Value) -> Object {
    match value {
        Value::Object(object) => object,
        _ => Object::new(),
    }
}
