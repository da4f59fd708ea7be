//! Other words for the same thing, from `thesaurus.txt`.

use std::ops::Range;

use super::terms::{self, Word};

const TABLE: &str = include_str!("thesaurus.txt");

/// How much a synonym counts beside the word itself, and a word that is only hinted at.
const SYNONYM: f32 = 0.7;
const HINT: f32 = 0.55;

/// Words of a query that the table knows.
pub(super) struct KnownWords {
    pub(super) words: Range<usize>,
    /// The terms that may stand for them, each with its weight.
    pub(super) others: Vec<(String, f32)>,
}

/// Each line of the table that has one of these words, or a run of them, once for each.
pub(super) fn look_up(words: &[Word]) -> Vec<KnownWords> {
    let terms: Vec<_> = words.iter().map(Word::term).collect();
    let mut found = Vec::new();
    for line in TABLE.lines().filter(|line| !line.starts_with('#')) {
        let (entries, others, weight) = match line.split_once('>') {
            Some((entries, hinted)) => (entries, hinted, HINT),
            None => (line, line, SYNONYM),
        };
        for entry in entries.split(',').map(str::trim_ascii) {
            for start in (0..words.len()).filter(|at| starts(entry, &words[*at..], &terms[*at..])) {
                let others = others.split(',').filter(|other| other.trim_ascii() != entry);
                found.push(KnownWords {
                    words: start..start + entry.split(' ').count(),
                    others: others.filter_map(term_of).map(|term| (term, weight)).collect(),
                });
            }
        }
    }
    found
}

/// Stemming the whole table would take longer than the search, so first letters are compared first.
fn starts(entry: &str, words: &[Word], terms: &[String]) -> bool {
    let may_be = |word: &str, term: &str| {
        word.as_bytes().starts_with(&term.as_bytes()[..term.len().saturating_sub(1).max(1)])
    };
    may_be(entry, &terms[0])
        && entry.split(' ').enumerate().all(|(at, word)| {
            terms.get(at).is_some_and(|term| {
                word == words[at].0 || (may_be(word, term) && Word(word.into()).term() == *term)
            })
        })
}

/// Nothing for a phrase such as `log in`, which an index has only half of.
fn term_of(entry: &str) -> Option<String> {
    match terms::words(entry).as_slice() {
        [word] => Some(word.term()),
        _ => terms::pairs(&terms::meaningful(entry)).next(),
    }
}
