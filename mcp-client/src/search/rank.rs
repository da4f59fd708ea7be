//! The order of tools for a query: BM25F, with more for a name that the query covers, for the right
//! kind of action, and for a server that has much to do with the query.

use std::{collections::BTreeMap, ops::Range};

use super::{
    action::Action,
    index::Posting,
    query::{Concept, Query, Role},
    source::Source,
    source::ToolId,
};

/// How soon more of a term stops counting for more.
const SATURATION: f32 = 1.5;

/// How much a word of a server's name or description counts for each of its tools.
const SERVER: f32 = 2.0;

/// How much of a concept's worth each tool gets if all of its server's tools have the concept.
const TOPIC: f32 = 0.4;

/// How much a concept's other terms add to its best.
const AGREEMENT: f32 = 0.15;

/// The part by which a score grows if the query has all words of the tool's name.
const WHOLE_NAME: f32 = 0.4;

const SAME_ACTION: f32 = 1.1;
const OTHER_ACTION: f32 = 0.85;

/// The tools that have anything to do with `query`, best first.
pub(super) fn rank(query: &Query, sources: &[Source]) -> Vec<ToolId> {
    let mut ranking = Ranking::new(query, sources);
    query.concepts.iter().for_each(|concept| ranking.score(concept));
    ranking.cover_names(&query.concepts);
    ranking.match_actions(query.actions);
    let mut found: Vec<_> = ranking.tallies.iter().filter(|tally| tally.is_found).collect();
    found.sort_by(|a, b| b.total().total_cmp(&a.total()));
    found.into_iter().map(|tally| tally.place).collect()
}

#[derive(Default)]
struct Tally {
    place: ToolId,
    is_found: bool,
    own: f32,
    of_server: f32,
    /// How much of its name the query has, from 0 to 1.
    coverage: f32,
    /// The factor for what it does.
    fitness: f32,
}

impl Tally {
    fn total(&self) -> f32 {
        self.own * self.fitness * (1.0 + WHOLE_NAME * self.coverage.min(1.0)) + self.of_server
    }
}

/// All sources' tools, numbered in one row.
struct Ranking<'q> {
    tallies: Vec<Tally>,
    servers: Vec<Range<usize>>,
    postings: BTreeMap<&'q str, Vec<Posting>>,
}

impl<'q> Ranking<'q> {
    fn new(query: &'q Query, sources: &[Source]) -> Self {
        let terms =
            query.concepts.iter().flat_map(|concept| &concept.terms).map(|(term, _)| term.as_str());
        let terms = terms.chain(Action::ALL.map(Action::term));
        let mut postings: BTreeMap<_, _> = terms.map(|term| (term, Vec::new())).collect();
        let (mut tallies, mut servers) = (Vec::new(), Vec::new());
        for (at, source) in sources.iter().enumerate() {
            let first = tallies.len();
            let tally = |tool| Tally { place: (at, tool), fitness: 1.0, ..Tally::default() };
            tallies.extend((0..source.index.names().len()).map(tally));
            servers.push(first..tallies.len());
            postings.iter_mut().for_each(|(term, all)| gather(source, term, first, all));
        }
        Self { tallies, servers, postings }
    }

    fn score(&mut self, concept: &Concept) {
        let mut best = self.presence(&concept.terms);
        // A rare word with common synonyms says less than it seems to.
        let rarity =
            f32::midpoint(self.rarity_of(&concept.terms[0].0), self.rarity(best.iter().sum()));
        for tools in self.servers.iter().filter(|_| concept.role == Role::Word) {
            // A server of one or two tools is not yet about anything.
            let share = best[tools.clone()].iter().sum::<f32>() / (tools.len() as f32 + 2.0);
            let score = TOPIC * concept.weight * rarity * share.sqrt();
            self.tallies[tools.clone()].iter_mut().for_each(|tally| tally.of_server += score);
        }
        best.fill(0.0);
        for (term, sureness) in &concept.terms {
            // And a rare synonym of a common word says no more than the word does.
            let value = concept.weight * sureness * self.rarity_of(term).min(rarity);
            for &Posting { tool, weight, .. } in &self.postings[term.as_str()] {
                let score = value * weight / (weight + SATURATION);
                let gain = (score - best[tool]).max(0.0);
                best[tool] += gain;
                self.tallies[tool].own += gain + AGREEMENT * (score - gain);
                self.tallies[tool].is_found |= concept.role != Role::Filler;
            }
        }
    }

    /// How surely each tool has one of these terms, from 0 to 1.
    fn presence(&self, terms: &[(String, f32)]) -> Vec<f32> {
        let mut presence = vec![0.0_f32; self.tallies.len()];
        for (term, sureness) in terms {
            for posting in &self.postings[term.as_str()] {
                presence[posting.tool] = presence[posting.tool].max(sureness * posting.presence());
            }
        }
        presence
    }

    fn rarity_of(&self, term: &str) -> f32 {
        self.rarity(self.postings[term].iter().map(Posting::presence).sum())
    }

    /// The inverse document frequency of what this many tools have.
    fn rarity(&self, tools: f32) -> f32 {
        ((self.tallies.len() as f32 + 1.0) / (tools.max(1.0) + 0.5)).ln()
    }

    /// A term covers its part of a name once, however many concepts have it.
    fn cover_names(&mut self, concepts: &[Concept]) {
        let mut surest = BTreeMap::<&str, f32>::new();
        let words = concepts.iter().filter(|concept| concept.role != Role::Phrase);
        for (term, sureness) in words.flat_map(|concept| &concept.terms) {
            let known = surest.entry(term).or_default();
            *known = known.max(*sureness);
        }
        for (term, sureness) in surest {
            for posting in &self.postings[term] {
                self.tallies[posting.tool].coverage += sureness * posting.share;
            }
        }
    }

    fn match_actions(&mut self, wanted: &[Action]) {
        if wanted.is_empty() {
            return;
        }
        for (actions, factor) in [(&Action::ALL[..], OTHER_ACTION), (wanted, SAME_ACTION)] {
            for posting in actions.iter().flat_map(|action| &self.postings[action.term()]) {
                self.tallies[posting.tool].fitness = factor;
            }
        }
    }
}

/// Adds the source's tools that have `term`, numbered from `first`. All have their server's terms.
fn gather(source: &Source, term: &str, first: usize, all: &mut Vec<Posting>) {
    let start = all.len();
    let own = source.index.postings(term);
    if source.terms.iter().any(|known| known == term) {
        all.extend((0..source.index.names().len()).map(|tool| Posting {
            tool,
            weight: SERVER,
            share: 0.0,
        }));
        own.for_each(|own| all[start + own.tool] = Posting { weight: own.weight + SERVER, ..own });
    } else {
        all.extend(own);
    }
    all[start..].iter_mut().for_each(|posting| posting.tool += first);
}
