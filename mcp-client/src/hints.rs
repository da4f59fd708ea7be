//! Advice for failures: the entry's own, then some for what is common.

use fancy_regex::Regex;
use tooljig_schema_core::{Code, Problem};

use crate::ServerEntry;

/// Patterns of what servers and their tools say, with what to do about it.
const COMMON: [(&str, &str); 7] = [
    (r"started\s+npx: ", "install Node.js, which brings npx"),
    (r"started\s+uvx?: ", "install uv, which brings uvx"),
    (r"started\s+docker: ", "install Docker"),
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

pub(crate) fn advised(problem: Problem, entry: &ServerEntry) -> Problem {
    let text = format!(
        "{}\n{}",
        problem.what,
        tooljig_schema_core::text::shorten(
            problem.why.as_deref().unwrap_or_default(),
            SEARCHED_CHARS
        )
    );
    let matches = |pattern: &str| {
        let as_regex = || {
            Regex::new(&format!("(?i){pattern}"))
                .is_ok_and(|regex| regex.is_match(&text).unwrap_or(false))
        };
        text.to_lowercase().contains(&pattern.to_lowercase()) || as_regex()
    };
    let own = entry.hints.iter().map(|(pattern, advice)| (pattern.as_str(), advice.as_str()));
    // These hints say something that matters more: what is missing, or that the outcome is unknown.
    let keeps_hint =
        !matches!(problem.code, Code::ToolFailed | Code::ServerFailed | Code::NoConnection)
            || problem.what.contains("unknown");
    let advice =
        own.chain(COMMON.into_iter().filter(|_| !keeps_hint)).find(|(pattern, _)| matches(pattern));
    advice.into_iter().fold(problem, |problem, (_, advice)| problem.with_hint(advice))
}
