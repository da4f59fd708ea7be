//! Text as words, and words as the terms that are compared.

use rust_stemmers::{Algorithm, Stemmer};
use tooljig_schema_core::words;

/// Anything longer is data, such as a hash.
const LONGEST_WORD: usize = 40;

/// Marks the term of two neighbouring words.
const PAIR: char = '+';

/// A word in lower case and without accents.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Word(pub(super) String);

impl Word {
    /// What it has in common with its other forms.
    pub(super) fn term(&self) -> String {
        let word = self.0.as_str();
        let singular = word.strip_suffix('s').unwrap_or(word);
        match singular {
            // The stemmer would make these the same as common words of another meaning.
            "setting" | "booking" | "training" | "rating" | "marketing" | "accounting" | "customer"
            | "container" | "department" | "organization" | "important" | "production" | "animal"
            | "author" | "computer" | "positive" | "community" | "engineer" | "heading"
            // And it leaves the plurals of abbreviations alone.
            | "pr" | "vm" | "db" | "pdf" | "cpu" | "gpu" | "sku" | "llm" | "sdk" => singular.to_owned(),
            _ if word.is_ascii() => Stemmer::create(Algorithm::English).stem(word).into_owned(),
            _ => word.to_owned(),
        }
    }

    /// The `known` words that it is made of, if it is several run together, as `keyvault` is.
    pub(super) fn parts<'k>(&self, known: &'k [Self]) -> Vec<&'k Self> {
        let (mut parts, mut rest) = (Vec::new(), self.0.as_str());
        while !matches!(rest, "" | "s") {
            let fits =
                |part: &&Self| part.0.len() > 1 && *part != self && rest.starts_with(&part.0);
            let Some(part) = known.iter().filter(fits).max_by_key(|part| part.0.len()) else {
                return Vec::new();
            };
            rest = &rest[part.0.len()..];
            parts.push(part);
        }
        if parts.len() > 1 { parts } else { Vec::new() }
    }

    /// Whether it belongs to the asking more than to what is asked for.
    #[rustfmt::skip]
    pub(super) fn is_vague(&self) -> bool {
        matches!(self.0.as_str(),
            "hello" | "hi" | "hey" | "thanks" | "kindly" | "help" | "assist" | "provide" | "know"
            | "try" | "trying" | "able" | "possible" | "interested" | "looking" | "wondering" | "use"
            | "tool" | "way" | "thing" | "things" | "stuff" | "specific" | "particular" | "certain"
            | "given" | "existing" | "various" | "different" | "other" | "another" | "good" | "really"
            | "currently" | "quickly" | "already" | "still" | "yet" | "again" | "only" | "one" | "few"
            | "own" | "including" | "based" | "regarding" | "across" | "between" | "after" | "before")
    }

    pub(super) fn is_plural(&self) -> bool {
        let singular = self.0.strip_suffix('s').filter(|singular| singular.len() > 1);
        singular.is_some_and(|singular| !singular.ends_with(['s', 'u', 'i'])) && !self.is_filler()
    }

    /// Both as one word: `key vault` is also written `keyvault`.
    pub(super) fn joined(&self, next: &Self) -> Self {
        Self(format!("{}{}", self.0, next.0))
    }

    /// Whether it says next to nothing in a sentence.
    #[rustfmt::skip]
    pub(super) fn is_filler(&self) -> bool {
        matches!(self.0.as_str(),
            "a" | "an" | "the" | "this" | "that" | "these" | "those" | "some" | "any" | "each"
            | "i" | "me" | "my" | "we" | "us" | "our" | "you" | "your" | "it" | "its" | "they"
            | "them" | "their" | "he" | "she" | "his" | "her" | "there" | "here"
            | "am" | "is" | "are" | "was" | "were" | "be" | "been" | "being" | "do" | "does" | "did"
            | "have" | "has" | "had" | "can" | "could" | "will" | "would" | "should" | "may"
            | "might" | "must" | "s" | "t" | "m" | "d" | "ll" | "ve" | "re" | "don"
            | "of" | "in" | "on" | "at" | "to" | "for" | "from" | "by" | "with" | "as" | "into"
            | "about" | "under" | "over" | "within" | "via" | "up" | "out" | "through"
            | "and" | "or" | "but" | "if" | "so" | "than" | "then" | "also" | "just" | "very" | "not"
            | "what" | "which" | "who" | "when" | "where" | "why" | "how"
            | "please" | "want" | "need" | "like" | "let" | "something" | "named" | "called" | "using")
    }
}

/// The words of prose or of identifiers: `getUIComponents` has `get`, `ui` and `components`.
pub(super) fn words(text: &str) -> Vec<Word> {
    let mut all = Vec::new();
    for span in words::spans(text) {
        let (whole, start) = (&text[span], all.len());
        all.extend(camel_case_parts(whole).filter_map(plain));
        // A brand such as `MySQL` or `YouTube` would lose its first half.
        if matches!(&all[start..], [a, b] if a.is_filler() || b.is_filler())
            && whole.starts_with(char::is_uppercase)
        {
            all.splice(start.., plain(whole));
        }
    }
    all
}

fn plain(word: &str) -> Option<Word> {
    let mut folded = words::fold(word);
    // Folding can bring punctuation: `⑴` becomes `(1)`.
    folded.retain(|c| !c.is_ascii() || c.is_ascii_alphanumeric());
    (1..=LONGEST_WORD).contains(&folded.len()).then_some(Word(folded))
}

/// Its words without the fillers.
pub(super) fn meaningful(text: &str) -> Vec<Word> {
    words(text).into_iter().filter(|word| !word.is_filler()).collect()
}

/// The terms of each word with the next. In a script without spaces, these are the real words.
pub(super) fn pairs(words: &[Word]) -> impl Iterator<Item = String> {
    words.windows(2).map(|pair| as_pair(&pair[0].joined(&pair[1]).term()))
}

/// The term of two words that would have this term if they were written as one.
pub(super) fn as_pair(term: &str) -> String {
    format!("{PAIR}{term}")
}

pub(super) fn is_pair(term: &str) -> bool {
    term.starts_with(PAIR)
}

fn camel_case_parts(word: &str) -> impl Iterator<Item = &str> {
    let mut rest = word;
    std::iter::from_fn(move || {
        let starts_hump = |&(at, c): &(usize, char)| {
            c.is_uppercase() && {
                let after = &rest[at + c.len_utf8()..];
                // `URLs` is one word, and `URLList` two.
                let is_plural =
                    after.strip_prefix('s').is_some_and(|r| !r.starts_with(char::is_lowercase));
                !rest[..at].ends_with(char::is_uppercase)
                    || (after.starts_with(char::is_lowercase) && !is_plural)
            }
        };
        let end = rest.char_indices().skip(1).find(starts_hump).map_or(rest.len(), |(at, _)| at);
        let hump;
        (hump, rest) = rest.split_at(end);
        Some(hump).filter(|hump| !hump.is_empty())
    })
}
