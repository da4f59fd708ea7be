//! Splitting text into the words that are indexed, with case and accents folded away.
//!
//! What this does is part of the store's format: a change needs a migration that rebuilds its index.

use std::ops::Range;

use unicode_normalization::{UnicodeNormalization, char::is_combining_mark};

/// `text` in lower case, without accents, and with compatibility forms made plain.
pub fn fold(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    let mut folded = String::with_capacity(text.len());
    for c in text.nfkd().flat_map(char::to_lowercase) {
        match c {
            // Accents, and the optional vowel marks of Hebrew and Arabic. Other marks tell words apart.
            '\u{300}'..='\u{36f}' | '\u{591}'..='\u{5bd}' | '\u{64b}'..='\u{652}' | '\u{fe0f}' => {}
            'ß' => folded.push_str("ss"),
            'æ' => folded.push_str("ae"),
            'œ' => folded.push_str("oe"),
            'ø' => folded.push('o'),
            'ł' => folded.push('l'),
            'đ' => folded.push('d'),
            'ı' => folded.push('i'),
            'ς' => folded.push('σ'),
            _ => folded.push(c),
        }
    }
    folded
}

/// Where the words of `text` are. In a script without spaces each character is a word, so that
/// any run of them can be found as a phrase.
pub fn spans(text: &str) -> impl Iterator<Item = Range<usize>> {
    let mut chars = text.char_indices().peekable();
    std::iter::from_fn(move || {
        let (start, first) = chars.find(|(_, c)| c.is_alphanumeric() || stands_alone(*c))?;
        let goes_on = |c: char| {
            is_mark(c) || (!stands_alone(first) && c.is_alphanumeric() && !stands_alone(c))
        };
        while chars.next_if(|(_, c)| goes_on(*c)).is_some() {}
        Some(start..chars.peek().map_or(text.len(), |(end, _)| *end))
    })
}

fn is_mark(c: char) -> bool {
    !c.is_ascii() && (is_combining_mark(c) || matches!(c, '\u{ff9e}' | '\u{ff9f}'))
}

/// Whether `c` is a word by itself: an emoji, or a character of a script without spaces.
pub fn stands_alone(c: char) -> bool {
    if c.is_ascii() {
        return false;
    }
    let is_unspaced = matches!(c,
        '\u{e00}'..='\u{fff}'       // Thai, Lao, Tibetan
        | '\u{1000}'..='\u{109f}'   // Myanmar
        | '\u{1780}'..='\u{17ff}'   // Khmer
        | '\u{2e80}'..='\u{9fff}'   // kana, Han
        | '\u{ac00}'..='\u{d7af}'   // Hangul, whose particles join the word
        | '\u{f900}'..='\u{faff}'
        | '\u{ff66}'..='\u{ff9d}'
        | '\u{20000}'..='\u{3ffff}');
    let is_emoji = matches!(c, '\u{2600}'..='\u{27bf}' | '\u{1f300}'..='\u{1faff}');
    is_emoji || (is_unspaced && c.is_alphanumeric())
}
