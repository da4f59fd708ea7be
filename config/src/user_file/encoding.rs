//! What an editor of text does not see: the encoding and the line ends.

#[derive(Clone, Copy)]
pub(super) struct Encoding {
    /// How a unit of UTF-16 is written, unless it is UTF-8.
    utf16: Option<fn(u16) -> [u8; 2]>,
    has_mark: bool,
}

impl Encoding {
    /// The one in which `text` is exactly `bytes`.
    pub(super) fn of(bytes: &[u8], text: &str) -> Option<Self> {
        [None, Some(u16::to_le_bytes as fn(_) -> _), Some(u16::to_be_bytes)]
            .into_iter()
            .flat_map(|utf16| [false, true].map(|has_mark| Self { utf16, has_mark }))
            .find(|encoding| encoding.encode(text) == bytes)
    }

    pub(super) fn encode(self, text: &str) -> Vec<u8> {
        let text = [if self.has_mark { "\u{feff}" } else { "" }, text].concat();
        match self.utf16 {
            Some(spell) => text.encode_utf16().flat_map(spell).collect(),
            None => text.into_bytes(),
        }
    }
}

/// Runs `edit` on the text with LF alone. The lines around its change keep their own ends, and the
/// others get the file's usual one.
pub(super) fn keeping_line_ends(
    text: &str,
    edit: impl FnOnce(&str) -> Option<String>,
) -> Option<String> {
    let plain = text.replace("\r\n", "\n");
    let edited = edit(&plain)?;
    let [own, old, new] =
        [text, &plain, &edited].map(|text| text.split_inclusive('\n').collect::<Vec<_>>());
    let head = old.iter().zip(&new).take_while(|(old, new)| old == new).count();
    let from_the_end = old[head..].iter().rev().zip(new[head..].iter().rev());
    let tail = from_the_end.take_while(|(old, new)| old == new).count();
    let is_mostly_crlf = 2 * text.matches("\r\n").count() > text.matches('\n').count();
    let changed = new[head..new.len() - tail].concat();
    let changed = if is_mostly_crlf { changed.replace('\n', "\r\n") } else { changed };
    Some([own[..head].concat(), changed, own[own.len() - tail..].concat()].concat())
}
