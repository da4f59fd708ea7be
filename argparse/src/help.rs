//! Help: the rows come from the schema, and clap lays them out.

use std::{collections::HashSet, fmt};

use clap::{Arg, ArgAction, builder::StyledStr};
use serde_json::Value;
use tooljig_schema_core::{FieldPath, Problem, Shape, Step, Type, text};

use crate::{
    App, Command, Context,
    grammar::{Builtin, is_switch},
    keywords::Keywords,
    typed::is_blank,
};

/// Nested fields are listed level by level while they fit in this many rows.
const MOST_ROWS: usize = 100;
const MOST_CHOICES: usize = 30;
const WIDEST: usize = 110;

/// Stands for a third dash before a flag's name, which clap refuses, until the page is laid out.
const DASH: char = '\u{e000}';

/// Text that a command line asked for in place of running a command. It displays without colour.
#[derive(Debug, Clone)]
pub struct Printout(StyledStr);

impl Printout {
    pub(crate) fn plain(text: String) -> Self {
        Self(text.into())
    }

    /// Prints it, in colour where that is welcome.
    pub fn print(&self, context: &Context) -> Result<(), Problem> {
        let text = if context.has_color() { self.0.ansi().to_string() } else { self.to_string() };
        context.print_pieces(&[&text])
    }
}

impl fmt::Display for Printout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl App {
    /// The help for a command or a group, by its full name; `""` is the program's own.
    pub fn help(&self, name: &str, context: &Context) -> Printout {
        self.help_at(&name.split_whitespace().collect::<Vec<_>>(), context)
    }

    pub(crate) fn help_at(&self, path: &[&str], context: &Context) -> Printout {
        let name = self.full_name(path);
        let command = self.named(path);
        let described = [command.map(Command::description), self.group_description(path)];
        let mut page = Page::new(described.into_iter().flatten().find(|d| !d.is_empty()), context);
        let mut builtins = vec![Builtin::Help];
        if let Some(command) = command {
            page.add_command(command, &name, false);
            builtins = self.builtins(command);
        }
        builtins.extend(self.version().filter(|_| path.is_empty()).map(|_| Builtin::Version));
        let listed = self.listing(path);
        if !listed.is_empty() {
            page.usage.push(format!("{name} <COMMAND>"));
        }
        for (words, summary) in listed {
            page.clap =
                page.clap.subcommand(clap::Command::new(clean(&words)).about(clean(&summary)));
        }
        let heading = Some("General options");
        page.add_fields(&self.options().shape(), heading, false);
        builtins.into_iter().for_each(|builtin| page.add_builtin(builtin, heading));
        page.render()
    }

    /// The help for the command that `outer` found, which is run as `usage`.
    pub(crate) fn nested_help(
        &self,
        outer: &Command,
        inner: &Command,
        usage: &str,
        context: &Context,
    ) -> Printout {
        let mut page = Page::new(Some(inner.description()), context);
        page.add_command(inner, usage, outer.nested.as_ref().is_some_and(|nested| nested.partial));
        let outer = self.full_name(&outer.words());
        page.notes
            .push(format!("The options of `{outer} --help` work here too, unless named above."));
        page.render()
    }

    /// What follows `path`, each with its summary. A group that has a description is one entry.
    pub(crate) fn listing(&self, path: &[&str]) -> Vec<(String, String)> {
        let mut entries = indexmap::IndexMap::new();
        for command in self.below(path) {
            let words = command.words();
            let group = (path.len() + 1..words.len())
                .find_map(|n| Some((n, self.group_description(&words[..n])?)));
            let (len, mut summary) =
                group.map_or((words.len(), command.summary()), |(n, d)| (n, d.to_owned()));
            summary = summary.trim_end_matches('.').to_owned();
            if group.is_none() && !command.aliases.is_empty() {
                summary += &format!(" [alias: {}]", command.aliases.join(", "));
            }
            if group.is_none() && command.is_default {
                summary += " [default]";
            }
            entries.entry(words[path.len()..len].join(" ")).or_insert(summary.trim().to_owned());
        }
        entries.into_iter().collect()
    }

    fn group_description(&self, path: &[&str]) -> Option<&str> {
        let described = self.groups.iter().find(|(name, _)| *name == path.join(" "));
        described.map(|(_, text)| text.as_str()).or(path.is_empty().then_some(self.description()))
    }
}

struct Page {
    clap: clap::Command,
    usage: Vec<String>,
    notes: Vec<String>,
    /// The folded flags and the letters that are listed, and so hide later ones.
    taken: HashSet<String>,
}

impl Page {
    fn new(about: Option<&str>, context: &Context) -> Self {
        let mut clap = clap::Command::new("")
            .term_width(context.width().min(WIDEST))
            .disable_help_flag(true)
            .disable_help_subcommand(true);
        if let Some(about) = about.map(str::trim).filter(|about| !about.is_empty()) {
            clap = clap.about(clean(about));
        }
        Self { clap, usage: Vec::new(), notes: Vec::new(), taken: HashSet::new() }
    }

    fn add_command(&mut self, command: &Command, name: &str, is_partial: bool) {
        let root = command.schema().shape();
        let mut usage = format!("{name} [OPTIONS]");
        let positionals = root.positionals();
        // clap insists that nothing required follows something optional.
        let mut required = true;
        for (index, name) in positionals.iter().enumerate() {
            let field = root.field(name);
            required &= is_required(&root, name) || field.is_marked("x-shown-required");
            let is_variadic = index + 1 == positionals.len() && field.expects(Type::Array);
            let value_name = clean(&field.value_name(name));
            let shown =
                if required { format!("<{value_name}>") } else { format!("[{value_name}]") };
            usage += &format!(" {shown}{}", if is_variadic { "..." } else { "" });
            let arg =
                Arg::new(format!("positional {index}")).value_name(value_name).required(required);
            let arg = if is_variadic { arg.num_args(1..) } else { arg };
            self.add(arg.help(describe(&field, false, is_partial)));
        }
        if let Some(nested) = &command.nested {
            usage +=
                &format!(" [{}]...", clean(&root.field(&nested.field).value_name(&nested.field)));
        }
        self.usage.push(usage);
        self.add_fields(&root, None, is_partial);
        if root.is_open() && root.keyword("additionalProperties").is_some() {
            self.notes.push("Other names are accepted too.".to_owned());
        }
        let spelled =
            |example: &Value| format!("--args {}", crate::complete::quote(&example.to_string()));
        let from_schema = root.keyword("examples").and_then(Value::as_array).into_iter().flatten();
        let from_schema = from_schema.filter(|example| example.is_object()).map(spelled);
        let examples = command.examples.iter().cloned().chain(from_schema);
        let examples: String = examples.map(|example| format!("\n  {name} {example}")).collect();
        if !examples.is_empty() {
            self.notes.push(format!("Examples:{examples}"));
        }
    }

    fn add_fields(&mut self, root: &Shape, heading: Option<&'static str>, is_partial: bool) {
        let positionals = root.positionals();
        let (rows, is_cut) = rows(root);
        if is_cut {
            self.notes.push(
                "Deeper fields are not listed; they take dotted names in the same way.".into(),
            );
        }
        if rows.iter().any(|row| row.path.contains(&INDEX.into())) {
            self.notes.push(format!("{INDEX} is an index, from 0."));
        }
        for Row { path, shape, required } in rows {
            let flag = clean(&root.spell(&path));
            let is_positional = positionals.iter().any(|name| *path == [Step::from(*name)]);
            let is_hidden_by_earlier = heading.is_some() && self.taken.contains(&folded(&flag));
            if is_hidden_by_earlier || (is_positional && shape.short().is_none()) || flag.is_empty()
            {
                continue;
            }
            self.taken.insert(folded(&flag));
            let is_on = is_switch(&shape) && shape.keyword("default") == Some(&Value::Bool(true));
            let shown = if is_on { format!("[no-]{flag}") } else { flag };
            let mut arg = self.flag(shown, shape.short().filter(|_| path.len() == 1), heading);
            if !is_switch(&shape) {
                let label = shape.text("x-value-name").map_or_else(|| shape.type_label(), clean);
                let least = usize::from(shape.bare().is_none());
                arg = arg.action(ArgAction::Set).value_name(label).num_args(least..=1);
            }
            self.add(arg.help(describe(&shape, required && !is_partial, is_partial)));
        }
    }

    fn add_builtin(&mut self, builtin: Builtin, heading: Option<&'static str>) {
        if self.taken.insert(folded(builtin.name())) {
            let arg = self.flag(builtin.name().to_owned(), builtin.short(), heading);
            let arg = builtin
                .value_name()
                .into_iter()
                .fold(arg, |a, v| a.action(ArgAction::Set).value_name(v));
            self.add(arg.help(builtin.description()));
        }
    }

    fn flag(&mut self, long: String, short: Option<char>, heading: Option<&'static str>) -> Arg {
        let short = short.filter(|letter| self.taken.insert(format!("-{letter}")));
        let long = long.strip_prefix('-').map_or(long.clone(), |rest| format!("{DASH}{rest}"));
        let arg = Arg::new(long.clone()).long(long).short(short).action(ArgAction::SetTrue);
        heading.into_iter().fold(arg, Arg::help_heading)
    }

    fn add(&mut self, arg: Arg) {
        if self.clap.get_arguments().all(|other| other.get_id() != arg.get_id()) {
            self.clap = std::mem::take(&mut self.clap).arg(arg);
        }
    }

    fn render(self) -> Printout {
        let mut clap = self.clap.override_usage(clean(&self.usage.join("\n       ")));
        if !self.notes.is_empty() {
            clap = clap.after_help(clean(&self.notes.join("\n\n")));
        }
        let page = clap.render_help().ansi().to_string().replace(&format!("--{DASH}"), "---");
        Printout(page.lines().flat_map(|line| [line.trim_end(), "\n"]).collect::<String>().into())
    }
}

const INDEX: &str = "N";
const KEY: &str = "KEY";

struct Row<'s> {
    path: FieldPath,
    shape: Shape<'s>,
    required: bool,
}

/// The fields to as many levels as fit, and whether any were left out.
fn rows<'s>(root: &Shape<'s>) -> (Vec<Row<'s>>, bool) {
    let mut listed = Vec::new();
    for depth in 1.. {
        let mut deeper = Vec::new();
        collect_rows(&mut vec![root.clone()], &FieldPath::root(), depth, &mut deeper);
        if deeper.len() == listed.len() || (depth > 1 && deeper.len() > MOST_ROWS) {
            let is_cut = deeper.len() > listed.len();
            return (listed, is_cut);
        }
        listed = deeper;
    }
    (listed, false)
}

fn collect_rows<'s>(
    outer: &mut Vec<Shape<'s>>,
    path: &FieldPath,
    depth: usize,
    rows: &mut Vec<Row<'s>>,
) {
    let Some(shape) = outer.last().cloned() else { return };
    let is_list = !path.is_empty() && shape.expects(Type::Array) && !shape.expects(Type::Object);
    let (holder, path) =
        if is_list { (shape.item(0), path.join(INDEX)) } else { (shape, path.clone()) };
    if is_list && outer.iter().any(|shape| holder.repeats(shape)) {
        return;
    }
    let mut names = holder.field_names();
    names.sort_by_cached_key(|name| !is_required(&holder, name));
    let fields = names.into_iter().map(|name| (name, holder.field(name)));
    let values = holder.other_field();
    let is_map =
        !path.is_empty() && holder.expects(Type::Object) && holder.is_open() && !values.is_silent();
    let before = outer.len();
    outer.push(holder.clone());
    for (name, shape) in
        fields.chain(is_map.then_some((KEY, values))).filter(|(_, s)| !s.is_hidden())
    {
        let path = path.join(name);
        rows.push(Row {
            path: path.clone(),
            shape: shape.clone(),
            required: is_required(&holder, name),
        });
        if depth > 1 && rows.len() <= MOST_ROWS && !outer.iter().any(|outer| shape.repeats(outer)) {
            outer.push(shape);
            collect_rows(outer, &path, depth - 1, rows);
            outer.pop();
        }
    }
    outer.truncate(before);
}

fn is_required(holder: &Shape, name: &str) -> bool {
    holder.requires(name) && holder.field(name).default_value().is_none()
}

/// A field's description, then what else there is to know, in brackets.
fn describe(shape: &Shape, required: bool, is_partial: bool) -> String {
    let mut parts = Vec::from_iter(required.then(|| "[required]".to_owned()));
    parts.extend(shape.description().map(text::one_line));
    let mut note =
        |label: &str, value: Option<String>| parts.extend(value.map(|v| format!("[{label}: {v}]")));
    let shown = |value: &Value| match value {
        Value::String(word) if word.is_empty() => value.to_string(),
        _ => text::shorten(&text::word(value), 80).into_owned(),
    };
    let item = if shape.must_be(Type::Array) { shape.item(0) } else { shape.clone() };
    let mut choices: Vec<_> = item.choices().into_iter().map(shown).collect();
    if choices.len() > MOST_CHOICES {
        let more = choices.split_off(MOST_CHOICES).len();
        choices.push(format!("and {more} more"));
    }
    note("choices", (!choices.is_empty()).then(|| choices.join(", ")));
    note("range", range(&item, "minimum", "maximum"));
    note("above", item.keyword("exclusiveMinimum").filter(|n| n.is_number()).map(shown));
    note("below", item.keyword("exclusiveMaximum").filter(|n| n.is_number()).map(shown));
    note("length", range(&item, "minLength", "maxLength"));
    note("items", range(shape, "minItems", "maxItems"));
    note("format", item.keyword("format").filter(|_| item.allows(Type::String)).map(shown));
    note("pattern", item.keyword("pattern").map(shown));
    let default = shape.default_value().filter(|default| !is_blank(default) && !is_partial);
    note("default", default.map(shown));
    note("alone", shape.bare().map(shown));
    note("env", shape.env().map(str::to_owned));
    note(
        "example",
        shape
            .keyword("examples")
            .and_then(|all| all.get(0))
            .or(shape.keyword("example"))
            .map(shown),
    );
    clean(&parts.join(" "))
}

fn range(shape: &Shape, least: &str, most: &str) -> Option<String> {
    // Generators write the limits of their number type, which tell a reader nothing.
    const UNLIMITED: f64 = 2e9;
    let bound = |keyword| {
        shape.keyword(keyword).filter(|n| n.as_f64().is_some_and(|n| n.abs() < UNLIMITED))
    };
    match (bound(least), bound(most)) {
        (Some(least), Some(most)) => Some(format!("{least} to {most}")),
        (Some(least), None) if *least != 0 => Some(format!("{least} or more")),
        (None, Some(most)) => Some(format!("up to {most}")),
        _ => None,
    }
}

fn folded(flag: &str) -> String {
    tooljig_schema_core::names::fold(flag)
}

fn clean(text: &str) -> String {
    text::printable(text).into_owned()
}
