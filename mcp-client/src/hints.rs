//! Advice for failures: the entry's own, then some for what is common.

use fancy_regex::Regex;
use tooljig_schema_core::{Problem, text};

use crate::{Error, ServerEntry};

/// Patterns of what servers and their tools say, with what to do about it.
const COMMON: [(&str, &str); 4] = [
    (
        r"cannot find module|no module named|E404",
        "the server's package is missing or misspelled; check its command",
    ),
    (
        r"unauthori[sz]ed|bad credentials|(invalid|expired|missing) (api[ _-]?key|(access )?token)",
        "check the key or token in the server's `env` or `headers`",
    ),
    (r"rate.?limit|too many requests", "wait a while before the next call"),
    (r"requires task", "call it with --task"),
];

/// Only the start of a long error is looked at.
const SEARCHED_CHARS: usize = 4_000;

/// Advice that says more than the usual hint for this kind of error.
pub(crate) fn for_error<'e>(
    error: &Error,
    server: &str,
    entry: &'e ServerEntry,
) -> Option<&'e str> {
    of_the_entry(&error.clone().into_problem(server), entry).or_else(|| match error {
        Error::CannotStart(_) => how_to_install(entry.command.as_deref()?),
        Error::Refused(_) | Error::Protocol(_) | Error::Gone { during_call: false, .. } => {
            for_words(&error.why())
        }
        // The usual hint matters more: it says what is missing, or that the outcome is unknown.
        _ => None,
    })
}

/// Advice for the `failure` that a tool has reported.
pub(crate) fn for_failure<'e>(failure: &Problem, entry: &'e ServerEntry) -> Option<&'e str> {
    of_the_entry(failure, entry).or_else(|| for_words(failure.why.as_deref()?))
}

/// The user's patterns are for the error as the user sees it.
fn of_the_entry<'e>(problem: &Problem, entry: &'e ServerEntry) -> Option<&'e str> {
    let why = text::shorten(problem.why.as_deref().unwrap_or_default(), SEARCHED_CHARS);
    let shown = format!("{}\n{why}", problem.what);
    entry.hints.iter().find(|(pattern, _)| matches(pattern, &shown)).map(|(_, it)| it.as_str())
}

fn for_words(said: &str) -> Option<&'static str> {
    let said = text::shorten(said, SEARCHED_CHARS);
    COMMON.into_iter().find(|(pattern, _)| matches(pattern, &said)).map(|(_, advice)| advice)
}

fn how_to_install(program: &str) -> Option<&'static str> {
    match program {
        "npx" => Some("install Node.js, which brings npx"),
        "uv" | "uvx" => Some("install uv, which brings uvx"),
        "docker" => Some("install Docker"),
        _ => None,
    }
}

/// Whether `text` holds the pattern, or matches it as a regular expression, in any case.
fn matches(pattern: &str, text: &str) -> bool {
    let as_regex = || Regex::new(&format!("(?i){pattern}")).ok()?.is_match(text).ok();
    text.to_lowercase().contains(&pattern.to_lowercase()) || as_regex().unwrap_or(false)
}
