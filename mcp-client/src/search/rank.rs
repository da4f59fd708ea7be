//! The order of tools for a query: BM25F, with more for a name that the query covers and for the
//! right kind of action.

use std::collections::BTreeMap;

use super::{
    Place, Source,
    action::Action,
    index::Posting,
    query::{Query, Role},
};

/// How soon more of a term stops counting for more.
const SATURATION: f32 = 1.5;

/// How much a word of a server's name or description counts for each of its tools.
const SERVER: f32 = 1.5;

/// How much an idea's other terms add to its best.
const AGREEMENT: f32 = 0.15;

/// What a score is multiplied by, less one, if the query has all words of the tool's name.
const WHOLE_NAME: f32 = 0.4;

const SAME_ACTION: f32 = 1.1;
const OTHER_ACTION: f32 = 0.8;

#[derive(Clone, Copy, Default)]
struct Tally {
    score: f32,
    /// How much of the tool's name the query has.
    coverage: f32,
    is_found: bool,
}

/// All sources' tools, numbered in one row.
struct Corpus<'s> {
    sources: &'s [Source],
    places: Vec<Place>,
}

/// The tools that have anything to do with `query`, best first.
pub(super) fn rank(query: &Query, sources: &[Source]) -> Vec<Place> {
    let corpus = Corpus::new(sources);
    let mut tallies = vec![Tally::default(); corpus.places.len()];
    let mut postings = BTreeMap::new();
    for (term, _) in query.ideas.iter().flat_map(|idea| &idea.terms) {
        postings.entry(term.as_str()).or_insert_with(|| corpus.postings(term));
    }

    let mut sureness = BTreeMap::<&str, f32>::new();
    let mut best = vec![0.0_f32; tallies.len()];
    for idea in &query.ideas {
        best.fill(0.0);
        let typed = &postings[idea.terms[0].0.as_str()];
        // A rare synonym of a common word says no more than the word does.
        let most = corpus.rarity(typed);
        for (term, weight) in &idea.terms {
            let postings = &postings[term.as_str()];
            let worth = idea.weight * weight * corpus.rarity(postings).min(most);
            for Posting { tool, weight, .. } in postings {
                let score = worth * weight / (weight + SATURATION);
                let gain = (score - best[*tool]).max(0.0);
                tallies[*tool].score += gain + AGREEMENT * (score - gain);
                tallies[*tool].is_found |= idea.role != Role::Filler;
                best[*tool] += gain;
            }
            if idea.role != Role::Phrase {
                let known = sureness.entry(term).or_default();
                *known = known.max(*weight);
            }
        }
    }
    for (term, sureness) in sureness {
        postings[term]
            .iter()
            .for_each(|posting| tallies[posting.tool].coverage += sureness * posting.share);
    }

    let fitness = corpus.fitness_for(query.actions);
    let scored =
        tallies.iter().zip(fitness).zip(corpus.places).filter(|((tally, _), _)| tally.is_found);
    let mut scored: Vec<_> = scored
        .map(|((tally, fitness), place)| {
            (tally.score * fitness * (1.0 + WHOLE_NAME * tally.coverage.min(1.0)), place)
        })
        .collect();
    scored.sort_by(|(a, _), (b, _)| b.total_cmp(a));
    scored.into_iter().map(|(_, place)| place).collect()
}

impl<'s> Corpus<'s> {
    fn new(sources: &'s [Source]) -> Self {
        let places = sources
            .iter()
            .enumerate()
            .flat_map(|(at, source)| (0..source.index.names().len()).map(move |tool| (at, tool)));
        Self { sources, places: places.collect() }
    }

    fn postings(&self, term: &str) -> Vec<Posting> {
        let (mut all, mut first) = (Vec::new(), 0);
        for Source { index, terms, .. } in self.sources {
            let (start, count) = (all.len(), index.names().len());
            if terms.iter().any(|own| own == term) {
                all.extend((0..count).map(|tool| Posting { tool, weight: SERVER, share: 0.0 }));
                for posting in index.postings(term) {
                    all[start + posting.tool] =
                        Posting { weight: posting.weight + SERVER, ..posting };
                }
            } else {
                all.extend(index.postings(term));
            }
            all[start..].iter_mut().for_each(|posting| posting.tool += first);
            first += count;
        }
        all
    }

    /// The inverse document frequency. A tool that has a term only in passing counts in part, or
    /// a parameter that all tools share would make its name worthless.
    fn rarity(&self, postings: &[Posting]) -> f32 {
        let having: f32 = postings.iter().map(|posting| posting.weight.min(1.0)).sum();
        ((self.places.len() as f32 + 1.0) / (having.max(1.0) + 0.5)).ln()
    }

    /// For each tool, a factor for whether it does one of these.
    fn fitness_for(&self, wanted: &[Action]) -> Vec<f32> {
        let mut fitness = vec![1.0; self.places.len()];
        if !wanted.is_empty() {
            for (actions, factor) in [(&Action::ALL[..], OTHER_ACTION), (wanted, SAME_ACTION)] {
                let doers = actions.iter().flat_map(|action| self.postings(action.term()));
                doers.for_each(|posting| fitness[posting.tool] = factor);
            }
        }
        fitness
    }
}
