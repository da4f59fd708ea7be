//! What a word that no tool has may be a typo for.

use super::{
    source::Source,
    terms::{self, Word},
};

/// Shorter words are too often another word's beginning, or one typo away from it.
pub(super) const SHORTEST_GUESS: usize = 4;

/// A word of this length may have a letter wrong, and a longer one two typos.
const LONG: usize = 7;

/// The terms, each with a word that has it, that are fewest typos away; none if a tool has the word.
/// The first letter is taken to be right, unless it changed places with the second.
pub(super) fn likely<'s>(word: &Word, sources: &'s [Source]) -> Vec<(&'s str, &'s str)> {
    let (typed, term) = (word.0.as_str(), word.term());
    let is_plain = typed.len() >= SHORTEST_GUESS && typed.bytes().all(|c| c.is_ascii_lowercase());
    if !is_plain || [&term, &terms::as_pair(&term)].iter().any(|term| is_anywhere(term, sources)) {
        return Vec::new();
    }
    let swapped = [&typed[1..2], &typed[..1]].concat();
    let mut known = Vec::new();
    for Source { index, terms, .. } in sources {
        known.extend(index.vocabulary(&typed[..1]).chain(index.vocabulary(&swapped)));
        let of_server = terms.iter().filter(|term| !terms::is_pair(term));
        known.extend(of_server.map(|term| (term.as_str(), term.as_str())));
    }
    known.sort_unstable();
    known.dedup();
    let distance = |(other, spelling): (&str, &str)| {
        let of_stems = typo_count(&term, other).filter(|n| *n == 1 && other.len() > SHORTEST_GUESS);
        typo_count(typed, spelling).into_iter().chain(of_stems).min()
    };
    let close: Vec<_> =
        known.into_iter().filter_map(|known| Some((distance(known)?, known))).collect();
    let fewest = close.iter().map(|(typo_count, _)| *typo_count).min();
    close
        .into_iter()
        .filter(|(typo_count, _)| Some(*typo_count) == fewest)
        .map(|(_, close)| close)
        .collect()
}

fn is_anywhere(term: &str, sources: &[Source]) -> bool {
    sources.iter().any(|source| {
        source.index.postings(term).next().is_some() || source.terms.iter().any(|own| own == term)
    })
}

/// How many typos make `typed` of `meant`, if those are few enough to be typos.
fn typo_count(typed: &str, meant: &str) -> Option<usize> {
    let most = if typed.len() > LONG { 2 } else { 1 };
    // A short word with one letter changed is mostly another word: `gold` is no typo for `hold`.
    let is_other_word = typed.len() < LONG && strsim::hamming(typed, meant) == Ok(1);
    let may_be = typed.len().abs_diff(meant.len()) <= most && !is_other_word;
    may_be.then(|| strsim::osa_distance(typed, meant)).filter(|typo_count| *typo_count <= most)
}
