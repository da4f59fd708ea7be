//! Cutting a stream of JSON into its records, so that only one is in memory at a time.

use std::io::BufRead;

use tooljig_schema_core::{Fault, Faults, FieldPath, Input, document, limits};

use super::{Place, Sink, utf8};
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Within {
    Structure,
    Text,
    Escape,
    Slash,
    LineComment,
    BlockComment,
    BlockCommentStar,
}

struct Cutter {
    within: Within,
    /// Whether the records are the elements of an array.
    in_array: bool,
    /// How many brackets of the record are open.
    depth: usize,
    record: Vec<u8>,
    line: u64,
    first_line: u64,
}

pub(super) fn read(text: &mut dyn BufRead, sink: &mut Sink) -> Result<()> {
    let mut cutter = Cutter {
        within: Within::Structure,
        in_array: false,
        depth: 0,
        record: Vec::new(),
        line: 1,
        first_line: 1,
    };
    loop {
        let chunk = text.fill_buf()?;
        if chunk.is_empty() {
            break;
        }
        for byte in chunk {
            if cutter.ends_record(*byte) {
                cutter.emit(sink)?;
            }
        }
        if cutter.record.len() > limits::VALUE_BYTES {
            return Err(Error::bad_document(
                format!("the record at line {}", cutter.first_line),
                document::Error::TooLarge(limits::VALUE_BYTES),
            ));
        }
        let len = chunk.len();
        text.consume(len);
    }
    cutter.emit(sink)?;
    match cutter.in_array {
        true => {
            Err(Error::BadFile("its array has no closing `]`, so it may be cut short".to_owned()))
        }
        false => Ok(()),
    }
}

impl Cutter {
    /// Takes one byte, and says whether the record is now complete.
    fn ends_record(&mut self, byte: u8) -> bool {
        let before = self.within;
        self.line += u64::from(byte == b'\n');
        self.within = match (before, byte) {
            // No string holds a line end, so a broken line does not swallow the following ones.
            (Within::Text | Within::Escape, b'\n') if !self.in_array => Within::Structure,
            (Within::Text, b'\\') => Within::Escape,
            (Within::Text, b'"')
            | (Within::LineComment, b'\n')
            | (Within::BlockCommentStar, b'/') => Within::Structure,
            (Within::Escape, _) | (Within::Structure, b'"') => Within::Text,
            (Within::Structure, b'/') => Within::Slash,
            (Within::Slash, b'/') => Within::LineComment,
            (Within::Slash, b'*') => Within::BlockComment,
            (Within::Slash, _) => Within::Structure,
            (Within::BlockComment | Within::BlockCommentStar, b'*') => Within::BlockCommentStar,
            (Within::BlockCommentStar, _) => Within::BlockComment,
            (same, _) => same,
        };
        let is_structure = before == Within::Structure;
        if self.depth == 0 && is_structure {
            match byte {
                b'[' if !self.in_array && self.record.is_empty() => {
                    self.in_array = true;
                    return false;
                }
                b']' if self.in_array => {
                    self.in_array = false;
                    return true;
                }
                b',' | b'\n' | b'\r' => return true,
                b' ' | b'\t' if self.record.is_empty() => return false,
                _ => {}
            }
        }
        if self.record.is_empty() {
            self.first_line = self.line;
        }
        self.record.push(byte);
        match byte {
            b'{' | b'[' if is_structure => self.depth += 1,
            b'}' | b']' if is_structure => self.depth = self.depth.saturating_sub(1),
            b'\n' if matches!(before, Within::Text | Within::Escape) && !self.in_array => {
                self.depth = 0
            }
            _ => {}
        }
        self.depth == 0
            && self.within == Within::Structure
            && matches!(byte, b'}' | b']' | b'\n' | b'/')
    }

    fn emit(&mut self, sink: &mut Sink) -> Result<()> {
        let (text, place) = (utf8(&self.record, self.first_line)?, Place::Line(self.first_line));
        let refuse = |message: String| Faults::from(Fault::new(FieldPath::root(), message));
        match document::is_json(text).then(|| document::parse_all(text)) {
            None if text.trim().is_empty() => {}
            None => sink(place, Input::word(text), refuse("is not a JSON object".to_owned()))?,
            Some(Ok(records)) => {
                records.into_iter().try_for_each(|record| sink(place, record, Faults::default()))?
            }
            Some(Err(error)) => sink(
                place,
                Input::word(""),
                refuse(format!("the record that starts here {error}")),
            )?,
        }
        self.record.clear();
        Ok(())
    }
}
