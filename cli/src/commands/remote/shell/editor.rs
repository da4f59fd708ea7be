//! Reading the shell's lines, with editing, history and completion.

use std::{io::IsTerminal, path::PathBuf};

use rustyline::{
    CompletionType, Config, ExternalPrinter, Helper, completion::Completer, error::ReadlineError,
    highlight::Highlighter, hint::Hinter, history::FileHistory, validate::Validator,
};
use tooljig_argparse::{Code, Context, Problem};
use tooljig_config::private_file;
use tooljig_runtime::Runtime;
use tooljig_schema_core::{names, text};

use super::grammar::Grammar;

pub(super) struct Editor {
    lines: rustyline::Editor<Completion, FileHistory>,
    prompt: String,
    history_file: Option<PathBuf>,
}

impl Editor {
    pub(super) fn new(
        server: &str,
        grammar: Grammar,
        runtime: &Runtime,
        context: &Context,
    ) -> Result<Self, Problem> {
        let config = Config::builder().completion_type(CompletionType::List).build();
        let mut lines = rustyline::Editor::with_config(config).map_err(|error| {
            Problem::new(Code::Internal, "cannot use the terminal").because(error)
        })?;
        lines.set_helper(Some(Completion { grammar, context: context.clone() }));
        let is_interactive = std::io::stdin().is_terminal();
        let history_file = Some(runtime.home().data("shell_history")?)
            .filter(|_| is_interactive && runtime.keeps_history());
        if let Some(path) = &history_file {
            let _ = private_file::create_parent(path);
            let _ = lines.load_history(path);
        }
        let prompt =
            if is_interactive { format!("{}> ", text::printable(server)) } else { String::new() };
        Ok(Self { lines, prompt, history_file })
    }

    /// Prints a line without disturbing the one that is being typed.
    pub(super) fn printer(&mut self, context: &Context) -> Box<dyn FnMut(String) + Send> {
        let (mut above, context) = (self.lines.create_external_printer().ok(), context.clone());
        Box::new(move |line| match &mut above {
            Some(above) => drop(above.print(line + "\n")),
            None => context.note(&line),
        })
    }

    /// The next line, and the editor back; nothing at the end of input.
    pub(super) async fn read_line(mut self) -> Option<(String, Self)> {
        let read = move || match self.lines.readline(&self.prompt) {
            Ok(line) => {
                self.remember(&line);
                Some((line, self))
            }
            Err(ReadlineError::Interrupted) => Some((String::new(), self)),
            Err(_) => None,
        };
        tokio::task::spawn_blocking(read).await.ok().flatten()
    }

    fn remember(&mut self, line: &str) {
        let has_a_secret =
            line.split(|c: char| c.is_whitespace() || "=:\"'".contains(c)).any(names::is_secret);
        if !has_a_secret
            && self.lines.add_history_entry(line).is_ok()
            && let Some(path) = &self.history_file
        {
            let _ = self.lines.append_history(path);
        }
    }
}

struct Completion {
    grammar: Grammar,
    context: Context,
}

impl Completer for Completion {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &rustyline::Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let start = line[..cursor].rfind(' ').map_or(0, |space| space + 1);
        let found = shlex::split(&line[..start])
            .map(|words| self.grammar.complete(words, &line[start..cursor], &self.context));
        let typed = |word: String| {
            let space = if word.ends_with(['.', '=', '/']) { "" } else { " " };
            Some(
                shlex::try_quote(&word)
                    .ok()
                    .filter(|_| !word.contains(text::is_unprintable))?
                    .into_owned()
                    + space,
            )
        };
        Ok((start, found.unwrap_or_default().into_iter().filter_map(typed).collect()))
    }
}

impl Hinter for Completion {
    type Hint = String;
}

impl Highlighter for Completion {}
impl Validator for Completion {}
impl Helper for Completion {}
