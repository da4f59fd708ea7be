//! Help: the rows come from the schema, and clap lays them out.

mod fields;
mod manual;
mod page;

use std::fmt;

use clap::builder::StyledStr;
use tooljig_schema_core::{Problem, text};

pub use self::manual::ManPage;
use self::page::Page;
use crate::{App, Command, Context, grammar::Builtin, keywords::Keywords};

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
        let mut page = self.page(path);
        self.add_general_options(&mut page, path);
        page.render(context)
    }

    /// What a command or a group has of its own.
    fn page(&self, path: &[&str]) -> Page {
        let name = self.full_name(path);
        let command = self.named(path);
        let described = [command.map(Command::description), self.group_description(path)];
        let mut page = Page::new(described.into_iter().flatten().find(|d| !d.is_empty()));
        // A default command is run without its name, so its arguments are the group's.
        if let Some(command) = self.command_at(path) {
            page.add_command(command, &name, false);
        }
        for (words, summary) in self.listing(path) {
            let heading = self.heading_of(&words).filter(|_| path.is_empty());
            let section = page.commands.entry(heading.unwrap_or("Commands").to_owned());
            section.or_default().push((clean(&words), clean(&summary)));
        }
        if !page.commands.is_empty() {
            page.usage.push(format!("{name} <COMMAND>"));
        }
        let examples = self.examples.iter().filter(|_| path.is_empty());
        page.examples.extend(examples.map(|words| format!("{name} {words}")));
        page
    }

    fn heading_of(&self, words: &str) -> Option<&str> {
        let words: Vec<_> = words.split(' ').collect();
        let at = self.commands().iter().position(|it| it.words().starts_with(&words))?;
        self.sections.iter().find(|(_, range)| range.contains(&at)).map(|(it, _)| it.as_str())
    }

    fn add_general_options(&self, page: &mut Page, path: &[&str]) {
        let mut builtins =
            self.command_at(path).map_or(vec![Builtin::Help], |it| self.builtins(it));
        builtins.extend(self.version().filter(|_| path.is_empty()).map(|_| Builtin::Version));
        let heading = Some("General options");
        let options = self.options().shape();
        for name in options.field_names() {
            if path.first().is_some_and(|word| !options.field(name).is_shown_for(word)) {
                page.leave_out(name);
            }
        }
        page.add_fields(&options, heading, false);
        builtins.into_iter().for_each(|builtin| page.add_builtin(builtin, heading));
    }

    /// The help for the command that `outer` found, which is run as `usage`.
    pub(crate) fn nested_help(
        &self,
        outer: &Command,
        inner: &Command,
        usage: &str,
        context: &Context,
    ) -> Printout {
        let mut page = Page::new(Some(inner.description()));
        page.add_command(inner, usage, outer.nested.as_ref().is_some_and(|nested| nested.partial));
        let outer = self.full_name(&outer.words());
        page.notes
            .push(format!("The options of `{outer} --help` work here too, unless named above."));
        page.render(context)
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

fn clean(text: &str) -> String {
    text::printable(text).into_owned()
}
