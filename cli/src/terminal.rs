//! Asking the person at the terminal. Where there is none, a question fails and names its flag.

use std::io::{self, BufRead, BufReader, IsTerminal, Read, Write};

use tooljig_argparse::{Code, Context, Problem};
use tooljig_schema_core::text;

/// Whether someone is there to be asked.
pub(crate) fn is_interactive() -> bool {
    io::stdin().is_terminal() && io::stderr().is_terminal()
}

/// The line that is typed, unless the input ends.
pub(crate) fn ask(prompt: &str) -> Option<String> {
    io::stderr().write_all(text::printable(prompt).as_bytes()).ok()?;
    io::stdin().lines().next()?.ok()
}

/// As [`ask`], for a pasted line that may be longer than a terminal would collect by itself.
pub(crate) fn ask_at_length(prompt: &str) -> Option<String> {
    let config = rustyline::Config::builder().behavior(rustyline::Behavior::PreferTerm).build();
    rustyline::DefaultEditor::with_config(config).ok()?.readline(prompt).ok()
}

/// The first line of the input, without the space around it.
pub(crate) fn piped_line(context: &Context) -> String {
    const LONGEST: u64 = 64 << 10;
    let line = BufReader::new(context.stdin().take(LONGEST)).lines().next();
    line.and_then(Result::ok).unwrap_or_default().trim().to_owned()
}

pub(crate) fn read_client_secret(context: &Context) -> Result<String, Problem> {
    let secret = context.var("MCP_CLIENT_SECRET").map(str::to_owned);
    Some(secret.unwrap_or_else(|| read_secret("Client secret: ", context)))
        .filter(|secret| !secret.is_empty())
        .ok_or_else(|| {
            Problem::new(Code::Usage, "--client-secret got no secret")
                .with_hint("set MCP_CLIENT_SECRET, or pipe the secret in")
        })
}

/// A secret that is typed or piped in. None is taken from the command line: other users can read
/// that.
pub(crate) fn read_secret(prompt: &str, context: &Context) -> String {
    match is_interactive() {
        true => rpassword::prompt_password(prompt).unwrap_or_default(),
        false => piped_line(context),
    }
}

pub(crate) fn agrees(question: &str) -> bool {
    ask(&format!("{question} [y/N] "))
        .is_some_and(|typed| typed.trim().to_lowercase().starts_with('y'))
}

/// Shows what is about to be done, and fails unless it is agreed to.
pub(crate) fn confirm(plan: &str, context: &Context) -> Result<(), Problem> {
    require_someone(plan)?;
    context.note(plan);
    if agrees("Go on?") { Ok(()) } else { Err(declined()) }
}

/// Shows numbered choices, and gives those that are picked.
pub(crate) fn pick<T>(
    heading: &str,
    choices: Vec<T>,
    label: impl Fn(&T) -> String,
    context: &Context,
) -> Result<Vec<T>, Problem> {
    let line = |(at, choice)| format!("\n{:>3}. {}", at + 1, text::one_line(&label(choice)));
    let list = heading.to_owned() + &choices.iter().enumerate().map(line).collect::<String>();
    require_someone(&list)?;
    context.note(&list);
    loop {
        let typed = ask("Which? [all, none, or numbers such as 1 3-5] ").ok_or_else(declined)?;
        let picked = match typed.trim().to_lowercase().as_str() {
            "all" | "a" | "yes" | "y" => return Ok(choices),
            "none" | "no" | "n" => return Err(declined()),
            numbers => read_numbers(numbers, choices.len()),
        };
        if let Some(picked) = picked {
            let numbered = (1..).zip(choices);
            return Ok(numbered.filter(|(at, _)| picked.contains(at)).map(|(_, it)| it).collect());
        }
    }
}

/// At least one number, and none that is not from 1 to `most`.
fn read_numbers(typed: &str, most: usize) -> Option<Vec<usize>> {
    let number = |digits: &str| digits.parse().ok().filter(|number| (1..=most).contains(number));
    let range = |word: &str| {
        let (first, last) = word.split_once('-').unwrap_or((word, word));
        Some(number(first)?..=number(last)?).filter(|range| !range.is_empty())
    };
    let words = typed.split([' ', ',']).filter(|word| !word.is_empty());
    let ranges: Vec<_> = words.map(range).collect::<Option<_>>()?;
    (!ranges.is_empty()).then(|| ranges.into_iter().flatten().collect())
}

fn require_someone(plan: &str) -> Result<(), Problem> {
    is_interactive().then_some(()).ok_or_else(|| {
        Problem::new(Code::Usage, "this needs your consent, and there is no terminal to ask at")
            .because(plan)
            .with_hint("run it again with --yes")
    })
}

fn declined() -> Problem {
    Problem::new(Code::Interrupted, "nothing was changed")
}
