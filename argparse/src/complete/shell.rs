//! The shells' side of completion: a short script that asks the program on every Tab.

use schemars::JsonSchema;
use serde::Deserialize;
use tooljig_schema_core::{Code, Problem, text};

use super::Candidate;
use crate::{App, Context, Printout};

/// The first argument of the call that a script makes. The shell's name follows, then its words.
const REQUEST: &str = "__complete";

/// A shell that completion works in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
#[expect(missing_docs, reason = "a doc comment would become part of the schema")]
pub enum Shell {
    Bash,
    Zsh,
    Fish,
}

impl std::str::FromStr for Shell {
    type Err = Problem;

    fn from_str(name: &str) -> Result<Self, Problem> {
        serde_json::from_value(name.into()).map_err(|_| {
            Problem::new(Code::Usage, format!("there is no completion for the shell {name:?}"))
                .with_hint("name bash, zsh or fish")
        })
    }
}

impl App {
    /// The script that turns on completion for this program in `shell`.
    pub fn completion_script(&self, shell: Shell) -> String {
        let (template, quote): (_, fn(&str) -> String) = match shell {
            Shell::Bash => (include_str!("script.bash"), quote),
            Shell::Zsh => (include_str!("script.zsh"), quote),
            Shell::Fish => (include_str!("script.fish"), quote_for_fish),
        };
        let callback: Vec<_> = self.callback.iter().map(|word| quote(word)).collect();
        let function = self.name().replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        let name = quote(&text::one_line(self.name()));
        let fill = |part: &str| match part {
            "FUNCTION" => format!("_{function}"),
            "NAME" => name.clone(),
            "CALLBACK" => format!("{} {REQUEST}", callback.join(" ")),
            text => text.to_owned(),
        };
        template.split('%').map(fill).collect()
    }

    /// The answer to `--completions SHELL` or to a script's call, if `argv` is either.
    pub(crate) async fn completion_request(
        &self,
        argv: &[String],
        context: &Context,
    ) -> Option<Result<Printout, Problem>> {
        let (first, words) = argv.split_first()?;
        let is_taken = || {
            self.command_at(&[])
                .is_some_and(|c| c.schema().shape().declared_start("completions").is_some())
        };
        let text = match (first.as_str(), first.strip_prefix("--completions="), words.split_first())
        {
            (REQUEST, _, Some((shell, words))) => match shell.parse() {
                Ok(shell) => Ok(self.answer(shell, words, context).await),
                Err(problem) => Err(problem),
            },
            ("--completions", _, _) | (_, Some(_), _) if !is_taken() => {
                let shell = first
                    .split_once('=')
                    .map(|(_, shell)| shell)
                    .or(words.first().map(String::as_str));
                shell.unwrap_or_default().parse().map(|shell| self.completion_script(shell))
            }
            _ => return None,
        };
        Some(text.map(Printout::plain))
    }

    async fn answer(&self, shell: Shell, request: &[String], context: &Context) -> String {
        // bash breaks words at `=` and `:`, so it sends the whole line, and the part it will replace.
        let (mut words, open_quote) = match (shell, request) {
            (Shell::Bash, [line, ..]) => split_line(line),
            _ => (request.to_vec(), None),
        };
        let partial = words.pop().unwrap_or_default();
        let replaced = request.get(1).map(|word| split_line(&format!("_ {word}")).0.join(" "));
        let kept = partial.strip_suffix(&replaced.unwrap_or_default()).map_or(0, str::len);
        let line = |candidate: Candidate| {
            let Candidate { value, description } = candidate;
            let description = text::printable(&description);
            match shell {
                _ if value.contains(char::is_control) || value.contains(text::is_unprintable) => {
                    None
                }
                Shell::Bash => escape_for_bash(&value[kept..], open_quote),
                Shell::Zsh => {
                    let value = value.replace('\\', "\\\\").replace(':', "\\:");
                    Some(if description.is_empty() {
                        value
                    } else {
                        format!("{value}:{description}")
                    })
                }
                Shell::Fish => Some(format!("{value}\t{description}")),
            }
        };
        let candidates = self.complete(words, &partial, context).await;
        candidates.into_iter().filter_map(line).map(|line| line + "\n").collect()
    }
}

/// The words of an unfinished line after the program's name, and the quote that is still open.
fn split_line(line: &str) -> (Vec<String>, Option<char>) {
    // The mark keeps an empty last word.
    const MARK: char = '_';
    for open_quote in [None, Some('"'), Some('\'')] {
        if let Some(mut words) =
            shlex::split(&format!("{line}{MARK}{}", String::from_iter(open_quote)))
        {
            words.last_mut().and_then(String::pop);
            return (words.into_iter().skip(1).collect(), open_quote);
        }
    }
    (Vec::new(), None)
}

/// bash inserts a candidate as it is, so nothing in it may be live.
fn escape_for_bash(value: &str, open_quote: Option<char>) -> Option<String> {
    if open_quote.is_some() {
        return (!value.contains(['\'', '"', '$', '`', '\\', '!'])).then(|| value.to_owned());
    }
    let escaped = value.chars().map(|c| if is_plain(c) { c.to_string() } else { format!("\\{c}") });
    Some(escaped.collect())
}

fn is_plain(c: char) -> bool {
    c.is_alphanumeric() || "_-.,/:=@+".contains(c)
}

/// `word` as one word of a POSIX shell.
pub(crate) fn quote(word: &str) -> String {
    match !word.is_empty() && !word.starts_with('=') && word.chars().all(is_plain) {
        true => word.to_owned(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}

fn quote_for_fish(word: &str) -> String {
    format!("'{}'", word.replace('\\', r"\\").replace('\'', r"\'"))
}
