//! What a query asks for: each of its ideas, in all the terms that a tool might have for it.

use super::{
    Source,
    action::Action,
    terms::{self, Word},
    thesaurus,
};

const MOST_WORDS: usize = 64;

/// How much an idea counts, where a plain word is 1.
const FILLER: f32 = 0.25;
const PHRASE: f32 = 0.3;
const IN_IDIOM: f32 = 0.6;
const VALUE: f32 = 0.4;

/// How much a term counts for an idea, where the word as typed is 1.
const COMPOUND: f32 = 0.9;
const TYPO: f32 = 0.8;
const LONGER: f32 = 0.5;
const SHORTER: f32 = 0.4;

/// Shorter words are too often another word's beginning, or one slip away from it.
const SHORTEST_GUESS: usize = 4;

pub(super) struct Query {
    pub(super) ideas: Vec<Idea>,
    pub(super) actions: &'static [Action],
}

/// One thing that is asked for. A tool scores by the best of its terms.
pub(super) struct Idea {
    pub(super) weight: f32,
    /// Each with how surely it means the idea. The first is what was typed.
    pub(super) terms: Vec<(String, f32)>,
    pub(super) role: Role,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Word,
    /// It settles the order, and finds nothing by itself.
    Filler,
    /// Two words in their order, which count as words too.
    Phrase,
}

impl Idea {
    fn new(term: String, weight: f32, role: Role) -> Self {
        Self { weight, terms: vec![(term, 1.0)], role }
    }

    fn widen(&mut self, term: &str, weight: f32) {
        match self.terms.iter_mut().find(|(known, _)| known == term) {
            Some((_, known)) => *known = known.max(weight),
            None => self.terms.push((term.to_owned(), weight)),
        }
    }
}

impl Query {
    pub(super) fn new(text: &str, sources: &[Source]) -> Self {
        let (mut words, weights): (Vec<_>, Vec<_>) = weighted_words(text).take(MOST_WORDS).unzip();
        let typed: Vec<_> = words.iter().map(Word::term).collect();
        let known = thesaurus::look_up(&words, &typed);
        let is_all_filler = words.iter().all(Word::is_filler);

        let mut ideas = Vec::new();
        let mut is_corrected = false;
        for (at, word) in words.iter_mut().enumerate() {
            let term = typed[at].clone();
            if word.is_filler() && !is_all_filler {
                ideas.push(Idea::new(term, FILLER, Role::Filler));
                continue;
            }
            let mut idea = Idea::new(term, weights[at], Role::Word);
            add_relatives(&mut idea, word, sources);
            let is_word =
                known.iter().any(|known| (known.start..known.start + known.length).contains(&at));
            if !is_word && weights[at] == 1.0 && !is_anywhere(&typed[at], sources) {
                let likely = spellings(word, &typed[at], sources);
                likely.iter().for_each(|(term, _)| idea.widen(term, TYPO));
                if let Some((_, spelling)) = likely.first() {
                    (*word, is_corrected) = (Word((*spelling).to_owned()), true);
                }
            }
            ideas.push(idea);
        }
        let known = match is_corrected {
            true => thesaurus::look_up(&words, &words.iter().map(Word::term).collect::<Vec<_>>()),
            false => known,
        };
        add_phrases(&mut ideas, &words);
        add_synonyms(&mut ideas, &words, &known);

        // A word that is said twice is not meant twice.
        ideas.sort_by(|a, b| a.terms[0].0.cmp(&b.terms[0].0).then(b.weight.total_cmp(&a.weight)));
        ideas.dedup_by(|later, first| later.terms[0].0 == first.terms[0].0);
        Self { ideas, actions: Action::of_query(&words) }
    }
}

/// An address or a file's name says what kind of thing it is, and its own words say little.
fn weighted_words(text: &str) -> impl Iterator<Item = (Word, f32)> {
    let mut is_quoted = false;
    text.split_whitespace().flat_map(move |token| {
        let bare = token.trim_matches(|c: char| c.is_ascii_punctuation());
        let extension = bare.rsplit_once('.').map(|(_, extension)| extension).filter(|extension| {
            (2..=4).contains(&extension.len()) && extension.starts_with(char::is_alphabetic)
        });
        let kind = match extension {
            _ if bare.contains("://") || bare.starts_with("www.") => "url".to_owned(),
            Some(_) if bare.contains('@') => "email".to_owned(),
            Some("com" | "org" | "net" | "io") => "website".to_owned(),
            Some(extension) => format!("{extension} file"),
            None => String::new(),
        };
        let is_whole = token.len() == text.len();
        is_quoted |= token.starts_with(['"', '\'', '“', '<']);
        let is_value = !is_whole && (is_quoted || !kind.is_empty() || bare.parse::<f64>().is_ok());
        is_quoted &= !token.trim_end_matches([',', '.', '?']).ends_with(['"', '\'', '”', '>']);
        let own = terms::words(token)
            .into_iter()
            .map(move |word| (word, if is_value { VALUE } else { 1.0 }));
        own.chain(terms::words(&kind).into_iter().map(|word| (word, COMPOUND)))
    })
}

fn is_anywhere(term: &str, sources: &[Source]) -> bool {
    let pair = terms::as_pair(term);
    sources.iter().any(|source| {
        [term, &pair].into_iter().any(|term| {
            source.index.postings(term).next().is_some()
                || source.terms.iter().any(|own| own == term)
        })
    })
}

/// The word as two, as the start of a longer one (`config`), and cut short itself.
fn add_relatives(idea: &mut Idea, word: &Word, sources: &[Source]) {
    let term = idea.terms[0].0.clone();
    idea.widen(&terms::as_pair(&term), COMPOUND);
    if term.len() < SHORTEST_GUESS || !term.is_ascii() {
        return;
    }
    for (longer, _) in sources.iter().flat_map(|source| source.index.vocabulary(&term)) {
        idea.widen(longer, LONGER);
    }
    (SHORTEST_GUESS..term.len().min(word.0.len()))
        .for_each(|end| idea.widen(&term[..end], SHORTER));
}

/// The terms, each with a word, that are fewest slips away. The first letter is taken to be right,
/// unless it changed places with the second.
fn spellings<'s>(word: &Word, term: &str, sources: &'s [Source]) -> Vec<(&'s str, &'s str)> {
    let typed = word.0.as_str();
    if typed.len() < SHORTEST_GUESS || !typed.bytes().all(|c| c.is_ascii_lowercase()) {
        return Vec::new();
    }
    let most = if typed.len() < 8 { 1 } else { 2 };
    let slips = |a: &str, b: &str| {
        (a.len().abs_diff(b.len()) <= most)
            .then(|| strsim::osa_distance(a, b))
            .filter(|n| *n <= most)
    };
    let swapped = [&typed[1..2], &typed[..1]].concat();
    let mut candidates: Vec<_> = sources
        .iter()
        .flat_map(|source| {
            let own = source.terms.iter().map(|term| (term.as_str(), term.as_str()));
            let starts = [&typed[..1], &swapped].map(|start| source.index.vocabulary(start));
            starts
                .into_iter()
                .flatten()
                .chain(own.filter(|(term, _)| !terms::is_pair(term)))
                .collect::<Vec<_>>()
        })
        .collect();
    candidates.sort_unstable();
    candidates.dedup();
    let distance = |(other, spelling): &(&str, &str)| {
        let of_stems = slips(term, other).filter(|n| *n == 1 && other.len() > SHORTEST_GUESS);
        slips(typed, spelling).into_iter().chain(of_stems).min()
    };
    let close: Vec<_> = candidates.into_iter().filter_map(|c| Some((distance(&c)?, c))).collect();
    let fewest = close.iter().map(|(slips, _)| *slips).min();
    close.into_iter().filter(|(slips, _)| Some(*slips) == fewest).map(|(_, close)| close).collect()
}

/// Neighbours count again where a tool has them side by side, and may be one word there.
fn add_phrases(ideas: &mut Vec<Idea>, words: &[Word]) {
    let places: Vec<_> = (0..words.len()).filter(|at| !words[*at].is_filler()).collect();
    for pair in places.windows(2) {
        let joined = words[pair[0]].joined(&words[pair[1]]).term();
        pair.iter().for_each(|at| ideas[*at].widen(&joined, COMPOUND));
        let weight = PHRASE * ideas[pair[0]].weight.min(ideas[pair[1]].weight);
        ideas.push(Idea::new(terms::as_pair(&joined), weight, Role::Phrase));
    }
}

/// A known phrase is an idea of its own, and its words mean less than they do apart.
fn add_synonyms(ideas: &mut Vec<Idea>, words: &[Word], known: &[thesaurus::Known]) {
    let idioms = || known.iter().filter(|known| known.length > 1);
    let is_in_idiom =
        |at| idioms().any(|idiom| (idiom.start..idiom.start + idiom.length).contains(&at));
    (0..words.len()).filter(|at| is_in_idiom(*at)).for_each(|at| ideas[at].weight *= IN_IDIOM);
    for entry in known.iter().filter(|entry| entry.length > 1 || !is_in_idiom(entry.start)) {
        let mut at = entry.start;
        if entry.length > 1 {
            let whole = words[at..at + entry.length].iter().map(|word| word.0.as_str());
            let whole = Word(whole.collect()).term();
            at = ideas.iter().position(|idea| idea.terms[0].0 == whole).unwrap_or_else(|| {
                ideas.push(Idea::new(whole, 1.0, Role::Word));
                ideas.len() - 1
            });
        }
        entry.others.iter().for_each(|(term, weight)| ideas[at].widen(term, *weight));
    }
}
