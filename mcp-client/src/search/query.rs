//! What a query asks for: each of its concepts, in all the terms that a tool might have for it.

use super::{
    action::Action,
    source::Source,
    spelling::{self, SHORTEST_GUESS},
    terms::{self, Word},
    thesaurus::{self, KnownWords},
};

const MOST_WORDS: usize = 64;

/// How much a concept counts, where a plain word is 1.
const FILLER: f32 = 0.25;
const PHRASE: f32 = 0.3;
const IN_IDIOM: f32 = 0.6;
const VERB: f32 = 0.7;
const VAGUE: f32 = 0.4;
const VALUE: f32 = 0.4;
/// And the `list` that a plural implies.
const MANY: f32 = 0.3;

/// How much a term counts for a concept, where the word as typed is 1.
const COMPOUND: f32 = 0.9;
const TYPO: f32 = 0.8;
const LONGER: f32 = 0.5;
const SHORTER: f32 = 0.4;

/// A bound on the work for a word that many others begin with.
const MOST_GUESSES: usize = 1_000;

pub(super) struct Query {
    pub(super) concepts: Vec<Concept>,
    pub(super) actions: &'static [Action],
}

/// One thing that is asked for. A tool scores by the best of its terms.
pub(super) struct Concept {
    pub(super) weight: f32,
    /// Each with how surely it means the concept. The first is what was typed.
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

impl Concept {
    fn new(term: String, weight: f32, role: Role) -> Self {
        Self { weight, terms: vec![(term, 1.0)], role }
    }

    /// The word, also as two, as the start of a longer one (`config`), and cut short itself.
    fn of_word(word: &Word, weight: f32, sources: &[Source]) -> Self {
        let term = word.term();
        let mut concept =
            Self::new(term.clone(), if word.is_vague() { VAGUE } else { weight }, Role::Word);
        concept.widen(&terms::as_pair(&term), COMPOUND);
        if term.len() >= SHORTEST_GUESS && term.is_ascii() {
            let longer = sources.iter().flat_map(|source| source.index.vocabulary(&term));
            longer.take(MOST_GUESSES).for_each(|(longer, _)| concept.widen(longer, LONGER));
            (SHORTEST_GUESS..term.len()).for_each(|end| concept.widen(&term[..end], SHORTER));
        }
        concept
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
        let (words, weights): (Vec<_>, Vec<_>) = weighted_words(text).take(MOST_WORDS).unzip();
        let is_all_filler = words.iter().all(Word::is_filler);
        let concept = |(word, weight): (&Word, f32)| match word.is_filler() && !is_all_filler {
            true => Concept::new(word.term(), FILLER, Role::Filler),
            false => Concept::of_word(word, weight, sources),
        };
        // Until more are added, each concept is at the place of its word.
        let mut concepts: Vec<_> = words.iter().zip(weights).map(concept).collect();
        let mut known = thesaurus::look_up(&words);
        let corrected = correct(&mut concepts, &words, &known, sources);
        if corrected != words {
            known = thesaurus::look_up(&corrected);
        }
        let (words, actions) = (&corrected, Action::of_query(&corrected));
        if !actions.is_empty() && !words[0].is_filler() {
            concepts[0].weight *= VERB;
        }
        if actions == [Action::Read] && asks_for_many(words) {
            concepts.push(Concept::new("list".to_owned(), MANY, Role::Filler));
        }
        add_phrases(&mut concepts, words);
        add_synonyms(&mut concepts, words, &known);

        // A word that is said twice is not meant twice.
        concepts
            .sort_by(|a, b| a.terms[0].0.cmp(&b.terms[0].0).then(b.weight.total_cmp(&a.weight)));
        concepts.dedup_by(|later, first| later.terms[0].0 == first.terms[0].0);
        Self { concepts, actions }
    }
}

/// Whether the first thing that it names is in the plural, as in `show me the open issues of …`.
fn asks_for_many(words: &[Word]) -> bool {
    let named = words.iter().skip(1).skip_while(|word| word.is_filler());
    let last = named.take_while(|word| !word.is_filler()).last();
    last.is_some_and(|word| word.is_plural() && !["details", "contents"].contains(&word.0.as_str()))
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

/// The words with their typos put right. A word is a typo only if nothing knows it.
fn correct(
    concepts: &mut [Concept],
    words: &[Word],
    known: &[KnownWords],
    sources: &[Source],
) -> Vec<Word> {
    let mut corrected = words.to_vec();
    for (at, (concept, word)) in concepts.iter_mut().zip(&mut corrected).enumerate() {
        if concept.weight == 1.0 && !known.iter().any(|known| known.words.contains(&at)) {
            let likely = spelling::likely(word, sources);
            likely.iter().for_each(|(term, _)| concept.widen(term, TYPO));
            if let Some((_, spelling)) = likely.first() {
                *word = Word((*spelling).to_owned());
            }
        }
    }
    corrected
}

/// Neighbours count again where a tool has them side by side, and may be one word there.
fn add_phrases(concepts: &mut Vec<Concept>, words: &[Word]) {
    let places: Vec<_> = (0..words.len()).filter(|at| !words[*at].is_filler()).collect();
    for pair in places.windows(2) {
        let joined = words[pair[0]].joined(&words[pair[1]]).term();
        pair.iter().for_each(|at| concepts[*at].widen(&joined, COMPOUND));
        let weight = PHRASE * concepts[pair[0]].weight.min(concepts[pair[1]].weight);
        concepts.push(Concept::new(terms::as_pair(&joined), weight, Role::Phrase));
    }
}

/// A known phrase is a concept of its own, and its words mean less than they do apart.
fn add_synonyms(concepts: &mut Vec<Concept>, words: &[Word], known: &[KnownWords]) {
    let is_in_idiom =
        |at| known.iter().any(|known| known.words.len() > 1 && known.words.contains(&at));
    (0..words.len()).filter(|at| is_in_idiom(*at)).for_each(|at| concepts[at].weight *= IN_IDIOM);
    for entry in known {
        let at = match &words[entry.words.clone()] {
            [_] if is_in_idiom(entry.words.start) => continue,
            [_] => entry.words.start,
            idiom => {
                let whole = Word(idiom.iter().map(|word| word.0.as_str()).collect()).term();
                concepts.iter().position(|concept| concept.terms[0].0 == whole).unwrap_or_else(
                    || {
                        concepts.push(Concept::new(whole, 1.0, Role::Word));
                        concepts.len() - 1
                    },
                )
            }
        };
        entry.others.iter().for_each(|(term, weight)| concepts[at].widen(term, *weight));
    }
}
